import { BEFORE_ALL } from '../../shared/joins/model.js';
import { positionOf, toSequence } from '../../shared/streams/sequence.js';
import { isOnArrival } from '../support/reference-join.js';
import { firstUnstored, whyNotRaise } from './raises.js';
import { LONGEST_INVOCATION_MS, MINUTE } from './time.js';

const MAX_CLOCK_SKEW_MS = 15 * MINUTE;

/**
 * Works out every event's admission time without the product's code. From the table it takes only the order in which
 * a cursor's writes were accepted, and the watermarks of raises and new cursors, each of which it checks.
 */
export class Ledger {
  /** In the reference join's form. */
  readonly admitted = [];
  /** Those that never reach the join, as `{ side, position, reason }`. */
  readonly rejects = [];
  /** Keys of events that left the stream after an attempt had begun on them: it may have stored them or not. */
  readonly uncertainKeys = new Set();
  readonly shards = new Map();
  /** The highest watermark that the join has acted on or reported. */
  passed = BEFORE_ALL;
  mayAlarm = false;
  mustAlarm = false;

  constructor(private readonly world) {}

  notePassed(watermark) {
    if (watermark <= this.passed) return;
    this.passed = watermark;
    for (const shard of this.shards.values()) {
      if (!shard.isFinished && !shard.isPosthumous && shard.watermark < watermark)
        this.world.log.fail(
          'watermark falls',
          `The join is at ${watermark}, and ${shard.name} at ${shard.watermark}.`,
        );
    }
  }

  noteWrite(before, after, caller) {
    const [kind, side, shardId] = after.sk.S.split('#');
    if (kind === 'frontier')
      this.noteFrontier(before && JSON.parse(before.state.S), JSON.parse(after.state.S));
    if (kind !== 'cursor') return;
    const { log, plan, streams, scheduler } = this.world;
    const name = `${side} ${shardId}`;
    if (!this.shards.has(name)) {
      const feed = streams.feedOf(plan.deployment.streams[side], shardId);
      // A shard that left the stream unseen holds nothing back. Its first cursor can still land, and must alarm.
      const isPosthumous = feed.isGone === true && !after.finished.BOOL;
      if (isPosthumous) this.mustAlarm = this.mayAlarm = true;
      this.shards.set(name, {
        name,
        side,
        feed,
        isPosthumous,
        storedCount: 0,
        createdAtMs: scheduler.nowMs(),
      });
    }
    const shard = this.shards.get(name);
    const watermark = Number(after.watermark.N);
    if (!before) this.checkStart(shard, watermark, after.finished.BOOL);
    else if (watermark < shard.watermark)
      log.fail('watermark falls', `${name}: ${shard.watermark} to ${watermark}.`);

    if (before && after.stored.S !== before.stored.S) {
      this.admitThrough(shard, after.stored.S);
      if (shard.watermark !== watermark)
        log.fail('admission', `${name} is at ${watermark}, not ${shard.watermark}.`);
    } else if (before && watermark > shard.watermark) {
      const objection = whyNotRaise(this.world, shard, watermark, caller);
      if (objection)
        log.fail('raise', `${name} was raised to ${watermark} by ${caller.name}, but ${objection}.`);
    }
    if (after.finished.BOOL && !shard.isFinished && (!shard.feed.shard.closed || firstUnstored(shard)))
      log.fail('finish', `${name} is finished, but not read to its end.`);
    if (after.finished.BOOL) shard.finishedAtMs ??= scheduler.nowMs();
    Object.assign(shard, { watermark, isFinished: after.finished.BOOL, claimed: after.claimed.S });
  }

  noteGone(feed) {
    // An invocation that is still running may have read the cursor before it was finished.
    const knownByMs = this.world.scheduler.nowMs() - LONGEST_INVOCATION_MS;
    if (!this.shardsOf(feed).every(({ finishedAtMs }) => finishedAtMs < knownByMs)) this.mayAlarm = true;
  }

  /** Only while no invocation is running. */
  noteTrimmed(feed) {
    const shards = this.shardsOf(feed);
    for (const side of ['left', 'right']) {
      if (this.world.plan.deployment.streams[side] !== feed.streamName) continue;
      const shard = shards.find((each) => each.side === side);
      for (const record of feed.sent.slice(shard?.storedCount ?? 0)) {
        record.lostTo = [...(record.lostTo ?? []), side];
        if (!shard || toSequence(record.sequenceNumber) > shard.claimed) continue;
        this.world.log.count('claimed record leaves the stream');
        this.mustAlarm = this.mayAlarm = true;
        for (const { key } of record.events) this.uncertainKeys.add(key);
      }
    }
  }

  private shardsOf(feed) {
    return [...this.shards.values()].filter((shard) => shard.feed === feed);
  }

  private noteFrontier(before, after) {
    const { log } = this.world;
    if (before && after.through < before.through)
      log.fail('watermark falls', `A frontier went from ${before.through} to ${after.through}.`);
    if (after.range?.place) log.count(after.lease ? 'checkpoint' : 'out of time inside a range');
    if (before?.lease && after.lease && before.lease.holder !== after.lease.holder)
      log.count('lease taken over');
    this.notePassed(Math.max(after.through, after.range?.through ?? BEFORE_ALL));
  }

  private checkStart({ name, side, feed, isPosthumous }, watermark, isFinished) {
    const { log } = this.world;
    if (!isFinished && !isPosthumous && watermark < this.passed)
      log.fail('watermark falls', `${name} starts at ${watermark}, below the join's ${this.passed}.`);
    for (const { shard, isGone } of feed.parents) {
      const limit = this.shards.get(`${side} ${shard.id}`)?.watermark ?? (isGone ? watermark : BEFORE_ALL);
      if (watermark > limit)
        log.fail('admission', `${name} starts at ${watermark}, above its parent's ${limit}.`);
    }
  }

  private admitThrough(shard, stored) {
    for (const record of shard.feed.sent.slice(shard.storedCount)) {
      if (toSequence(record.sequenceNumber) > stored) return;
      shard.storedCount++;
      if (!record.lostTo?.includes(shard.side)) this.admitRecord(shard, record);
    }
  }

  private admitRecord(shard, { sequenceNumber, arrivalMs, events, isMalformed }) {
    const { plan, log } = this.world;
    const { side } = shard;
    const shardId = shard.feed.shard.id;
    const positionAt = (index) => positionOf(shardId, toSequence(sequenceNumber), index);
    const onArrival = isOnArrival(plan.join);
    shard.lastArrivalMs = Math.max(arrivalMs, shard.lastArrivalMs ?? arrivalMs);
    shard.quietSinceMs ??= arrivalMs;
    if (onArrival) shard.watermark = Math.max(shard.watermark, arrivalMs - 1);
    if (isMalformed) this.rejects.push({ side, position: positionAt(0), reason: 'malformed' });

    for (const [index, event] of events.entries()) {
      if (!event.sides.includes(side)) continue;
      const position = positionAt(index);
      const time = onArrival ? shard.watermark + 1 : event.time;
      if (!onArrival && time - arrivalMs > MAX_CLOCK_SKEW_MS) {
        this.rejects.push({ side, position, reason: 'future' });
        continue;
      }
      const at = Math.max(time, shard.watermark + 1);
      if (at <= this.passed)
        log.fail('watermark falls', `${event.name} is admitted at ${at}, under ${this.passed}.`);
      shard.watermark = Math.max(shard.watermark, Math.min(time, arrivalMs) - plan.join.outOfOrderness - 1);
      shard.quietSinceMs = shard.lastArrivalMs;
      const order = [shard.lastArrivalMs, shardId, shard.storedCount, index];
      this.admitted.push({ ...event, side, time, at, order, position });
      log.trace(() => `ADMIT ${side} ${event.name} key ${event.key} time ${time} at ${at}`);
    }
    if (shard.lastArrivalMs > shard.quietSinceMs) shard.hasHadNoise = true;
  }
}
