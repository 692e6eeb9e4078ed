import { createHash } from 'node:crypto';

/** Random choices that depend on nothing but the seed. */
export class Dice {
  private throws = 0;

  constructor(private readonly seed: string) {}

  /** Both ends are included. */
  between(lowest: number, highest: number): number {
    const hash = createHash('sha256')
      .update(`${this.seed}/${this.throws++}`)
      .digest();
    return lowest + (hash.readUInt32BE() % (highest - lowest + 1));
  }

  oneIn(count: number): boolean {
    return this.between(1, count) === 1;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)] as T;
  }
}
