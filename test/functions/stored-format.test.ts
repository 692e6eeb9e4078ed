import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../shared/state/manifest.js';
import { KINDS } from '../support/joins.js';
import { FIXTURES, finishFixture } from '../support/stored-format.js';

// These files are what released versions wrote. They are never written again: a change that fails them needs a migration.

const versions = readdirSync(FIXTURES);

test('the current format has its fixtures', () => {
  expect(readdirSync(new URL(`format-${FORMAT_VERSION}/`, FIXTURES)).sort()).toEqual(
    KINDS.map((kind) => `${kind}.json`).sort(),
  );
});

test.each(versions.flatMap((version) => KINDS.map((kind) => `${version}/${kind}.json`)))(
  '%s is finished with the same results and ids',
  async (name) => {
    const fixture = JSON.parse(readFileSync(new URL(name, FIXTURES), 'utf8'));
    const { results, rejects } = await finishFixture(fixture);
    expect(results.length).toBeGreaterThan(3);
    expect(results).toEqual(fixture.results);
    expect(rejects.map(({ id }) => id).sort()).toEqual(fixture.rejectIds);
  },
);
