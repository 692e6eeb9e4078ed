import { randomUUID } from 'node:crypto';
import { DynamoDB, waitUntilTableExists } from '@aws-sdk/client-dynamodb';
import { Kinesis, waitUntilStreamExists } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { parseResult, sendEvents } from 'kinesis-join';
import { expect, it, onTestFinished } from 'vitest';
import { importDocBlock } from '../shared/client/doc-block.js';
import { clientConfig } from './emulator.js';

const WAIT = { minDelay: 1, maxDelay: 1, maxWaitTime: 60 };
const result = (id, due) => ({ id, key: 'c', time: 0, value: { customer: 'c', due } });

it("sends and reads with the SDK's own client", async () => {
  const client = new Kinesis({ ...clientConfig, requestHandler: new NodeHttpHandler() });
  const StreamName = `clients-${randomUUID()}`;
  const events = [result('a', 2n ** 70n), result('b', 1)];
  const send = () => sendEvents(client, events, { stream: StreamName, key: 'key', keepOrder: true });
  await expect(send()).rejects.toMatchObject({
    cause: { name: 'ResourceNotFoundException' },
    unsent: [{ index: 0 }, { index: 1 }],
  });

  await client.createStream({ StreamName, ShardCount: 1 });
  onTestFinished(async () => void (await client.deleteStream({ StreamName })));
  await waitUntilStreamExists({ client, ...WAIT }, { StreamName });
  await send();
  const shard = { StreamName, ShardId: 'shardId-000000000000', ShardIteratorType: 'TRIM_HORIZON' } as const;
  const { ShardIterator } = await client.getShardIterator(shard);
  const { Records } = await client.getRecords({ ShardIterator });
  expect(Records.map(parseResult)).toEqual(events);
});

it('adds each result once with the documented transaction', async () => {
  const client = new DynamoDB(clientConfig);
  for (const [TableName, AttributeName] of Object.entries({ handled: 'id', balances: 'customer' })) {
    await client.createTable({
      TableName,
      BillingMode: 'PAY_PER_REQUEST',
      KeySchema: [{ AttributeName, KeyType: 'HASH' }],
      AttributeDefinitions: [{ AttributeName, AttributeType: 'S' }],
    });
    onTestFinished(async () => void (await client.deleteTable({ TableName })));
    await waitUntilTableExists({ client, ...WAIT }, { TableName });
  }
  const { addToBalances } = await importDocBlock('producers-and-consumers.md', 'addToBalances');
  const Records = [result('a', 5), result('a', 5), result('b', 100)].map((each) => ({
    kinesis: { data: Buffer.from(JSON.stringify(each)).toString('base64') },
  }));
  await addToBalances({ Records });
  await addToBalances({ Records });
  const { Item } = await client.getItem({
    TableName: 'balances',
    Key: { customer: { S: 'c' } },
    ConsistentRead: true,
  });
  expect(Item.due).toEqual({ N: '105' });
});
