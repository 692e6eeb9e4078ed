import {
  isTable,
  type JoinKind,
  type JoinShape,
  type JoinType,
  pads,
  usesArrivalTime,
} from '../joins/model.js';
import { rulesOf } from '../joins/rules.js';
import { UserError } from '../runtime/user-error.js';
import { formatDuration } from './duration.js';
import { type SideOptions, sideSpec } from './side-spec.js';
import type { FieldOrFunction, JoinSpec, SideSpec } from './spec.js';

/** What the fluent calls have collected. */
export interface Draft extends Pick<JoinSpec, 'mode' | 'sessionGap' | 'result'> {
  readonly left: SideOptions;
  readonly right: SideOptions;
  readonly leftKey: FieldOrFunction;
  readonly rightKey: FieldOrFunction;
  readonly type: JoinType;
  readonly kind: JoinKind;
  readonly lowerExclusive?: boolean;
  readonly upperExclusive?: boolean;
  readonly allowedLatenessMs?: number;
  readonly bufferBy?: JoinShape['bufferBy'];
}

const AS_OF_LATENESS_MS = 86_400_000;
/**
 * A look-back that does not fit in memory is read again whenever something is due: for an interval or a late event
 * at any moment, for windows at each slide. At 1,000 events a second, five minutes fit. The manifest fixes the
 * outcome, so these can never change.
 */
const MAX_TIME_BUFFERED_MS = { interval: 5 * 60_000, sliding: 3_600_000, tumbling: 86_400_000 };

const isWindowed = ({ name }: JoinKind) => name === 'tumbling' || name === 'sliding' || name === 'session';

function inclusiveKind({ kind, lowerExclusive, upperExclusive }: Draft): JoinKind {
  if (kind.name !== 'interval') return kind;
  const lowerMs = kind.lowerMs + (lowerExclusive ? 1 : 0);
  const upperMs = kind.upperMs - (upperExclusive ? 1 : 0);
  if (lowerMs <= upperMs) return { name: 'interval', lowerMs, upperMs };
  throw new UserError(
    `No time lies between ${formatDuration(kind.lowerMs)} and ${formatDuration(kind.upperMs)}, so nothing could ` +
      `match. ${kind.lowerMs > kind.upperMs ? 'Give the lower bound first' : 'Widen them, or keep them inclusive'}.`,
  );
}

function checkType({ kind, type }: Draft): void {
  if (type === 'coGroup' && !isWindowed(kind)) {
    throw new UserError(`coGroup gives a window's two lists, and this join has no windows. Use window(…).`);
  }
  if (isTable(kind) && pads(type, 'right')) {
    throw new UserError(
      `${kind.name}() cannot be a ${type} join: its right side is a table. Use inner, left, semi or anti.`,
    );
  }
  if (
    kind.name === 'unwindowed' &&
    kind.retentionMs === null &&
    (pads(type, 'left') || pads(type, 'right'))
  ) {
    throw new UserError(
      `An unwindowed ${type} join would wait for ever to call an event unmatched. ` +
        "Say how long to wait with retention: unwindowed({ retention: '7d' }).",
    );
  }
}

function latenessOf({ kind, allowedLatenessMs }: Draft): number {
  if (allowedLatenessMs === undefined) return kind.name === 'asOf' ? AS_OF_LATENESS_MS : 0;
  if (allowedLatenessMs > 0 && (kind.name === 'session' || usesArrivalTime(kind))) {
    const why =
      kind.name === 'session'
        ? 'a closed session is forgotten. Raise outOfOrderness instead'
        : 'nothing is late on arrival time. Remove it';
    throw new UserError(`allowedLateness is ${formatDuration(allowedLatenessMs)}, but ${why}.`);
  }
  return allowedLatenessMs;
}

function bufferingOf(shape: JoinShape, chosen: Draft['bufferBy']): JoinShape['bufferBy'] {
  const { kind } = shape;
  if (kind.name === 'tumbling' || kind.name === 'sliding') {
    const isShort =
      kind.sizeMs <= MAX_TIME_BUFFERED_MS[kind.name] &&
      shape.allowedLatenessMs <= MAX_TIME_BUFFERED_MS.interval;
    return chosen ?? (isShort ? 'time' : 'key');
  }
  if (kind.name === 'interval') {
    return chosen ?? (rulesOf(shape).lookBackMs <= MAX_TIME_BUFFERED_MS.interval ? 'time' : 'key');
  }
  if (chosen !== 'time') return 'key';
  const { left, right } = shape.dedupeWithinMs;
  if (kind.name === 'unwindowed' && kind.retentionMs !== null && left === null && right === null)
    return 'time';
  throw new UserError(
    `bufferBy is "time", but this ${kind.name} join can look back without limit. Remove bufferBy.`,
  );
}

function checkKeyParts(left: FieldOrFunction, right: FieldOrFunction): void {
  const partsOf = (key: FieldOrFunction) =>
    typeof key === 'string' ? 'one field' : `a list of ${key.length}`;
  if (typeof left === 'function' || typeof right === 'function' || partsOf(left) === partsOf(right)) return;
  throw new UserError(
    `The left key is ${partsOf(left)} and the right key ${partsOf(right)}, so they could never be equal. ` +
      'Give both one field, or lists of one length.',
  );
}

export function joinSpec(draft: Draft): JoinSpec {
  const { type, mode, sessionGap, result } = draft;
  const kind = inclusiveKind(draft);
  checkType(draft);
  if (mode === 'replay' && usesArrivalTime(kind)) {
    throw new UserError(
      `mode is "replay", but ${kind.name}() goes by arrival time and is always live. Remove it.`,
    );
  }
  const left = sideSpec(draft.left, draft.leftKey, 'left', kind);
  const right = sideSpec(draft.right, draft.rightKey, 'right', kind);
  checkKeyParts(left.key, right.key);
  const copyMs = (side: SideSpec) => (side.id ? (usesArrivalTime(kind) ? side.dedupeWithinMs : 0) : null);
  const shape: JoinShape = {
    kind,
    type,
    allowedLatenessMs: latenessOf(draft),
    bufferBy: 'key',
    dedupeWithinMs: { left: copyMs(left), right: copyMs(right) },
  };
  return {
    shape: { ...shape, bufferBy: bufferingOf(shape, draft.bufferBy) },
    left,
    right,
    mode,
    sessionGap,
    result,
  };
}
