import { type Bounds, intervalRules } from './interval.js';
import type { JoinKind, JoinRules, JoinShape } from './model.js';
import { sessionRules } from './session.js';
import { tableRules } from './table.js';
import { type Grid, windowRules } from './window.js';

export function gridOf(kind: Extract<JoinKind, { name: 'tumbling' | 'sliding' }>): Grid {
  const { sizeMs, offsetMs } = kind;
  return { sizeMs, slideMs: kind.name === 'sliding' ? kind.slideMs : sizeMs, offsetMs };
}

export function boundsOf(kind: Extract<JoinKind, { name: 'interval' | 'unwindowed' }>): Bounds {
  if (kind.name === 'interval') return kind;
  const retentionMs = kind.retentionMs ?? Number.POSITIVE_INFINITY;
  return { lowerMs: -retentionMs, upperMs: retentionMs };
}

export function rulesOf(shape: JoinShape): JoinRules {
  const { kind } = shape;
  switch (kind.name) {
    case 'tumbling':
    case 'sliding':
      return windowRules(shape, gridOf(kind));
    case 'session':
      return sessionRules(shape);
    case 'interval':
    case 'unwindowed':
      return intervalRules(shape, boundsOf(kind));
    case 'asOf':
    case 'latest':
      return tableRules(shape, kind.waitMs);
  }
}
