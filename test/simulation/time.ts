export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
export const START_MS = Date.UTC(2026, 0, 1);
/** Neither an invocation nor a write that it sent outlives this. */
export const LONGEST_INVOCATION_MS = 15 * MINUTE;
