/** A seeded source of choices (SplitMix32). */
export class Random {
  constructor(private state) {}

  /** In [0, 1). */
  next() {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  }

  /** Both bounds are inclusive. */
  integer(min, max) {
    return min + Math.floor(this.next() * (max - min + 1));
  }

  chance(probability) {
    return probability > 0 && this.next() < probability;
  }

  pick(choices) {
    return choices[this.integer(0, choices.length - 1)];
  }

  /** A source of its own, so that one part's draws do not shift another's. */
  fork() {
    return new Random(this.integer(0, 2 ** 32 - 1));
  }
}
