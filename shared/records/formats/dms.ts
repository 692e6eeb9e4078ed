import { quote } from '../../runtime/user-error.js';
import { isJsonObject } from '../json.js';
import { readTime } from '../time.js';
import { notThisFormat, type OpenEnvelope, rowEvent, truncation } from './envelope.js';

const NAME = 'an AWS DMS record';
// The later spellings in each list are those of the DMS user guide.
const OPERATIONS: readonly unknown[] = ['load', 'insert', 'update', 'delete', 'read', 'create'];
const TRUNCATIONS: readonly unknown[] = ['truncate-table', 'TruncateTable'];

export const openDmsChange: OpenEnvelope = ({ data, metadata }) => {
  if (!isJsonObject(metadata)) throw notThisFormat(NAME, 'it has no "metadata" object');
  const { operation } = metadata;
  if (TRUNCATIONS.includes(operation)) throw truncation();
  if (metadata['record-type'] === 'control') return [];
  if (!OPERATIONS.includes(operation)) throw notThisFormat(NAME, `its "operation" is ${quote(operation)}`);
  if (!isJsonObject(data)) throw notThisFormat(NAME, 'it has no "data" object');
  const time = metadata['commit-timestamp'] ?? metadata.timestamp;
  return [rowEvent(data, time == null ? undefined : readTime(time, {}), operation === 'delete')];
};
