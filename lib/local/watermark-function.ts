import type { Handlers, WatermarkReport, WatermarkRequest } from '../../functions/handlers.js';

const TIMEOUT_MS = 300_000;

/** Stands in for Lambda. Invocations run one at a time, since one process gains nothing by overlapping them. */
export class WatermarkFunction {
  private queue: Promise<unknown> = Promise.resolve();
  private isNudgeQueued = false;
  private isStopping = false;

  constructor(
    private readonly handler: Handlers['watermark'],
    private readonly onError: (error: unknown) => void,
  ) {}

  invoke(request: WatermarkRequest): Promise<WatermarkReport> {
    return this.enqueue(() => this.call(request));
  }

  /** An asynchronous invocation: nobody waits for its answer. */
  start(request: WatermarkRequest): void {
    if (!this.isStopping) this.invoke(request).catch(this.onError);
  }

  /** A nudge that has not begun will see all that a second one would. */
  nudge(): void {
    if (this.isNudgeQueued || this.isStopping) return;
    this.isNudgeQueued = true;
    this.enqueue(() => {
      this.isNudgeQueued = false;
      return this.call({ action: 'nudge' });
    }).catch(this.onError);
  }

  /** Tells the handler that its time is up, so that it records its place and gives up its lease. */
  async stop(): Promise<void> {
    this.isStopping = true;
    await this.queue;
  }

  private call(request: WatermarkRequest): Promise<WatermarkReport> {
    const endsAtMs = Date.now() + TIMEOUT_MS;
    return this.handler(request, {
      getRemainingTimeInMillis: () => (this.isStopping ? 0 : endsAtMs - Date.now()),
    });
  }

  private enqueue(invocation: () => Promise<WatermarkReport>): Promise<WatermarkReport> {
    const report = this.queue.then(invocation);
    this.queue = report.catch(() => {});
    return report;
  }
}
