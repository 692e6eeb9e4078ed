import { DeleteItemCommand, type DynamoDBClient, paginateScan } from '@aws-sdk/client-dynamodb';
import { isNamed } from '../../shared/runtime/retry.js';
import { LOCAL_NAMES } from './names.js';

const IS_EXPIRED = 'expiresAt < :now';

/** Deletes what DynamoDB's TTL would; dynalite has none. */
export async function sweepExpired(client: DynamoDBClient, nowMs: number): Promise<void> {
  const common = {
    TableName: LOCAL_NAMES.table,
    ExpressionAttributeValues: { ':now': { N: String(Math.floor(nowMs / 1000)) } },
  };
  const scan = { ...common, FilterExpression: IS_EXPIRED, ProjectionExpression: 'pk, sk' };
  for await (const { Items = [] } of paginateScan({ client }, scan)) {
    for (const Key of Items) {
      // The item may have been given a longer life since the scan.
      await client
        .send(new DeleteItemCommand({ ...common, Key, ConditionExpression: IS_EXPIRED }))
        .catch((error: unknown) => {
          if (!isNamed(error, 'ConditionalCheckFailedException')) throw error;
        });
    }
  }
}
