import type { RejectCounts } from '../../../shared/output/reject.js';

/** `3 late, 1 no-key`. */
export function byReason(counts: RejectCounts): string {
  return Object.entries(counts)
    .map(([reason, count]) => `${count.toLocaleString('en-US')} ${reason}`)
    .join(', ');
}
