import type { RejectReason } from '../../shared/output/reject.js';
import { escapeControls } from '../../shared/runtime/user-error.js';

const MAX_MESSAGE_CHARS = 600;

/** Rejects summed up by reason, each reason with its first message. */
export class RejectSummary {
  count = 0;
  private readonly reasons = new Map<RejectReason, { count: number; message: string }>();

  add(reason: RejectReason, message: string): void {
    const seen = this.reasons.get(reason) ?? { count: 0, message };
    this.reasons.set(reason, seen);
    seen.count++;
    this.count++;
  }

  /** One indented line a reason, the commonest first. */
  describe(): string {
    return [...this.reasons]
      .sort(([, a], [, b]) => b.count - a.count)
      .map(([reason, { count, message }]) => {
        const short =
          message.length > MAX_MESSAGE_CHARS ? `${message.slice(0, MAX_MESSAGE_CHARS)}…` : message;
        return `  ${count.toLocaleString('en-US')} ${reason}${count > 1 ? ', the first' : ''}: ${escapeControls(short)}`;
      })
      .join('\n');
  }
}
