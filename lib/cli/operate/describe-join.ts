import { formatDuration } from '../../../shared/definition/duration.js';
import type { JoinKind, JoinShape } from '../../../shared/joins/model.js';

export type JoinOutline = Pick<JoinShape, 'kind' | 'type' | 'allowedLatenessMs'>;

function describeKind(kind: JoinKind): string {
  switch (kind.name) {
    case 'tumbling':
      return `tumbling ${formatDuration(kind.sizeMs)}`;
    case 'sliding':
      return `sliding ${formatDuration(kind.sizeMs)} every ${formatDuration(kind.slideMs)}`;
    case 'session':
      return kind.gapMs === null ? 'session' : `session ${formatDuration(kind.gapMs)}`;
    case 'interval':
      return `between ${formatDuration(kind.lowerMs)} and ${formatDuration(kind.upperMs)}`;
    case 'asOf':
    case 'latest':
      return kind.waitMs === 0 ? kind.name : `${kind.name}, wait ${formatDuration(kind.waitMs)}`;
    case 'unwindowed':
      return kind.retentionMs === null
        ? kind.name
        : `unwindowed, retention ${formatDuration(kind.retentionMs)}`;
  }
}

/** `left join, tumbling 1m`. */
export function describeJoin({ type, kind, allowedLatenessMs }: JoinOutline): string {
  const lateness = allowedLatenessMs === 0 ? '' : `, allowedLateness ${formatDuration(allowedLatenessMs)}`;
  return `${type === 'coGroup' ? type : `${type} join`}, ${describeKind(kind)}${lateness}`;
}
