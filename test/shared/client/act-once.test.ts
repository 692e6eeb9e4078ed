import { DynamoDB, TransactionCanceledException } from '@aws-sdk/client-dynamodb';
import { stream, tumbling } from 'kinesis-join';
import { expect, it, vi } from 'vitest';
import { Harness } from '../../support/harness.js';
import { importDocBlock } from './doc-block.js';

const { addToBalances } = await importDocBlock('producers-and-consumers.md', 'addToBalances');

const cancelled = (...codes) =>
  new TransactionCanceledException({
    $metadata: {},
    message: 'Transaction cancelled',
    CancellationReasons: codes.map((Code) => ({ Code })),
  });

/** The embedded DynamoDB has no transactions, so this stands in for the recipe's one call. */
function fakeTables(faults) {
  const ids = new Set();
  const balances = {};
  vi.spyOn(DynamoDB.prototype, 'transactWriteItems').mockImplementation(async ({ TransactItems }) => {
    const [{ Put }, { Update }] = TransactItems;
    const fault = faults.shift();
    if (fault === 'conflict') throw cancelled('None', 'TransactionConflict');
    if (Put.ConditionExpression === 'attribute_not_exists(id)' && ids.has(Put.Item.id.S)) {
      throw cancelled('ConditionalCheckFailed', 'None');
    }
    ids.add(Put.Item.id.S);
    const customer = Update.Key.customer.S;
    balances[customer] = (balances[customer] ?? 0) + Number(Update.ExpressionAttributeValues[':due'].N);
    if (fault === 'lost answer') throw new Error('socket hang up');
  });
  return balances;
}

it.each([
  [[], 1],
  [[undefined, 'conflict'], 2],
  [['lost answer', undefined, 'lost answer', 'conflict'], 4],
])('the documented recipe adds each result once, with faults %j', async (faults, expectedAttempts) => {
  const side = stream({ time: 't' });
  const harness = new Harness(
    side
      .antiJoin(side)
      .where('customer')
      .equalTo('customer')
      .window(tumbling('1s'))
      .apply((order) => order),
  );
  // Two of the results are alike in all but their ids.
  for (const due of [5, 5, 100]) harness.send('left', { customer: 'c', due, t: 0 });
  await harness.flush();
  const lines = [...harness.outputLines(), ...harness.outputLines()];
  const event = {
    Records: lines.map((line) => ({ kinesis: { data: Buffer.from(line).toString('base64') } })),
  };

  const balances = fakeTables([...faults]);
  let attempts = 1;
  while (
    attempts < 9 &&
    (await addToBalances(event).then(
      () => false,
      () => true,
    ))
  )
    attempts++;
  expect([balances, attempts]).toEqual([{ c: 110 }, expectedAttempts]);
});
