import type { Side } from '../../../shared/joins/model.js';
import type { Reject, RejectReason } from '../../../shared/output/reject.js';
import { digest } from '../../../shared/runtime/digest.js';
import { quote } from '../../../shared/runtime/user-error.js';
import { readRejects } from '../../../shared/state/rejects.js';
import type { BatchStack } from '../../local/batch-stack.js';
import type { BadRow } from '../files/file-row.js';
import { RejectSummary } from '../reject-summary.js';
import type { OutputFile } from './output-file.js';

/** A run's rejects, each traced back to its file and line. */
export class RunRejects {
  readonly all = new RejectSummary();
  readonly bySide = { left: new RejectSummary(), right: new RejectSummary() };

  constructor(
    private readonly fileNames: Readonly<Record<Side, string>>,
    private readonly file: OutputFile | undefined,
  ) {}

  /** A row that could not be made a record, and so never reached the join. */
  async addRow(side: Side, reason: RejectReason, { line, problem, text }: BadRow): Promise<void> {
    const id = digest(`row\n${side}\n${this.bySide[side].count}`);
    const head = { id, reason, side, ...this.located(side, line, problem) };
    await this.add(head, JSON.stringify({ ...head, data: Buffer.from(text).toString('base64') }));
  }

  async addStored(stack: BatchStack): Promise<void> {
    for await (const { reject, line } of readRejects(stack.table)) {
      const { rejectedAt: _tick, event, ...stored } = reject;
      const head = {
        ...stored,
        ...(reject.side
          ? this.located(reject.side, stack.lineOf(reject.side, reject.source), reject.message)
          : { message: `Key ${quote(reject.key)}: ${reject.message}` }),
      };
      // The event's text is copied, so that no digit of it changes.
      const rest = event === undefined ? '}' : line.slice(line.indexOf(',"event":'));
      await this.add(head, JSON.stringify(head).slice(0, -1) + rest);
    }
  }

  private located(side: Side, line: number | undefined, message: string) {
    const file = this.fileNames[side];
    return { message: `${file}, line ${line}: ${message}`, source: { file, line } };
  }

  private async add({ reason, side, message }: Pick<Reject, 'reason' | 'side' | 'message'>, json: string) {
    this.all.add(reason, message);
    if (side) this.bySide[side].add(reason, message);
    await this.file?.write(`${json}\n`);
  }
}
