import { Bell } from './bell.js';

/** A step that runs again after a pause, or sooner when woken. A failure is reported, and tried again. */
export class Loop {
  private readonly bell = new Bell();
  private readonly ended: Promise<void>;
  private isStopped = false;

  /** The step returns true if it has more to do at once. */
  constructor(pauseMs: number, step: () => Promise<unknown>, onError: (error: unknown) => void) {
    this.ended = (async () => {
      while (!this.isStopped) {
        if ((await step().catch(onError)) !== true) await this.bell.wait(pauseMs);
      }
    })();
  }

  wake(): void {
    this.bell.ring();
  }

  /** Resolves when the step in hand is over. */
  stop(): Promise<void> {
    this.isStopped = true;
    this.bell.ring();
    return this.ended;
  }
}
