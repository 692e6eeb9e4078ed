/** What happened in one run: how often each fault and path occurred, and which checks failed. */
export class Log {
  readonly counts = new Map();
  readonly failures = [];

  /** @param print takes a line of the trace, if one is wanted */
  constructor(
    private readonly clock,
    private readonly print,
  ) {}

  count(name) {
    this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
  }

  trace(describe) {
    this.print?.(`${new Date(this.clock.nowMs()).toISOString().slice(8, -1)} ${describe()}`);
  }

  /** @param check 'answer' for what a user would see in the results and rejects; otherwise the broken promise */
  fail(check, message) {
    this.trace(() => `FAILED ${check}: ${message}`);
    this.failures.push({ check, message });
  }
}
