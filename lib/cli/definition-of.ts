import { Console } from 'node:console';
import { parseDuration } from '../../shared/definition/duration.js';
import type { JoinSpec, Timing } from '../../shared/definition/spec.js';
import { usesArrivalTime } from '../../shared/joins/model.js';
import type { DefinitionFlags } from './definition-flags.js';
import { definingFlags, flagDefinition, spelt } from './flag-definition.js';
import { checkingUsage, UsageError } from './usage-error.js';

/** The join that a call of `run` or `dev` asks for. */
export async function definitionOf(file: string | undefined, flags: DefinitionFlags): Promise<JoinSpec> {
  const spec =
    file === undefined ? checkingUsage(() => flagDefinition(flags)) : await fileDefinition(file, flags);
  return checkingUsage(() => withStreamFlags(spec, flags));
}

async function fileDefinition(file: string, flags: DefinitionFlags): Promise<JoinSpec> {
  const [flag] = definingFlags(flags);
  if (flag) {
    throw new UsageError(
      `${spelt(flag)} cannot go with the definition file ${file}. Set it there, or use flags alone.`,
    );
  }
  // What a user's functions log must not land among the results.
  globalThis.console = new Console(process.stderr);
  const { loadDefinition } = await import('../load-definition.js');
  return loadDefinition(file);
}

function withStreamFlags(spec: JoinSpec, { outOfOrderness, idleTimeout, mode }: DefinitionFlags): JoinSpec {
  const { kind } = spec.shape;
  const stray = [
    outOfOrderness !== undefined && '--out-of-orderness',
    idleTimeout !== undefined && '--idle-timeout',
    mode === 'replay' && '--mode replay',
  ].find(Boolean);
  if (stray && usesArrivalTime(kind)) {
    throw new UsageError(
      `${stray} does not apply to a join of kind ${kind.name}, which goes by arrival time. Remove it.`,
    );
  }
  const timing: Partial<Timing> = {
    ...(outOfOrderness !== undefined && {
      outOfOrdernessMs: parseDuration(outOfOrderness, '--out-of-orderness'),
    }),
    ...(idleTimeout !== undefined && {
      idleTimeoutMs: idleTimeout === 'never' ? null : parseDuration(idleTimeout, '--idle-timeout'),
    }),
  };
  return {
    ...spec,
    mode: mode ?? spec.mode,
    left: { ...spec.left, ...timing },
    right: { ...spec.right, ...timing },
  };
}
