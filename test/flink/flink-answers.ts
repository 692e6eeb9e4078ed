import { type Case, type CaseJoin, describeResult } from './case.js';
import { callJava } from './java.js';
import { queryFor } from './sql.js';

type Results = Record<string, { left: string | null; right: string | null; time: number }[]>;

function forJava(join: CaseJoin): object {
  if (join.api === 'sql') return { api: 'sql', query: queryFor(join), versionedRight: join.kind === 'asOf' };
  if (join.kind === 'unwindowed') return { api: 'v2' };
  if (join.kind === 'interval') {
    const { lowerMs, upperMs, lowerExclusive, upperExclusive } = join;
    return { api: 'intervalJoin', lowerMs, upperMs, lowerExclusive, upperExclusive };
  }
  const { api: _, type, allowedLatenessMs, ...window } = join;
  return { api: type === 'coGroup' ? 'coGroup' : 'join', window, allowedLatenessMs };
}

/** Runs all the cases on one Flink cluster. The function that it returns gives a case's results, sorted. */
export async function askFlink(cases: Case[]): Promise<(subject: Case) => string[]> {
  const results = await callJava<Results>(
    'kinesisjoin.answers.Main',
    cases.map(({ name, join, outOfOrdernessMs, lockStep, events }) => ({
      name,
      join: forJava(join),
      outOfOrdernessMs,
      lockStep,
      events,
    })),
    // The run is too short for the optimising compiler to pay.
    ['-Xmx2g', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-Duser.timezone=UTC'],
  );
  return ({ name }) => {
    const rows = results[name];
    if (!rows) throw new Error(`Flink did not run ${name}`);
    return rows.map(({ left, right, time }) => describeResult(left, right, time)).sort();
  };
}
