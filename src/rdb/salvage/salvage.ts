// Salvages a damaged snapshot. It first finds what is there, and only then chooses what to believe:
//
// 1. Find the runs of sound records (runs.ts). At each break, bridge.ts weighs every way across it, by what the file's
//    writer writes (writer-habits.ts) and what its other keys look like (key-shapes.ts).
// 2. Find the names that stand twice (repeats.ts).
// 3. Leave out the runs that an earlier file left in stale blocks (foreign.ts).
// 4. Decide the database of the keys after each gap (databases.ts).
// 5. Keep one copy of each name that still repeats.
// 6. Collect the readable elements of the keys that the gaps begin with (partial/).
//
// The result is ranges of the input to keep, which edits.ts turns into a sound snapshot. Each step reads the file a
// fixed number of times. Memory follows the number of gaps, and not that of keys.
import type { Source } from '../../io/source.js';
import type { DamagedRange } from '../../model/damaged-range.js';
import { readsLayout } from '../../model/releases/layouts.js';
import { TARGETS } from '../../model/target.js';
import { MOST_LISTED } from '../check/scan.js';
import { DuplicateFinder, identityOf } from '../decode/duplicates.js';
import { HEADER_SIZE } from '../format.js';
import { acrossMerge, placeInDatabases, type UnsureDatabase } from './databases.js';
import { Edges } from './edges.js';
import { judgeRuns } from './foreign.js';
import { partialKeyIn, type PartialKey } from './partial/partial-key.js';
import { RecordProbe } from './probe.js';
import type { ForeignEvidence, ForeignRun, Gap, RecordFault, Run, Segment } from './reading.js';
import {
  dropRepeats,
  findRepeats,
  forEachName,
  LIBRARIES,
  type DroppedCopy,
  type Repeat,
} from './repeats.js';
import { findRuns, type RunOptions, type Runs } from './runs.js';
import { hasBoundary } from './sectors.js';
import { keysIn, type KeyPlace, type SuspectKey } from './suspects.js';

/** The oldest version with aux fields, module data and LRU data, any of which a snapshot may hold. */
const OLDEST_GUESS = 9;
const FIRST_VERSION_WITH_FUNCTIONS = 10;
/** A name and what stands before it are seldom longer. */
const HEAD_SIZE = 64;

export interface DamagedSnapshotRange extends DamagedRange {
  fault: Omit<RecordFault, 'offset'>;
  db: number;
  /** The key that it is known to have hit. */
  key: Buffer | null;
  /** Nothing sound follows it. */
  isTail: boolean;
  /** If it holds sound records of an earlier file: how many keys, and what shows that. */
  foreign: { keys: number; evidence: ForeignEvidence[] } | null;
}

export interface SnapshotDamage {
  ranges: DamagedSnapshotRange[];
  /** The offset after the snapshot; null if its end is lost. */
  end: number | null;
  /** The oldest version that holds what was found. */
  oldestVersion: number | undefined;
}

export interface RepeatedKey extends KeyPlace {
  length: number;
  /** Where the copy that is kept begins. */
  keptOffset: number;
}

/** What can be kept of a damaged snapshot. */
export interface Salvage {
  segments: Segment[];
  keys: number;
  lostBytes: number;
  /** By the snapshot's size hints, as far as they survive; null if none does. */
  missingKeys: number | null;
  /** The copies that are left out of keys that stand twice. The first `MOST_LISTED`. */
  duplicates: RepeatedKey[];
  unsureDatabases: UnsureDatabase[];
  /** Keys that are left out because the database that they were merged into has their names. */
  keysLostToMerges: number;
  /** Damaged keys that have readable elements. They count as kept only after `withPartialKeys`. */
  partialKeys: PartialKey[];
  keepsPartialKeys: boolean;
  /** These have no limit, and read the input as they go. */
  allDuplicates: () => Iterable<RepeatedKey>;
  suspects: () => Iterable<SuspectKey>;
}

export interface SalvagedSnapshot {
  damage: SnapshotDamage;
  salvage: Salvage;
}

const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);
const sizeOf = (ranges: { start: number; end: number }[]): number =>
  sum(ranges.map(({ start, end }) => end - start));

function oldestVersionFor({ layouts, hasFunctions }: Runs): number | undefined {
  const least = hasFunctions ? FIRST_VERSION_WITH_FUNCTIONS : OLDEST_GUESS;
  const fits = TARGETS.filter((target) => [...layouts].every((layout) => readsLayout(target, layout)));
  return fits.find(({ rdbVersion }) => rdbVersion >= least)?.rdbVersion;
}

class Salvager {
  private readonly probe: RecordProbe;
  private readonly names = new DuplicateFinder();
  private readonly found: Runs;
  private readonly edges: Edges;
  private repeats: Repeat[];
  private unsureDatabases: UnsureDatabase[] = [];
  private readonly partialKeys = new WeakMap<Gap, PartialKey | null>();

  constructor(
    source: Source,
    version: number,
    private readonly options: RunOptions,
  ) {
    this.probe = new RecordProbe(source, version, options.hasHeader, options.isEnd);
    try {
      this.found = findRuns(this.probe, this.names, options);
      this.repeats = findRepeats(this.probe, this.found.runs, this.names, true);
    } finally {
      this.names.reset();
    }
    this.edges = new Edges(this.probe, this.found);
    this.leaveOut([]);
  }

  salvage(): SalvagedSnapshot {
    const { found, options } = this;
    this.leaveOutForeignRuns(false);
    this.place();
    const doubtful = this.leaveOutForeignRuns(true);
    const doubts = { ...options, doubtful, isAcrossMerge: acrossMerge(this.unsureDatabases) };
    for (const run of doubtful)
      run.suspects.push({ start: run.start, end: run.end, reason: 'maybe-foreign' });
    let dropped: DroppedCopy[] = [];
    for (; this.repeats.length > 0; this.repeats = findRepeats(this.probe, found.runs, this.names))
      dropped = dropped.concat(dropRepeats(this.probe, found.runs, this.repeats, doubts));
    const damage = { ranges: this.ranges(), end: found.end, oldestVersion: oldestVersionFor(found) };
    return { damage, salvage: this.summarise(damage, dropped) };
  }

  /** Returns the runs that are kept on thin evidence. */
  private leaveOutForeignRuns(isPlaced: boolean): Set<Run> {
    if (this.options.isVouchedFor || this.found.runs.length === 1) return new Set();
    // Two databases may well hold the same names.
    const isAcrossMerge = acrossMerge(this.unsureDatabases);
    const repeats = this.repeats.filter((repeat) => !isAcrossMerge(repeat));
    const { foreign, doubtful, loneSeams } = judgeRuns(this.probe, this.found, this.edges, repeats, isPlaced);
    for (const { before, after, reach } of isPlaced ? loneSeams : []) {
      const [start, end] = [
        Math.max(before.start, before.end - reach),
        Math.min(after.end, after.start + reach),
      ];
      after.suspects.push({ start, end, reason: 'maybe-foreign', isRough: true });
    }
    if (foreign.length === 0) return doubtful;
    this.leaveOut(foreign);
    this.repeats = findRepeats(this.probe, this.found.runs, this.names);
    if (isPlaced) this.place();
    return doubtful;
  }

  /** Makes one gap of each of these runs, and of each empty one, with the gaps on its sides. */
  private leaveOut(foreign: ForeignRun[]): void {
    const { found } = this;
    const verdicts = new Map(foreign.map((each) => [each.run, each]));
    const kept: Run[] = [];
    let open: Gap | null = null;
    const close = (gap: Gap): Gap => {
      const all = [...(open?.foreign ?? []), ...(gap.foreign ?? [])];
      return open ? { ...open, end: gap.end, ...(all.length > 0 && { foreign: all }) } : gap;
    };
    for (const run of found.runs) {
      const verdict = verdicts.get(run);
      const gap: Gap | null = run.gapBefore && close(run.gapBefore);
      if (!gap) {
        kept.push(verdict ? this.withoutKeys(run) : run);
        const { end: start } = kept[0];
        const fault: RecordFault = { kind: 'malformed', reason: 'it is from an earlier file', offset: start };
        if (verdict) open = { start, end: run.end, doubtedFrom: start, fault, foreign: [verdict] };
      } else if (verdict || run.end === run.start) {
        const start: number = verdict && !open ? this.dropStraddler(kept[kept.length - 1], gap) : gap.start;
        open = { ...gap, start, ...(verdict && { foreign: [...(gap.foreign ?? []), verdict] }) };
      } else {
        kept.push(Object.assign(run, { gapBefore: gap }));
        open = null;
      }
    }
    found.tail &&= close(found.tail);
    found.runs = kept;
  }

  /** The aux fields and functions of a first run that is foreign. They say nothing wrong about the keys. */
  private withoutKeys(run: Run): Run {
    const [opening] = run.segments;
    const segment = opening.keys === 0 ? opening : { ...opening, end: opening.start, keys: 0 };
    return { ...run, end: segment.end, segments: [segment], keys: 0, expired: 0, suspects: [] };
  }

  /** If a stale block can only have begun in the last key of a run, that key is spliced. Returns the run's end. */
  private dropStraddler(run: Run, { start, doubtedFrom }: Gap): number {
    const segment = run.segments[run.segments.length - 1];
    const isSpliced =
      doubtedFrom < start && hasBoundary(doubtedFrom, start) && !hasBoundary(start, start + HEAD_SIZE);
    if (!isSpliced || doubtedFrom < segment.start || !this.probe.read(doubtedFrom, true)?.layout)
      return start;
    segment.keys--;
    run.keys--;
    return (run.end = segment.end = doubtedFrom);
  }

  private place(): void {
    const { found, probe, options } = this;
    const databases = (): number[] => found.runs.flatMap(({ segments }) => segments.map(({ db }) => db));
    const before = databases();
    this.unsureDatabases = placeInDatabases(found.runs, {
      edges: this.edges,
      repeats: this.repeats,
      hasAllSelects: probe.habits.isCluster || options.isVouchedFor,
      roomIn: (gap) => gap.end - (this.partialKeyIn(gap)?.reaches ?? gap.start),
    });
    if (databases().some((db, index) => db !== before[index]))
      this.repeats = findRepeats(probe, found.runs, this.names);
  }

  private partialKeyIn(gap: Gap): PartialKey | null {
    if (!this.partialKeys.has(gap))
      this.partialKeys.set(gap, partialKeyIn(this.probe, gap, this.edges.sectors, this.options.isVouchedFor));
    return this.partialKeys.get(gap) ?? null;
  }

  /** Each gap, with the database in which it begins. */
  private gaps(): { gap: Gap; db: number }[] {
    const { runs, tail } = this.found;
    return runs.flatMap(({ segments }, index) => {
      const gap = index + 1 < runs.length ? runs[index + 1].gapBefore : tail;
      return gap ? { gap, db: segments[segments.length - 1].db } : [];
    });
  }

  private ranges(): DamagedSnapshotRange[] {
    return this.gaps().map(({ gap, db }) => {
      const { start, end, fault, foreign } = gap;
      const key = start < HEADER_SIZE ? null : (this.probe.headAt(start)?.name ?? null);
      const evidence = [...new Set(foreign?.flatMap((each) => each.evidence))];
      return {
        ...{ start, end, faultOffset: fault.offset, fault, db, key, isTail: gap === this.found.tail },
        foreign: foreign ? { keys: sum(foreign.map(({ run }) => run.keys)), evidence } : null,
      };
    });
  }

  /** Those whose names no whole key has, and no other partial one. */
  private distinctPartialKeys(segments: Segment[]): PartialKey[] {
    const byName = new Map<string, PartialKey>();
    for (const { gap, db } of this.gaps()) {
      const partial = this.partialKeyIn(gap);
      const identity = partial && `${db} ${identityOf(partial.key)}`;
      if (!partial || !identity || byName.has(identity)) continue;
      byName.set(identity, {
        ...partial,
        db,
        segments: partial.segments.map((segment) => ({ ...segment, db })),
      });
    }
    const lengths = new Set([...byName.values()].map(({ key }) => key.length));
    forEachName(this.probe.newDecoder(), byName.size > 0 ? segments : [], (name, db) => {
      if (lengths.has(name.length)) byName.delete(`${db} ${identityOf(name.view())}`);
      return true;
    });
    return [...byName.values()];
  }

  /** The keys of a merged database make up for none that are missing before it, and those it lost are missing too. */
  private missingKeys(merges: Map<number, number>, leftOut: number): number | null {
    const missing = new Map<number, number>();
    const segments = this.found.runs
      .flatMap((run) => run.segments)
      .filter(({ db, start }) => start < (merges.get(db) ?? Infinity));
    for (const { db, hint } of segments) if (hint !== undefined) missing.set(db, hint);
    for (const { db, keys } of segments) if (missing.has(db)) missing.set(db, (missing.get(db) ?? 0) - keys);
    return missing.size === 0
      ? null
      : leftOut + sum([...missing.values()].map((count) => Math.max(0, count)));
  }

  private summarise({ ranges }: SnapshotDamage, dropped: DroppedCopy[]): Salvage {
    const { probe, unsureDatabases } = this;
    const { runs } = this.found;
    const segments = runs
      .flatMap((run) => run.segments)
      .filter(({ start, end, keys }) => end > start || keys > 0);
    const suspects = runs.flatMap((run) => run.suspects);
    const droppedKeys = dropped.filter(({ db }) => db !== LIBRARIES).sort((a, b) => a.start - b.start);
    const merges = new Map(
      unsureDatabases.flatMap(({ db, offset, how }) => (how === 'merged' ? [[db, offset]] : [])),
    );
    const leftOut = droppedKeys.filter(({ db, start, keptOffset }) => {
      const merge = merges.get(db) ?? Infinity;
      return keptOffset < merge && merge <= start;
    });
    function* repeatedKeys(copies: DroppedCopy[]): Generator<RepeatedKey> {
      const decoder = probe.newDecoder();
      for (const { start: offset, end, db, keptOffset } of copies) {
        decoder.reader.seek(offset);
        decoder.next();
        yield { db, key: decoder.key.name.copy(), offset, length: end - offset, keptOffset };
      }
    }
    return {
      segments,
      keys: sum(runs.map(({ keys }) => keys)),
      lostBytes: sizeOf(ranges) + sizeOf(dropped),
      missingKeys: this.missingKeys(merges, leftOut.length),
      duplicates: [...repeatedKeys(droppedKeys.slice(0, MOST_LISTED))],
      unsureDatabases,
      keysLostToMerges: leftOut.length,
      partialKeys: this.distinctPartialKeys(segments),
      keepsPartialKeys: false,
      allDuplicates: () => repeatedKeys(droppedKeys),
      suspects: () => keysIn(probe.newDecoder(), segments, suspects),
    };
  }
}

/** Reads a damaged snapshot to its end, and decides what to keep. */
export const salvageSnapshot = (source: Source, version: number, options: RunOptions): SalvagedSnapshot =>
  new Salvager(source, version, options).salvage();

/** The same salvage, with the readable elements of its damaged keys. */
export function withPartialKeys(salvage: Salvage): Salvage {
  const { partialKeys, segments, keys, lostBytes, missingKeys } = salvage;
  const added = partialKeys.flatMap((partial) => partial.segments);
  return {
    ...salvage,
    segments: [...segments, ...added].sort((a, b) => a.start - b.start),
    keys: keys + partialKeys.length,
    lostBytes: lostBytes - sizeOf(added) - sum(added.map(({ replaces = 0 }) => replaces)),
    missingKeys: missingKeys === null ? null : Math.max(0, missingKeys - partialKeys.length),
    keepsPartialKeys: true,
  };
}
