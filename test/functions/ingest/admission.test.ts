import { expect, test } from 'vitest';
import { lambdaEvent } from '../../../lib/local/lambda-event.js';
import { BASE_MS, Scenario, tenSeconds } from '../../support/scenario.js';

test('records are taken in numeric order, each once', async () => {
  const join = new Scenario(tenSeconds()).at(5);
  const data = Buffer.from(JSON.stringify({ key: 'a', time: BASE_MS }));
  const deliver = (...sequenceNumbers) => {
    const records = sequenceNumbers.map((sequenceNumber) => ({
      sequenceNumber,
      data,
      partitionKey: 'a',
      arrivalMs: BASE_MS,
    }));
    return join.handlers.ingest(lambdaEvent('left', join.stream('left').shards[0].id, records));
  };
  await deliver('0', '8', '8', '9', '10');
  await deliver('9', '10', '11');
  expect(join.metricSum('Events')).toBe(5);
});
