import type { FieldOrFunction, JoinSpec, SideSpec } from '../../../shared/definition/spec.js';
import { SIDES, type Side } from '../../../shared/joins/model.js';
import { parseJson } from '../../../shared/records/json.js';
import { fieldReader } from '../../../shared/records/key.js';
import { noSuchField } from '../files/field-names.js';
import { displayName } from '../files/file-row.js';
import { pathsOf } from '../files/json-fields.js';
import { peek, totalLength } from '../files/peek.js';
import { type FileRow, readEvents } from '../files/read-events.js';
import { deleteCondition } from '../flag-definition.js';
import { note } from '../terminal.js';
import { UsageError } from '../usage-error.js';
import type { RunFlags } from './command.js';

export interface Input {
  readonly name: string;
  readonly batches: AsyncIterable<FileRow[]>;
}

const SAMPLE_ROWS = 1000;

/** Reads the start of both files, so that a wrong path or field fails before any work is done. */
export async function openInputs(spec: JoinSpec, flags: RunFlags): Promise<Record<Side, Input>> {
  if (flags.left === '-' && flags.right === '-') {
    throw new UsageError(
      '--left and --right are both standard input, which can be read once. Give one as a file.',
    );
  }
  const inputs = { left: await openInput(spec, flags, 'left'), right: await openInput(spec, flags, 'right') };
  if (flags.id !== undefined)
    checkIdExists(
      fieldsIn(spec.left.id),
      SIDES.flatMap((side) => inputs[side].sample),
    );
  return inputs;
}

async function openInput(spec: JoinSpec, flags: RunFlags, side: Side) {
  const deleteField = side === 'right' && flags.deleteWhen ? [deleteCondition(flags.deleteWhen).field] : [];
  const rows = readEvents(flags[side], {
    fields: requiredFields(spec[side]),
    optionalFields: isAsInFile(spec[side]) ? [...fieldsIn(spec[side].id), ...deleteField] : [],
    encoding: flags.encoding,
    onNote: note,
  });
  const { head, all } = await peek(rows, (seen) => totalLength(seen) >= SAMPLE_ROWS);
  return { name: displayName(flags[side]), batches: all, sample: head.flat() };
}

const fieldsIn = (selector: FieldOrFunction | undefined) =>
  selector === undefined || typeof selector === 'function' ? [] : [selector].flat();

const isAsInFile = ({ format, decode, schema }: SideSpec) => !format && !decode && !schema;

function requiredFields(side: SideSpec): string[] {
  return isAsInFile(side) ? [...fieldsIn(side.map ? undefined : side.key), ...fieldsIn(side.time)] : [];
}

/** One side may have no ids, but `--id` that neither has is a slip, and copies would count twice. */
function checkIdExists(fields: readonly string[], sample: readonly FileRow[]): void {
  const events = sample.flatMap((row) => ('json' in row ? [parseJson(row.json) as object] : []));
  const missing = fields.filter((field) => events.every((event) => fieldReader(field)(event) === undefined));
  if (missing.length === 0 || events.length === 0) return;
  throw noSuchField('the first rows of either file', missing, [
    ...new Set(events.flatMap((event) => pathsOf(event))),
  ]);
}
