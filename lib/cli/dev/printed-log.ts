import { appendFileSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';

/** A crash repeats results from the last checkpoint on, which is a tenth of this. */
const REMEMBERED_IDS = 200_000;

/** What has been printed: each shard's place, and the latest ids. With a path, it outlives the process. */
export class PrintedLog {
  private readonly places = new Map<string, string>();
  private ids = new Set<string>();

  constructor(private readonly path?: string) {
    if (path === undefined || !existsSync(path)) return;
    // What follows the last line break was cut short by a crash.
    for (const line of readFileSync(path, 'utf8').split('\n').slice(0, -1)) {
      const [shardId = '', sequenceNumber = '', ...ids] = line.split(' ');
      this.remember(shardId, sequenceNumber, ids);
    }
    this.compact();
  }

  placeIn(shardId: string): string | undefined {
    return this.places.get(shardId);
  }

  has(id: string): boolean {
    return this.ids.has(id);
  }

  add(shardId: string, sequenceNumber: string, ids: readonly string[]): void {
    this.remember(shardId, sequenceNumber, ids);
    if (this.ids.size >= 2 * REMEMBERED_IDS) this.compact();
    else if (this.path !== undefined) appendFileSync(this.path, lineOf(shardId, sequenceNumber, ids));
  }

  private remember(shardId: string, sequenceNumber: string, ids: readonly string[]): void {
    this.places.set(shardId, sequenceNumber);
    for (const id of ids) this.ids.add(id);
  }

  private compact(): void {
    const ids = [...this.ids].slice(-REMEMBERED_IDS);
    this.ids = new Set(ids);
    if (this.path === undefined) return;
    const lines = [...this.places].map(([shardId, place], index) =>
      lineOf(shardId, place, index === 0 ? ids : []),
    );
    writeFileSync(`${this.path}.new`, lines.join(''));
    renameSync(`${this.path}.new`, this.path);
  }
}

const lineOf = (shardId: string, place: string, ids: readonly string[]) =>
  `${[shardId, place, ...ids].join(' ')}\n`;
