import type { JoinSpec } from '../../shared/definition/spec.js';
import type { Side } from '../../shared/joins/model.js';
import { type Decoded, decodeBase64Record } from '../../shared/records/decode.js';
import { fieldsOnPath } from '../../shared/records/key.js';
import { skimmer } from '../../shared/records/skim.js';

export type RecordDecoder = (base64: string, partitionKey: string) => Decoded[];

/** The top-level fields that the side's options name, unless one of them is given the whole event. */
function fieldsNeeded(spec: JoinSpec, side: Side): string[] | undefined {
  const options = spec[side];
  const hasFunction = Object.values(options).some((option) => typeof option === 'function');
  if (hasFunction || options.schema || spec.sessionGap) return undefined;
  const paths = [options.key, options.time, options.id].flat().filter((path) => typeof path === 'string');
  return [...new Set(paths.flatMap(fieldsOnPath))];
}

/** Decodes a side's records as far as its options need. */
export function recordDecoder(spec: JoinSpec, side: Side): RecordDecoder {
  const fields = fieldsNeeded(spec, side);
  const options = { ...spec[side], skim: fields && skimmer(fields) };
  return (base64, partitionKey) => decodeBase64Record(base64, partitionKey, options);
}
