import type { Clock } from '../../shared/runtime/services.js';
import type { Invocation } from './request.js';

/** Lambda's limit. */
export const LONGEST_INVOCATION_MS = 15 * 60_000;
/** Enough to put the last records and record the place. */
const RESERVE_MS = 15_000;
const RESERVE_SHARE = 0.25;

/** Lambda's remaining time, less what it takes to stop cleanly. */
export class Deadline {
  private reserveMs: number;

  constructor(private readonly invocation: Invocation) {
    this.reserveMs = Math.min(RESERVE_MS, this.remainingMs() * RESERVE_SHARE);
  }

  remainingMs(): number {
    return Math.min(LONGEST_INVOCATION_MS, this.invocation.getRemainingTimeInMillis());
  }

  usableMs(): number {
    return this.remainingMs() - this.reserveMs;
  }

  /** The same, but at most this far off. */
  within(ms: number, clock: Clock): Deadline {
    const endMs = clock.nowMs() + Math.min(ms, this.remainingMs());
    return new Deadline({ getRemainingTimeInMillis: () => endMs - clock.nowMs() });
  }

  /** Ends the usable time now, if a step of this length that cannot be interrupted would not fit. */
  stopUnlessFits(stepMs: number): void {
    if (this.usableMs() <= stepMs) this.reserveMs = this.remainingMs();
  }

  isNear(): boolean {
    return this.usableMs() <= 0;
  }
}
