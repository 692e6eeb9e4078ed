import { basename } from 'node:path';
import type { JoinSpec } from '../../../shared/definition/spec.js';
import { BEFORE_ALL, SIDES, type Side, usesArrivalTime } from '../../../shared/joins/model.js';
import { UserError } from '../../../shared/runtime/user-error.js';
import { BatchStack } from '../../local/batch-stack.js';
import { definitionOf } from '../definition-of.js';
import { MatchClues } from '../files/no-match.js';
import {
  colour,
  counted,
  endProgress,
  note,
  outputClosed,
  printJsonLines,
  showProgress,
  warn,
} from '../terminal.js';
import { UsageError } from '../usage-error.js';
import { showWarning } from '../warnings.js';
import type { RunFlags } from './command.js';
import { type Input, openInputs } from './inputs.js';
import { MatchWatch } from './match-watch.js';
import { OutputFile } from './output-file.js';
import { RunRejects } from './rejects.js';
import { keyedRows } from './rows.js';

interface OutputFiles {
  readonly rejects?: OutputFile;
  readonly plot?: OutputFile;
}

/** Keeps the watermark before every event, whatever its time. */
const ANY_DISORDER_MS = -2 * BEFORE_ALL;

export async function run(file: string | undefined, flags: RunFlags): Promise<void> {
  const { left, right, rejects, plot } = flags;
  if (flags.plotKey !== undefined && plot === undefined)
    throw new UsageError('--plot-key needs --plot FILE.');
  const defined = await definitionOf(file, flags);
  const spec = flags.outOfOrderness === undefined ? withNothingLate(defined) : defined;
  const files = {
    rejects:
      rejects === undefined ? undefined : new OutputFile('--rejects', rejects, [file, left, right, plot]),
    plot: plot === undefined ? undefined : new OutputFile('--plot', plot, [file, left, right]),
  };
  try {
    await new Run(spec, await openInputs(spec, flags), files).perform(flags);
  } catch (error) {
    if (error !== outputClosed.reason) throw error;
  }
}

function withNothingLate(spec: JoinSpec): JoinSpec {
  if (usesArrivalTime(spec.shape.kind)) return spec;
  const patient = (side: Side) => ({ ...spec[side], outOfOrdernessMs: ANY_DISORDER_MS });
  return { ...spec, left: patient('left'), right: patient('right') };
}

class Run {
  private readonly clues = new MatchClues();
  private readonly matches: MatchWatch;
  private readonly rejects: RunRejects;
  private results = 0;

  constructor(
    private readonly spec: JoinSpec,
    private readonly inputs: Record<Side, Input>,
    private readonly files: OutputFiles,
  ) {
    this.matches = new MatchWatch(spec);
    this.rejects = new RunRejects({ left: inputs.left.name, right: inputs.right.name }, files.rejects);
  }

  async perform({ shards = 1, plotKey }: RunFlags): Promise<void> {
    const { spec, inputs, clues, rejects } = this;
    const onResults = (lines: string[]) => this.print(lines);
    const stack = await BatchStack.start(this.matches.spec, { shards, onResults, warn: showWarning });
    try {
      for (const side of ['right', 'left'] as const) {
        await stack.send(side, keyedRows(spec, side, inputs[side], { clues, rejects }));
      }
      const stored = await stack.storedCounts();
      const failed = SIDES.filter(
        (side) => stored[side].events === 0 && stored[side].rejects + rejects.bySide[side].count > 0,
      );
      showProgress('Joining');
      // Padded results would pass for an answer.
      if (failed.length === 0) await stack.flush();
      await rejects.addStored(stack);
      await this.files.rejects?.finish();
      endProgress();
      if (failed.length > 0) throw this.wholeSideError(failed);
      this.sumUp({ left: stored.left.events, right: stored.right.events });
      await this.plot(stack, plotKey);
    } finally {
      await stack.close();
    }
  }

  private async print(lines: string[]): Promise<void> {
    this.matches.seeResults(lines);
    this.results += lines.length;
    showProgress(`Joining: ${counted(this.results, 'result')}`);
    await printJsonLines(lines);
    // Nobody is left to read the results, but a file that was asked for must still be whole.
    if (!this.files.rejects && !this.files.plot) outputClosed.throwIfAborted();
  }

  private async plot({ table }: BatchStack, key: string | undefined): Promise<void> {
    const { inputs, files } = this;
    if (!files.plot) return;
    const { drawJoin } = await import('../plot/draw-join.js');
    const names = { left: basename(inputs.left.name), right: basename(inputs.right.name) };
    await files.plot.write(await drawJoin(table, { key, names }));
    await files.plot.finish();
  }

  private wholeSideError(sides: readonly Side[]): UserError {
    const causes = sides.map(
      (side) =>
        `Every ${side} event (${this.inputs[side].name}) was rejected:\n${this.rejects.bySide[side].describe()}`,
    );
    return new UserError(causes.join('\n'));
  }

  private sumUp(events: Record<Side, number>): void {
    const sources = SIDES.map((side) => counted(events[side], `${side} event`)).join(' and ');
    note(`${counted(this.results, 'result')} from ${sources}.`, colour.dim);
    const { all } = this.rejects;
    if (all.count > 0) {
      const where = this.files.rejects
        ? `written to ${this.files.rejects.path}`
        : 'which --rejects FILE would keep';
      warn(`${counted(all.count, 'reject')}, ${where}:\n${all.describe()}`);
    }
    if (this.matches.matchedNothing(events.left))
      warn(`Nothing matched. ${this.clues.explain() ?? ''}`.trimEnd());
  }
}
