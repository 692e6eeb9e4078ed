const CURSORS = 'shared/state/cursors.ts';
const LINEAGE = 'shared/state/lineage.ts';
const INGEST = 'functions/ingest/batch-store.ts';
const SURVEY = 'functions/watermark/survey.ts';
const RANGE_EMITTER = 'functions/watermark/range-emitter.ts';
const LOADED_ROWS = 'functions/watermark/loaded-rows.ts';
const TIMING_CHANGE = 'functions/watermark/timing-change.ts';
const COLLECTOR = 'functions/watermark/collector.ts';
const CONTROL = 'shared/state/control.ts';
const RUN_FILES = 'shared/state/runs/run-files.ts';
const GROUP_RUNS = 'functions/watermark/runs/group-runs.ts';
const RUN_KEEPER = 'functions/watermark/runs/run-keeper.ts';
const UPSTREAM = 'shared/state/upstream.ts';

/** Each breaks one rule of the protocol, by edits to the source. The simulation must notice every one. */
export const MUTATIONS = {
  'no-claim': {
    rule: 'Ingest claims a batch before it reads the cursor',
    edits: [
      {
        file: CURSORS,
        from: /const before = await table\.update\(keyOf\(table, id\), set[^;]+;/,
        to: 'const found = await table.get(keyOf(table, id)); return found && cursorOf(found); const before = undefined;',
      },
      { file: CURSORS, from: '{ stored: next.stored,', to: '{ claimed: next.stored, stored: next.stored,' },
    ],
  },
  'name-by-first-event': {
    rule: "An item's name tells batches with other boundaries apart",
    edits: [
      { file: 'shared/state/segments.ts', from: /#\$\{span\.last\.slice\(.*\)\}`/, to: '`' },
      { file: 'shared/state/blob.ts', from: 'digest(data)', to: '0' },
    ],
  },
  'commit-before-writing': {
    rule: 'Ingest commits only after it has written',
    edits: [
      {
        file: INGEST,
        from: /(await putSegments\([^;]+;)\s+(if \(!\(await commit\([^;]+;)/,
        to: '$2 $1',
      },
    ],
  },
  'keep-leftovers': {
    rule: 'Other code deletes what a failed attempt left, before it commits',
    edits: [{ file: INGEST, from: 'await deleteLeftovers(join, cursor);', to: '' }],
  },
  'take-over-at-once': {
    rule: 'Other code takes a claim over only once its attempt can write no more',
    edits: [{ file: INGEST, from: 'if (waitMs <= 0)', to: 'if (true)' }],
  },
  'list-before-reading': {
    rule: 'A survey reads the cursors, then lists the shards',
    edits: [
      { file: SURVEY, from: /(const controls = await [^;]+;)\s+(const shards = await [^;]+;)/, to: '$2 $1' },
    ],
  },
  'child-from-nothing': {
    rule: "A new cursor starts no lower than its parents' lowest watermark",
    edits: [{ file: LINEAGE, from: 'Math.min(...watermarks)', to: 'BEFORE_ALL' }],
  },
  'child-from-highest-parent': {
    rule: "A new cursor starts no higher than its parents' lowest watermark",
    edits: [{ file: LINEAGE, from: 'Math.min(...watermarks)', to: 'Math.max(...watermarks)' }],
  },
  'finish-before-all-children': {
    rule: 'A closed shard finishes only once all its children are listed',
    edits: [{ file: 'functions/watermark/closed-shards.ts', from: '!shards.has(childId)', to: 'false' }],
  },
  'move-before-emitting': {
    rule: 'Results are sent before the frontier moves',
    edits: [
      { file: RANGE_EMITTER, from: 'await this.emitter.finish()', to: '{ results: 0, rejects: {} }' },
      {
        file: RANGE_EMITTER,
        from: 'this.frontier = moved ?? this.frontier;',
        to: '$& if (moved) await this.emitter.finish();',
      },
    ],
  },
  'no-outage-check': {
    rule: 'A join that has stood still for longer than the TTL margin stops',
    edits: [{ file: RANGE_EMITTER, from: 'if (hasOutlivedData(', to: 'if (false && hasOutlivedData(' }],
  },
  'stale-reads': {
    rule: 'Every read is strongly consistent',
    edits: [{ file: 'shared/state/table.ts', from: 'ConsistentRead: true', to: 'ConsistentRead: false' }],
  },
  'raise-without-survey': {
    rule: 'A raised cursor counts only after another survey',
    edits: [
      {
        file: CURSORS,
        from: /return \((await table\.update\(keyOf\(table, seen\), set, condition\))\) !== undefined;/,
        to: 'return Boolean($1 && Object.assign(seen, { watermark }));',
      },
      {
        file: 'functions/watermark/tend-shards.ts',
        from: 'const hasChanged = raised ||',
        to: `if (raised) steps = steps.map((step) => ({ ...step, watermark: Math.min(...[...step.control.cursors, ...step.control.upstream].map((c) => c.finished ? Infinity : c.watermark)) }));
          const hasChanged =`,
      },
    ],
  },
  'create-without-survey': {
    rule: 'A created cursor counts only after another survey',
    edits: [
      {
        file: LINEAGE,
        from: /await ensure\(shardId\);\s+\}/,
        to: '$& return [...shardIds].flatMap((id) => cursors.get(id) ?? []);',
      },
      { file: SURVEY, from: 'isComplete = false;', to: '' },
      { file: SURVEY, from: /(await ensureCursors\([^;]+);/, to: 'control.cursors.push(...($1));' },
    ],
  },
  'parents-before-listing': {
    rule: "A child's parents are read after the listing that shows the child",
    edits: [
      { file: LINEAGE, from: 'await readCursors(table, side)', to: 'arguments[5] ?? $&' },
      {
        file: SURVEY,
        from: /(await ensureCursors\([^;]+)\);/,
        to: '$1, control.cursors.filter((cursor) => cursor.side === side));',
      },
    ],
  },
  'loading-moves-watermark': {
    rule: "A loading shard's rows do not move its watermark",
    edits: [
      {
        file: 'functions/ingest/shard-watermark.ts',
        from: 'if (!this.isLoading) this.value',
        to: 'if (true) this.value',
      },
    ],
  },
  'raise-while-loading': {
    rule: 'A loading shard is never raised as idle',
    edits: [{ file: 'functions/watermark/idle.ts', from: 'isTableLoading(survey.control)', to: 'false' }],
  },
  'end-loading-in-flight': {
    rule: "A shard's loading ends only with nothing in flight",
    edits: [{ file: CURSORS, from: "[nothingInFlight(seen), ['watermark', '=',", to: "[['watermark', '='," }],
  },
  'time-before-announcing': {
    rule: "A loaded batch's time is read after its announcement",
    edits: [
      {
        file: LOADED_ROWS,
        from: 'const free = await whenFree(join, cursor);',
        to: '$& const at = passedThrough(await readControl(table)) + 1;',
      },
      { file: LOADED_ROWS, from: 'count: versions.length }', to: 'count: versions.length, at }, lastAt: at' },
    ],
  },
  'leave-batch-half-done': {
    rule: 'A survey completes a loaded batch that is half done',
    edits: [{ file: SURVEY, from: /control\.load && \(await completeThrough\([^;]+;/, to: 'control.load;' }],
  },
  'higher-to-cursors-first': {
    rule: 'A higher lateness reaches the results before the cursors',
    edits: [
      {
        file: TIMING_CHANGE,
        from: 'if (SIDES.some((side) => wantedMs[side] > resultsMs[side]))',
        to: `if (isAdopted && SIDES.every((side) => wantedMs[side] === lastMs(admission.lateness, side))) $&`,
      },
    ],
  },
  'lower-to-results-first': {
    rule: 'A lower lateness reaches every cursor before the results',
    edits: [
      {
        file: TIMING_CHANGE,
        from: /(if \(!isAdopted\) return undefined;)\s+(if \([^;]+;)/,
        to: '$2 $1',
      },
    ],
  },
  'step-without-announcing': {
    rule: 'A step of lateness is announced before its time is chosen',
    edits: [
      {
        file: TIMING_CHANGE,
        from: 'moveTimingState(table, state, next)',
        to: 'moveTimingState(table, state, next.announced ? withAnnouncedTimed(arguments[0], { ...control, timing: next }) : next)',
      },
    ],
  },
  'drop-steps-during-wait': {
    rule: 'Past steps of lateness stay for as long as the events that they admitted',
    edits: [{ file: TIMING_CHANGE, from: 'pastAt + lookBackMs', to: 'pastAt' }],
  },
  'adopt-in-flight': {
    rule: 'A cursor adopts a timing only with nothing in flight',
    edits: [{ file: CURSORS, from: '[nothingInFlight(seen), unchanged]', to: '[unchanged]' }],
  },
  'child-without-timing': {
    rule: "A new cursor inherits its parents' timing",
    edits: [{ file: LINEAGE, from: /timing: parents\.flatMap.*/, to: '' }],
  },
  'child-without-loading': {
    rule: "A new cursor inherits its table's loading",
    edits: [{ file: LINEAGE, from: /= inheritedLoading\(.*/, to: '= { loaded: false };' }],
  },
  'item-before-body': {
    rule: "A segment's body is written before its item",
    edits: [
      {
        file: 'shared/state/bodies.ts',
        from: /(await table\.bucket\.put\([^;]+;)([\s\S]+\.\.\.pointers[^;]+;)/,
        to: '$2 $1',
      },
    ],
  },
  'head-before-files': {
    rule: "A run's files are written before the head names them",
    edits: [{ file: RUN_FILES, from: /await (bucket\.put\([^;]+);/, to: '$1.catch(() => {});' }],
  },
  'file-before-register': {
    rule: 'A file is registered before it is written',
    edits: [
      {
        file: RUN_FILES,
        from: /(await table\.put\(\{ pk: this\.register[^;]+;)([\s\S]+)(return name;)/,
        to: '$2 $1 $3',
      },
    ],
  },
  'unregister-before-deleting': {
    rule: 'A file is deleted before its entry in the register',
    edits: [
      {
        file: RUN_FILES,
        from: /(if \(name\.endsWith\(IN_BUCKET\)\) await[\s\S]+)(await table\.delete\(\{ pk: this\.register[^;]+;)/,
        to: '$2 $1',
      },
    ],
  },
  'head-without-comparing': {
    rule: 'The head of the runs moves by compare-and-set',
    edits: [
      {
        file: 'shared/state/versioned.ts',
        from: 'table.put(item, [',
        to: "table.put(item, key.sk.startsWith('runs#') ? [] : [",
      },
    ],
  },
  'run-before-frontier': {
    rule: 'A run is written only after the frontier has passed its events',
    edits: [
      {
        file: RANGE_EMITTER,
        from: /(if \(!\(await this\.move\(\{ \.\.\.closed[^;]+;)([\s\S]+await buffer\.tidy\([^;]+;)/,
        to: '$2 $1',
      },
    ],
  },
  'collect-uncovered-body': {
    rule: 'A body goes early only if runs cover it',
    edits: [{ file: COLLECTOR, from: 'lastAt <= covered && ', to: '' }],
  },
  'collect-unpassed-body': {
    rule: 'An old body goes only once the join has passed it',
    edits: [{ file: COLLECTOR, from: 'lastAt <= passed && ', to: '' }],
  },
  'collect-retired-file': {
    rule: 'A file outlasts every invocation that may have it in its list',
    edits: [{ file: COLLECTOR, from: ', ...retired]', to: ']' }],
  },
  'collect-file-being-written': {
    rule: 'A file that no list names stays while its writer may still name it',
    edits: [
      {
        file: COLLECTOR,
        from: /file\.version < head\.version && (.*) && !isRecent\(file\.writtenAtMs\)/,
        to: '$1',
      },
    ],
  },
  'lifetimes-by-frontier': {
    rule: "A segment's lifetime is checked against the runs, and not the frontier",
    edits: [
      { file: CONTROL, from: '(lifetimesUntilRuns) > passed', to: '(lifetimesUntilRuns) > frontier.through' },
    ],
  },
  'expire-before-covering': {
    rule: "A table's segment gets its TTL only once a run covers it",
    edits: [
      {
        file: GROUP_RUNS,
        from: /(const covering = await this\.write\([\s\S]+?)(const \{ ttlS \}[^;]+;[^;]+;)/,
        to: '$2 $1',
      },
    ],
  },
  'cover-before-last-stretch': {
    rule: 'The runs cover a range only once its last stretch of key hashes is written',
    edits: [{ file: RUN_KEEPER, from: 'isLast ? through : head.through', to: 'through' }],
  },
  'forget-staged-runs': {
    rule: "A range's earlier stretches become live with its last",
    edits: [{ file: RUN_KEEPER, from: 'slice.low > 0 ?', to: 'false ?' }],
  },
  'leave-stragglers': {
    rule: 'A segment that has missed its TTL gets one later',
    edits: [{ file: COLLECTOR, from: /await expireStragglers\([^;]+;/, to: '' }],
  },
  'expire-uncovered-straggler': {
    rule: 'The collector gives a TTL only to segments that are done with',
    edits: [
      {
        file: COLLECTOR,
        from: 'through: passedSegmentsOf(control, frontier)',
        to: 'through: frontier.through',
      },
    ],
  },
  'move-before-passing-on': {
    rule: "A step writes the next one's segments before it moves its frontier",
    needsChain: true,
    edits: [
      {
        file: 'functions/ingest/buffer-items.ts',
        from: 'await putSegments(table, items);',
        to: 'if (events[0]?.note) $& else putSegments(table, items).catch(() => {});',
      },
    ],
  },
  'tally-after-frontier': {
    rule: 'The tally of what a step has passed on moves with its frontier, and not one move later',
    needsChain: true,
    edits: [
      {
        file: RANGE_EMITTER,
        from: 'passedOn: sent.passedOn,',
        to: 'passedOn: this.frontier.newest, newest: sent.passedOn,',
      },
      { file: RANGE_EMITTER, from: 'frontier.passedOn', to: 'frontier.newest' },
    ],
  },
  'frontier-after-own-items': {
    rule: "An earlier step's frontier is read before a step's own manifest and load items, and not one survey later",
    needsChain: true,
    edits: [
      {
        file: CONTROL,
        from: 'const steps: Control[] = [];',
        to: String.raw`$& const isOwn = ({ sk }) => /\/(manifest|load|redrive)/.test(sk);
          const earlier = table.ownItems ?? items.filter(isOwn);
          table.ownItems = items.filter(isOwn);
          items.splice(0, items.length, ...items.filter((item) => !isOwn(item)), ...earlier);`,
      },
    ],
  },
  'rise-by-own-timing': {
    rule: "A rise of an earlier step's lateness reaches the next step at once",
    needsChain: true,
    edits: [{ file: UPSTREAM, from: '...resultDelay(join.settings.shape)', to: '' }],
  },
  'rise-unshifted': {
    rule: 'A rise of lateness reaches the next step from the first result that it can delay',
    needsChain: true,
    edits: [{ file: 'shared/joins/result-delay.ts', from: 'fromTime - aheadMs', to: 'fromTime' }],
  },
  'session-without-trail': {
    rule: "A session's watermark trails the step before it by that step's delay",
    needsChain: true,
    edits: [
      { file: UPSTREAM, from: "trail ? trail.firstOpen('left', through) - 1 : through", to: 'through' },
    ],
  },
  'fastest-group-feeds': {
    rule: "A step's watermark is the lowest of the frontiers before it",
    needsChain: true,
    edits: [
      {
        file: UPSTREAM,
        from: '...frontiers.map((each) => each.through)',
        to: 'Math.max(...frontiers.map((each) => each.through))',
      },
    ],
  },
  'redrive-at-own-time': {
    rule: 'A redriven result is admitted above the watermark',
    needsChain: true,
    edits: [{ file: LOADED_ROWS, from: 'Math.max(time, pending.at)', to: 'time' }],
  },
  'leave-redrive-half-done': {
    rule: 'A survey completes a redriven batch that is half done',
    needsChain: true,
    edits: [
      { file: SURVEY, from: /control\.redrive && \(await completeThrough\([^;]+;/, to: 'control.redrive;' },
    ],
  },
  'redrive-twice': {
    rule: 'Only the first batch with a redriven result admits it',
    needsChain: true,
    edits: [{ file: LOADED_ROWS, from: "if (cursor.source === 'load') return rows;", to: 'return rows;' }],
  },
  'drop-delete-of-view': {
    rule: 'A delete of changes() stays while an earlier version is left',
    needsChain: true,
    edits: [
      {
        file: 'functions/watermark/runs/build-runs.ts',
        from: '.filter(isNeeded)',
        to: '$&.filter((event) => !(rules.hasFamilies && event.deleted))',
      },
    ],
  },
  'drop-delete-of-look-up': {
    rule: "A row's removal from a join key stays while an earlier version is left",
    needsChain: true,
    edits: [{ file: 'shared/joins/many-rows.ts', from: ' || counts.get(id) !== 1', to: '' }],
  },
};
