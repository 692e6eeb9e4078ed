import type { RejectCounts } from '../../../shared/output/reject.js';

export function totalOf(counts: RejectCounts): number {
  return Object.values(counts).reduce((sum, count) => sum + count, 0);
}

/** `3 late, 1 no-key`. */
export function byReason(counts: RejectCounts): string {
  return Object.entries(counts)
    .map(([reason, count]) => `${count.toLocaleString('en-US')} ${reason}`)
    .join(', ');
}
