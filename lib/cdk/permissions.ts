import { Stack, Validations } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Grant, type IGrantable, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';

// The CDK's own grants allow Scan, DeleteObject and much else that a join never calls.

export const INGEST_TABLE_CALLS = ['GetItem', 'PutItem', 'UpdateItem', 'BatchWriteItem', 'Query'];
export const ALL_TABLE_CALLS = [...INGEST_TABLE_CALLS, 'DeleteItem'];

export function grantTable(grantee: IGrantable, table: ITable, calls: readonly string[]): Grant {
  // Writing takes Decrypt as well: DynamoDB opens the table's own key on the caller's behalf.
  table.encryptionKey?.grant(grantee, 'kms:Decrypt');
  const actions = calls.map((call) => `dynamodb:${call}`);
  return Grant.addToPrincipal({ grantee, actions, resourceArns: [table.tableArn] });
}

export function grantGetRecords(grantee: IGrantable, streams: readonly IStream[]): Grant {
  for (const stream of streams) stream.encryptionKey?.grant(grantee, 'kms:Decrypt');
  const actions = ['kinesis:ListShards', 'kinesis:GetShardIterator', 'kinesis:GetRecords'];
  return Grant.addToPrincipal({ grantee, actions, resourceArns: streams.map((stream) => stream.streamArn) });
}

export function grantPutRecords(grantee: IGrantable, stream: IStream): Grant {
  stream.encryptionKey?.grant(grantee, 'kms:GenerateDataKey');
  return Grant.addToPrincipal({ grantee, actions: ['kinesis:PutRecords'], resourceArns: [stream.streamArn] });
}

export function grantInvoke(grantee: IGrantable, target: IFunction): Grant {
  return Grant.addToPrincipal({
    grantee,
    actions: ['lambda:InvokeFunction'],
    resourceArns: [target.functionArn],
  });
}

/** What Lambda needs, under the function's role, to put a record that it cannot deliver in the bucket. */
export function grantFailureDelivery(target: IFunction, bucket: IBucket): void {
  // Whoever took the name of a deleted bucket would otherwise receive the records.
  const conditions = { StringEquals: { 's3:ResourceAccount': Stack.of(bucket).account } };
  const allow = (action: string, resource: string) =>
    target.addToRolePolicy(new PolicyStatement({ actions: [action], resources: [resource], conditions }));
  allow('s3:ListBucket', bucket.bucketArn);
  allow('s3:PutObject', bucket.arnForObjects('*'));
  bucket.encryptionKey?.grant(target, 'kms:GenerateDataKey');
  Validations.of(target.role ?? target).acknowledge({
    id: 'AwsSolutions-IAM5',
    reason: "Lambda chooses the keys of the objects that it puts in the join's own bucket.",
  });
}
