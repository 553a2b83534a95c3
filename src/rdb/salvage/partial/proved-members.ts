// Chooses, of the elements that look right, those that nothing puts in doubt. One that is left out is reported as
// missing, and one that is wrong would pass for data.
import type { Source } from '../../../io/source.js';
import { merged, widened, type Range } from '../../../model/range.js';
import type { KeyHead } from '../reading.js';
import { hasBoundary, UNSEEN_REACH, type SectorJudge } from '../sectors.js';
import { countIn, ownRuns, type ElementRun } from './element-runs.js';
import { MemberReader } from './member-reader.js';
import { MemberWalker, type Count, type WalkedRun } from './members.js';
import { denseBlocks, repeatedMembers, risingScores, swappedStreaks } from './misplaced.js';
import { SeamJudge, type Break } from './seams.js';

/** Each cut can bring more repeats to light. So many rounds that all find some leave nothing to trust. */
const MOST_ROUNDS = 4;
const FEW = 16;

/** What is known of a damaged key. `source` ends where the key ends at the latest. */
export interface DamagedCollection {
  sectors: SectorJudge;
  source: Source;
  head: KeyHead;
  stored: Count;
  /** Null if the file ends in the key. */
  keyEnd: number | null;
  /** The checksum holds, so no element is left from an earlier file. */
  isVouchedFor: boolean;
}

/** The runs without the elements that touch one of the ranges. The first run stays, if need be empty. */
function without(members: MemberReader, runs: ElementRun[], ranges: Range[]): ElementRun[] {
  if (ranges.length === 0) return runs;
  const cuts = merged(ranges);
  const pieces = [{ start: runs[0].start, end: runs[0].start, count: 0 }];
  let next = 0;
  for (const { start, end } of members.membersOf(runs)) {
    while (next < cuts.length && cuts[next].end <= start) next++;
    if (next < cuts.length && cuts[next].start < end) continue;
    const last = pieces[pieces.length - 1];
    if (last.end === start) [last.end, last.count] = [end, last.count + 1];
    else pieces.push({ start, end, count: 1 });
  }
  return pieces;
}

class Prover {
  private readonly walker: MemberWalker;
  private readonly members: MemberReader;

  constructor(private readonly key: DamagedCollection) {
    this.walker = new MemberWalker(key.source, key.head, key.keyEnd === null);
    this.members = this.walker.reader;
  }

  prove(): ElementRun[] {
    const { key, walker, members } = this;
    const found = walker.runs(key.stored);
    if (countIn(found) === 0) return [];
    const { meanSize, largest } = walker.model;
    const slack = Math.ceil(meanSize + Math.min(largest, 3 * meanSize));
    const breaks = this.breaksIn(found, slack);
    const read = found.map((run) => this.inStepWithEnd(run));
    // A sorted set is in the same order in every dump.
    const stale =
      key.head.layout.type === 'zset' ? [] : denseBlocks(repeatedMembers(members, read), meanSize);
    const doubted = [...stale, ...new SeamJudge(key.source, key.sectors, slack).doubtedAround(breaks, stale)];
    let runs = without(members, read, doubted);
    for (let round = 0; round < MOST_ROUNDS; round++) {
      runs = ownRuns(this.inStep(runs), key.stored.count, key.keyEnd);
      const signs = [
        ...repeatedMembers(members, runs).flat(),
        ...risingScores(members, runs),
        ...(walker.maySwap ? swappedStreaks(members, runs) : []),
      ];
      if (signs.length === 0) return this.isUnexplained(found, runs) ? [] : runs;
      runs = without(
        members,
        runs,
        signs.map((sign) => widened(sign, UNSEEN_REACH)),
      );
    }
    return [];
  }

  private breaksIn(runs: WalkedRun[], slack: number): Break[] {
    const { key, walker, members } = this;
    const breaks = runs.flatMap(({ stop }, index): Break[] => {
      const next = runs.at(index + 1);
      // A first run that was too short to learn from is found again by the search.
      if (next && stop === key.stored.end && next.found - stop < slack) return [];
      if (next) return [{ start: stop, end: next.found, isLast: false }];
      const rest = key.source.size - stop;
      const isOver = key.keyEnd === null ? rest < walker.model.longest : this.readsToEnd(stop);
      return isOver ? [] : [{ start: stop, end: key.source.size, isLast: true }];
    });
    const strays = walker.strays.filter(({ start }) => hasBoundary(start - slack, start + 1));
    const rises = runs.flatMap((run) => risingScores(members, [run]));
    const unbroken = merged([...strays, ...rises].map((each) => widened(each, slack)));
    return [...breaks, ...unbroken.map((each) => ({ ...widened(each, -slack), isLast: false }))].sort(
      (a, b) => a.start - b.start,
    );
  }

  /** Whether a few elements, however odd, lead from `offset` to the end of the key. */
  private readsToEnd(offset: number): boolean {
    for (let [at, left] = [offset, FEW]; left > 0; left--) {
      if (at === this.key.keyEnd || this.isOneShort(at)) return true;
      at = this.members.read(at)?.end ?? at;
    }
    return false;
  }

  /** Whether a single string stands from `offset` to the end of a hash that may be read out of step. */
  private isOneShort(offset: number): boolean {
    return this.walker.maySwap && this.members.endOfStringAt(offset) === this.key.keyEnd;
  }

  /** A later run that leaves one string over at the end of the key has taken values for fields. */
  private inStepWithEnd(run: ElementRun): ElementRun {
    const { members, key } = this;
    if (run.start === key.stored.end || key.keyEnd === null || !this.walker.maySwap) return run;
    // The walk has left out the last element before the string that is left over.
    const last = members.read(run.end);
    const count = this.isOneShort(run.end)
      ? run.count
      : last && this.isOneShort(last.end)
        ? run.count + 1
        : 0;
    const start = members.endOfStringAt(run.start);
    return count > 0 && start !== null ? { start, end: key.keyEnd, count } : run;
  }

  /** Where values can pass for fields, only the key's start, its end, or elements of one size show which is which. */
  private inStep(runs: ElementRun[]): ElementRun[] {
    const { stored, keyEnd } = this.key;
    const { maySwap, model } = this.walker;
    if (!maySwap) return runs;
    const size = model.largest;
    if (model.isEven && keyEnd === stored.end + stored.count * size) {
      return runs.flatMap((run) => {
        const start =
          (run.start - stored.end) % size === 0 ? run.start : this.members.endOfStringAt(run.start);
        if (start === null || (start - stored.end) % size !== 0) return [];
        const count = Math.floor((run.end - start) / size);
        return count > 0 || start === stored.end ? { start, end: start + count * size, count } : [];
      });
    }
    return runs
      .map((run) => this.inStepWithEnd(run))
      .filter(({ start, end }) => start === stored.end || end === keyEnd);
  }

  /** The key reads from its start to its end with the wrong count, and nothing shows where it went wrong. */
  private isUnexplained(found: WalkedRun[], kept: ElementRun[]): boolean {
    const { stored, keyEnd } = this.key;
    const [{ stop, count }] = found;
    const isAtEnd = keyEnd !== null && this.readsToEnd(stop);
    return (
      countIn(kept) > stored.count ||
      (isAtEnd && (stop !== keyEnd || count !== stored.count) && kept[0].count > count - FEW)
    );
  }
}

/** All elements but the later copies of a name. Null if one does not read. */
function distinctMembers({ source, head, stored }: DamagedCollection): ElementRun[] | null {
  const members = new MemberReader(source, head.layout);
  const run = { start: stored.end, end: stored.end, count: 0 };
  for (; run.count < stored.count; run.count++) {
    const member = members.read(run.end);
    if (!member) return null;
    run.end = member.end;
  }
  const later = repeatedMembers(members, [run]).map(([, copy]) => copy);
  return without(members, [run], later);
}

/** The elements to keep of a damaged set, sorted set, hash or old list. */
export const provedMembers = (key: DamagedCollection): ElementRun[] =>
  (key.isVouchedFor ? distinctMembers(key) : null) ?? new Prover(key).prove();
