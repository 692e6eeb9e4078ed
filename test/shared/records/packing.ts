import { createHash } from 'node:crypto';
import kpl from 'aws-kinesis-agg';

/** A KPL aggregate from AWS's own package. Its records have the partition keys `key-0`, `key-1`… */
export function aggregate(...payloads): Promise<Buffer> {
  const records = payloads.map((data, at) => ({ data: Buffer.from(data), partitionKey: `key-${at}` }));
  return new Promise((resolve, reject) => {
    const onAggregate = ({ data }, done) => {
      resolve(data);
      done();
    };
    kpl.aggregate(records, onAggregate, () => {}, reject);
  });
}

/** Any bytes under a right checksum, so that they reach the Protobuf reader. */
export function sealed(message): Buffer {
  const bytes = Buffer.from(message);
  return Buffer.concat([Buffer.from('f3899ac2', 'hex'), bytes, createHash('md5').update(bytes).digest()]);
}
