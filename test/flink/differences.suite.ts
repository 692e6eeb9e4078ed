import { beforeAll, expect, test } from 'vitest';
import type { Case } from './case.js';
import { DIFFERENCES } from './differences.js';
import { askFlink } from './flink-answers.js';
import { askOurs } from './our-answer.js';

const withoutTicks = (results: string[]) => results.filter((result) => !result.includes('tick'));

let flinkResults: (subject: Case) => string[];

beforeAll(async () => {
  flinkResults = await askFlink(DIFFERENCES);
});

test.for(DIFFERENCES)('$name', async (difference) => {
  const { results, rejects } = await askOurs(difference);
  expect({ flink: withoutTicks(flinkResults(difference)), ours: withoutTicks(results), rejects }).toEqual({
    flink: difference.flink,
    ours: difference.ours,
    rejects: difference.rejects,
  });
});
