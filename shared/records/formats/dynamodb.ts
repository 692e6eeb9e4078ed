import { quote, UserError } from '../../runtime/user-error.js';
import { isJsonObject, parseExactNumber } from '../json.js';
import { readTime } from '../time.js';
import { notThisFormat, type OpenEnvelope, rowEvent } from './envelope.js';

const NAME = 'a DynamoDB change record';

export const openDynamoDbChange: OpenEnvelope = ({ eventName, dynamodb: change }) => {
  if (!isJsonObject(change)) throw notThisFormat(NAME, 'it has no "dynamodb" object');
  if (eventName !== 'INSERT' && eventName !== 'MODIFY' && eventName !== 'REMOVE') {
    throw notThisFormat(NAME, `its "eventName" is ${quote(eventName)}`);
  }
  const deleted = eventName === 'REMOVE';
  const image = deleted ? (change.OldImage ?? change.Keys) : change.NewImage;
  if (!isJsonObject(image)) {
    throw new UserError(`The ${eventName} has no image of the item. Stream new and old images.`);
  }
  // Seconds from DynamoDB Streams, milliseconds or microseconds from Kinesis: the size tells them apart.
  const time = change.ApproximateCreationDateTime;
  const timeUnit = change.ApproximateCreationDateTimePrecision === 'MICROSECOND' ? 'us' : undefined;
  return [rowEvent(plainItem(image), time == null ? undefined : readTime(time, { timeUnit }), deleted)];
};

/** The SDK's `unmarshall` gives Sets and byte arrays, which JSON cannot hold, and refuses long decimals. */
function plainItem(item: Record<string, unknown>): object {
  return Object.fromEntries(Object.entries(item).map(([name, attribute]) => [name, plainValue(attribute)]));
}

function plainValue(attribute: unknown): unknown {
  const [type, value] = (isJsonObject(attribute) && Object.entries(attribute)[0]) || [];
  if ((type === 'S' || type === 'B') && typeof value === 'string') return value;
  if (type === 'N') return plainNumber(value);
  if (type === 'BOOL' && typeof value === 'boolean') return value;
  if (type === 'NULL') return null;
  if (type === 'M' && isJsonObject(value)) return plainItem(value);
  if (Array.isArray(value)) {
    if (type === 'L') return value.map(plainValue);
    if (type === 'NS') return value.map(plainNumber);
    if (type === 'SS' || type === 'BS') return value;
  }
  throw notThisFormat(NAME, `${quote(attribute)} is not an attribute value`);
}

function plainNumber(value: unknown): number | bigint {
  const number = typeof value === 'string' && value.trim() !== '' ? parseExactNumber(value) : Number.NaN;
  if (typeof number === 'bigint' || Number.isFinite(number)) return number;
  throw notThisFormat(NAME, `${quote(value)} is not the text of a number`);
}
