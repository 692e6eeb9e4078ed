import { beforeAll, describe, expect, test } from 'vitest';
import { sharedPath } from '../support/shared-folder.js';
import type { Case } from './case.js';
import { disagreement } from './compare.js';
import { flightCases } from './flights.js';
import { askFlink } from './flink-answers.js';
import { askOurs } from './our-answer.js';

const folder = sharedPath('data');
const cases = folder ? flightCases(folder) : [];

describe.skipIf(!folder)('New York’s flights', () => {
  let flinkResults: (subject: Case) => string[];

  beforeAll(async () => {
    flinkResults = await askFlink(cases);
  });

  test('Flink finds thousands of results in each join', () => {
    for (const subject of cases) expect(flinkResults(subject).length, subject.name).toBeGreaterThan(2000);
  });

  test.for(cases)('$name', async (subject) => {
    const { results } = await askOurs(subject);
    expect(disagreement(subject, flinkResults(subject), results)).toBeNull();
  });
});
