// Tells a snapshot's own runs from those that an earlier file left in a stale block.
//
// A stale block shows as a run between two seams. Which runs those are is chosen for the whole file at once: the
// cheapest labelling, where a seam between two own runs costs, and so does each foreign run. Seams alone can be two
// separate accidents, though. So a run is left out only if its content speaks against it too, and is else suspect.
import type { Range } from '../../model/range.js';
import { Span } from '../../model/span.js';
import { TRAILER_SIZE } from '../check/trailer.js';
import type { Edge, Edges } from './edges.js';
import { KeyShapes } from './key-shapes.js';
import type { RecordProbe } from './probe.js';
import { indexAt, type ForeignEvidence, type ForeignRun, type Run } from './reading.js';
import { forEachName, type Copy, type Repeat } from './repeats.js';
import type { Runs } from './runs.js';
import { BLOCK, LARGEST_BLOCK, UNSEEN_REACH } from './sectors.js';

/** In bits. */
const COST = { foreignRun: 4, fileEdge: 12, loneSeam: 3, besideUnreadable: 3, twoForeign: 10, innerEdge: 30 };
const USUAL_BLOCK = 1 << 16;
/** With this share of its keys standing elsewhere too, a run needs only one seam to be foreign. */
const MOSTLY_REPEATED = 0.5;
const FEW = 4;
const NAMES_SAMPLED = 200;
/** In bits: from this surprise on, a seam with no partner casts doubt on both of its sides. */
const TELLING_SEAM = 2;
/** So many keys in a row that stand nowhere else are no part of a block that is mostly repeats. */
const OWN_STREAK = 24;

export interface Verdict {
  foreign: ForeignRun[];
  /** Kept, on thin evidence. */
  doubtful: Set<Run>;
  /** Seams that no stale run accounts for. The block's other end may have joined the true records with no break. */
  loneSeams: { before: Run; after: Run; reach: number }[];
}

const sizeOf = ({ start, end }: Range): number => end - start;
const selectsOf = ({ segments }: Run): number[] =>
  segments.filter((each) => each.isSelected).map(({ db }) => db);

function edgeCost(edge: Edge, isForeignBefore: boolean, isForeignAfter: boolean): number {
  if (!isForeignBefore && !isForeignAfter) return edge.kind === 'seam' ? COST.loneSeam + edge.surprise : 0;
  if (edge.kind === 'inner') return COST.innerEdge;
  const ofTwo = isForeignBefore && isForeignAfter ? COST.twoForeign : 0;
  return ofTwo + (edge.kind === 'unreadable' ? COST.besideUnreadable : 0);
}

/** The labelling of least cost, by dynamic programming along the file. `edges[i]` lies before run `i`. */
function cheapestLabels(edges: (Edge | null)[], costIfForeign: number[]): boolean[] {
  let costs = [0, costIfForeign[0]];
  const cameFromForeign = edges.map((edge, index) => {
    if (!edge) return [false, false];
    const [own, foreign] = costs;
    const ways = [false, true].map((label) => [
      own + edgeCost(edge, false, label),
      foreign + edgeCost(edge, true, label),
    ]);
    costs = [Math.min(...ways[0]), Math.min(...ways[1]) + costIfForeign[index]];
    return ways.map(([fromOwn, fromForeign]) => fromForeign < fromOwn);
  });
  const labels = new Array<boolean>(edges.length);
  for (let index = edges.length - 1, label = costs[1] < costs[0]; index >= 0; index--) {
    labels[index] = label;
    label = cameFromForeign[index][Number(label)];
  }
  return labels;
}

/** The runs that select a database out of turn: servers write each once, in ascending order, with all its keys. */
function outOfTurn(runs: Run[]): Set<Run> {
  const found = new Set<Run>();
  let last: { db: number; run: Run; left: number } | undefined;
  runs.forEach((run, index) => {
    for (const { db, isSelected, hint = 0, keys } of run.segments) {
      if (isSelected && last && last.run !== run) {
        if (db <= last.db) found.add(run).add(last.run);
        const comesLater = runs[index + 1]?.segments[0].keys ?? 0;
        if (last.left > 2 * run.keys + 16 && Math.abs(comesLater - last.left) < last.left / 2) found.add(run);
      }
      if (isSelected) last = { db, run, left: hint };
      if (last) last.left -= keys;
    }
  });
  return found;
}

/** By how many keys each database exceeds its size hint. */
function surpluses(runs: Run[]): Map<number, number> {
  const surplus = new Map<number, number>();
  for (const { db, hint, keys } of runs.flatMap((run) => run.segments)) {
    if (hint !== undefined && !surplus.has(db)) surplus.set(db, -hint);
    if (surplus.has(db)) surplus.set(db, (surplus.get(db) ?? 0) + keys);
  }
  return surplus;
}

class Judge {
  private readonly runs: Run[];
  private readonly edges: (Edge | null)[];
  private readonly outOfTurn: Set<Run>;
  private readonly surplus: Map<number, number>;
  private readonly total = { keys: 0, expired: 0 };
  /** The two runs of each repeat, and how far apart its copies stand. */
  private readonly pairs: { first: number; second: number; distance: number; repeat: Repeat }[];
  private readonly repeated: number[];

  constructor(
    private readonly probe: RecordProbe,
    private readonly found: Runs,
    private readonly gaps: Edges,
    repeats: Repeat[],
  ) {
    const runs = (this.runs = found.runs);
    this.edges = runs.map(({ gapBefore }) => gapBefore && gaps.of(gapBefore));
    this.outOfTurn = probe.habits.hasHints ? outOfTurn(runs) : new Set();
    this.surplus = surpluses(runs);
    for (const { keys, expired } of runs)
      this.total = { keys: this.total.keys + keys, expired: this.total.expired + expired };
    this.pairs = repeats
      .map((repeat) => ({
        repeat,
        first: indexAt(runs, repeat.first.start),
        second: indexAt(runs, repeat.second.start),
        distance: repeat.second.start - repeat.first.end,
      }))
      .filter(({ first, second }) => first !== second);
    this.repeated = runs.map(() => 0);
    for (const index of this.pairs.flatMap(({ first, second }) => [first, second])) this.repeated[index]++;
  }

  judge(isPlaced: boolean): Verdict {
    const { runs, edges } = this;
    const ownEvidence = runs.map((_, index) => this.contentEvidence(index, isPlaced));
    const labels = cheapestLabels(
      edges,
      runs.map((_, index) => this.costIfForeign(index, ownEvidence[index].length > 0)),
    );
    const blamed = this.blame(labels);
    const seamCount = edges.filter((edge) => edge?.kind === 'seam').length;
    const isOnlyBlock = seamCount === 2 && !runs.some(({ gapBefore }) => gapBefore?.foreign?.length);
    const verdict: Verdict = { foreign: [], doubtful: new Set(), loneSeams: [] };
    runs.forEach((run, index) => {
      const seams = [edges[index], edges[index + 1]].filter((edge) => edge?.kind === 'seam').length;
      const isEnclosed = labels[index] && seams === 2;
      const { copies, shifted } = blamed[index];
      const all = copies.length;
      const isMostlyRepeated = all >= Math.max(Math.min(2, run.keys || 1), MOSTLY_REPEATED * run.keys);
      const isAtBlocks = [edges[index], edges[index + 1]].every(
        (edge) => edge?.kind === 'seam' && edge.isAtBlock,
      );
      const fitsBlock = sizeOf(run) <= (isAtBlocks ? LARGEST_BLOCK : USUAL_BLOCK);
      // Among more seams, a few repeats may be those of a block that joins an own run with no break.
      const isShifted = shifted > 0 && shifted >= 0.9 * all && fitsBlock && isOnlyBlock;
      const mayBeStale = labels[index]
        ? seams > 0
        : seams === 2 && fitsBlock && !labels[index - 1] && !labels[index + 1];
      const evidence: ForeignEvidence[] = [...ownEvidence[index]];
      if (isMostlyRepeated || isShifted) evidence.unshift('repeated-keys');
      if (isEnclosed && evidence.length === 0 && this.hasOtherNames(index)) evidence.push('other-names');
      const isForeign =
        (isEnclosed && evidence.length > 0) ||
        this.isOtherSnapshot(index) ||
        (isPlaced && isMostlyRepeated && (seams > 0 || this.gaps.mayBeInsideKey(run)));
      // The block's end may have joined the true records with no break. Then its keys are dropped one by one.
      const isMixed =
        isForeign &&
        isMostlyRepeated &&
        !(isEnclosed && shifted >= 0.9 * all) &&
        this.hasOwnStreak(run, copies);
      if (
        isForeign &&
        !isMixed &&
        !this.holdsEnd(index) &&
        (index > 0 || 4 * sizeOf(run) < this.probe.source.size)
      )
        verdict.foreign.push({ run, evidence: seams === 2 ? ['seams', ...evidence] : evidence });
      else if (isForeign || isMostlyRepeated || mayBeStale) verdict.doubtful.add(run);
    });
    return { ...verdict, loneSeams: this.loneSeams(verdict) };
  }

  private loneSeams({ foreign, doubtful }: Verdict): Verdict['loneSeams'] {
    const stale = new Set([...doubtful, ...foreign.map(({ run }) => run)]);
    return this.edges.flatMap((edge, index) => {
      const [before, after] = [this.runs[index - 1], this.runs[index]];
      if (edge?.kind !== 'seam' || edge.surprise < TELLING_SEAM || stale.has(before) || stale.has(after))
        return [];
      return { before, after, reach: edge.isAtBlock ? UNSEEN_REACH : BLOCK };
    });
  }

  /** Whether the run has many keys in a row that are none of these copies. */
  private hasOwnStreak(run: Run, copies: Copy[]): boolean {
    const starts = new Set(copies.map(({ start }) => start));
    const decoder = this.probe.newDecoder();
    let streak = 0;
    // The keys after a select may have their other copies in a database that is not known yet.
    const segments = selectsOf(run).length > 0 ? [] : run.segments;
    forEachName(
      decoder,
      segments,
      () => (streak = starts.has(decoder.recordStart) ? 0 : streak + 1) < OWN_STREAK,
    );
    return streak === OWN_STREAK;
  }

  private holdsEnd(index: number): boolean {
    return index === this.runs.length - 1 && this.found.end !== null;
  }

  private shareRepeated(index: number): number {
    return Math.min(1, this.repeated[index] / Math.max(1, this.runs[index].keys));
  }

  private costIfForeign(index: number, hasEvidence: boolean): number {
    const ofSize = Math.log2(1 + sizeOf(this.runs[index]) / USUAL_BLOCK);
    const ofPlace = index === 0 || this.holdsEnd(index) ? COST.fileEdge : 0;
    const against = (hasEvidence || this.repeated[index] > 0 ? 5 : 0) + 4 * this.shareRepeated(index);
    return COST.foreignRun + ofSize + ofPlace - against;
  }

  /**
   * For each run, which of its keys are the stale copy of a key in another run. A block from a dump in the same
   * order is `shifted` against this one. If by less than its length, it repeats only a few keys, directly beside it.
   */
  private blame(labels: boolean[]): { copies: Copy[]; shifted: number }[] {
    const blamed = this.runs.map(() => ({ copies: [] as Copy[], distances: [] as number[] }));
    const isInner = (index: number): boolean => index > 0 && !this.holdsEnd(index);
    for (const { first, second, distance, repeat } of this.pairs) {
      const [a, b] = [first, second].map((index) => this.shareRepeated(index));
      const denser = a > b ? first : second;
      const isPlain = isInner(denser) && Math.max(a, b) >= Math.max(MOSTLY_REPEATED, 2 * Math.min(a, b));
      const index = isPlain || labels[first] === labels[second] ? denser : labels[first] ? first : second;
      const gap = second === first + 1 && this.runs[second].gapBefore;
      blamed[index].copies.push(index === first ? repeat.first : repeat.second);
      if (gap) blamed[index].distances.push(distance - sizeOf(gap));
    }
    return blamed.map(({ copies, distances }, index) => {
      // The copies of a shifted block stand as far apart as all of them are long, but for the keys that came or went.
      const run = this.runs[index];
      const shift = copies.reduce(
        (sum, copy) => sum + sizeOf(copy),
        (FEW * sizeOf(run)) / Math.max(1, run.keys),
      );
      return { copies, shifted: distances.filter((distance) => distance <= FEW * shift).length };
    });
  }

  /** It has a header of its own, or ends exactly as a snapshot that is stored in a value does. */
  private isOtherSnapshot(index: number): boolean {
    const gap = this.runs[index + 1]?.gapBefore;
    const endsValue = gap && gap.end - gap.start === TRAILER_SIZE && this.gaps.beginsWithEndMark(gap);
    return (
      index > 0 &&
      (Boolean(endsValue) || (this.runs[0].savedAt !== null && this.runs[index].savedAt !== null))
    );
  }

  /** Whether the run's two gaps are the only ones in its database, and so the only ones to explain a surplus. */
  private hasOnlyGaps(index: number): boolean {
    const hasSelect = (run: Run | undefined): boolean => run !== undefined && selectsOf(run).length > 0;
    const { runs } = this;
    return hasSelect(runs[index - 1]) && (hasSelect(runs[index + 1]) || this.holdsEnd(index + 1));
  }

  private contentEvidence(index: number, isPlaced: boolean): ForeignEvidence[] {
    const run = this.runs[index];
    const { keys, expired } = this.total;
    const surplus = this.surplus.get(run.segments[0].db) ?? 0;
    const gapAfter = this.runs[index + 1]?.gapBefore;
    const endsOtherSnapshot =
      gapAfter && sizeOf(run) <= LARGEST_BLOCK && this.gaps.beginsWithEndMark(gapAfter);
    const shareExpiredElsewhere = (expired - run.expired + 1) / (keys - run.keys + 1);
    const signs: [ForeignEvidence, unknown][] = [
      // A stale block takes the place of about as many keys as it brings. A larger surplus is a lost select.
      [
        'surplus',
        isPlaced &&
          surplus > 0 &&
          surplus <= 0.75 * run.keys &&
          sizeOf(run) <= LARGEST_BLOCK &&
          this.hasOnlyGaps(index),
      ],
      ['expired-keys', run.expired >= 3 && run.expired > 8 * shareExpiredElsewhere * run.keys],
      ['database-order', this.outOfTurn.has(run)],
      ['other-snapshot', this.isOtherSnapshot(index) || endsOtherSnapshot],
    ];
    return signs.filter(([, isSeen]) => isSeen).map(([sign]) => sign);
  }

  /** Keys are stored in no order, so those of one database look the same all along. */
  private hasOtherNames(index: number): boolean {
    const [before, run, after] = this.runs.slice(index - 1, index + 2);
    if (run.keys < 4 || selectsOf(run).length > 0) return false;
    const decoder = this.probe.newDecoder();
    const sample = (segments: Run['segments']): Span[] => {
      const names: Span[] = [];
      forEachName(decoder, segments, (name) => names.push(Span.of(name.copy())) < NAMES_SAMPLED);
      return names;
    };
    const shapes = new KeyShapes();
    for (const name of sample(before.segments.slice(-1))) shapes.learn(name);
    const shareFamiliar = (names: Span[]): number =>
      names.filter((name) => shapes.isFamiliar(name)).length / names.length;
    return (
      shareFamiliar(sample(after.segments.slice(0, 1))) >= 0.9 && shareFamiliar(sample(run.segments)) <= 0.1
    );
  }
}

/** `isPlaced`: the databases are settled, so a surplus or names that repeat do not stand for a lost select. */
export const judgeRuns = (
  probe: RecordProbe,
  found: Runs,
  edges: Edges,
  repeats: Repeat[],
  isPlaced: boolean,
): Verdict => new Judge(probe, found, edges, repeats).judge(isPlaced);
