// Finds the readable elements of a set, a sorted set, a hash or an old list, which are stored with no frame.
//
// It reads from the first element on, and learns what they look like. Where they stop looking like that, it leaves out
// the last one too, and searches for the next offset from which a row of elements looks right again.
import { skipZeros, type Source } from '../../../io/source.js';
import { DecodeFault } from '../../decode/fault.js';
import { RdbReader } from '../../decode/rdb-reader.js';
import { LAYOUTS } from '../../format.js';
import type { KeyHead } from '../reading.js';
import { hasPlainMembers, MemberReader, type Member } from './member-reader.js';
import { MemberModel } from './member-model.js';
import type { ElementRun } from './element-runs.js';

/** Elements in a row that have to look right. */
const ROW = 8;
/** The same, where there are too few to learn from, and a row has to speak for itself. */
const UNIFORM_ROW = 24;
const MOST_ODD_IN_ROW = 2;
const SAMPLE = 1000;

/** Where a collection's count stands, and what it says. */
export interface Count {
  count: number;
  start: number;
  end: number;
}

export function countOf(
  source: Source,
  { layout, valueStart }: Pick<KeyHead, 'layout' | 'valueStart'>,
): Count | null {
  const reader = new RdbReader(source, 64);
  // The earliest of its fields' expiries comes first.
  const start = valueStart + (layout === LAYOUTS['hash-expiring'] ? 8 : 0);
  try {
    reader.seek(start);
    return { count: reader.length(), start, end: reader.offset };
  } catch (error) {
    if (!(error instanceof DecodeFault)) throw error;
    return null;
  }
}

export interface LearnedMembers {
  reader: MemberReader;
  model: MemberModel;
  count: number;
  /** The offset of the first. */
  first: number;
}

/** What the first elements of a key are like. */
export function learnedMembers(source: Source, head: KeyHead): LearnedMembers | null {
  const stored = hasPlainMembers(head.layout) && countOf(source, head);
  if (!stored) return null;
  const [reader, model] = [new MemberReader(source, head.layout), new MemberModel()];
  let member = reader.read(stored.end);
  for (; member && model.count < Math.min(SAMPLE, stored.count); member = reader.read(member.end)) {
    if (model.isBroken(member)) break;
    model.learn(member);
  }
  return { reader, model, count: stored.count, first: stored.end };
}

/** How many elements in a row from `start` are like the model's, up to `ROW`. The end of the source counts in full. */
function rowAt(reader: MemberReader, model: MemberModel, start: number): number {
  let count = 0;
  for (let at = start; count < ROW; count++) {
    if (at === reader.source.size && count > 1) return ROW;
    const member = reader.read(at, model.longest);
    if (!member || model.isOdd(member)) break;
    at = member.end;
  }
  return count;
}

/** Whether more of a key's elements follow its end. Then damage has put more or smaller ones in the place of its own. */
export function goesOnAfter(source: Source, head: KeyHead | null, end: number): boolean {
  const learned = head && learnedMembers(source, head);
  if (!learned?.model.isUniform) return false;
  const { reader, model } = learned;
  return [end, reader.endOfStringAt(end)].some((at) => at !== null && rowAt(reader, model, at) >= ROW / 2);
}

/** Elements in a row that look right, less one at each end that damage may have touched. */
export interface WalkedRun extends ElementRun {
  /** Where the elements began to look right, and where they stopped. */
  found: number;
  stop: number;
}

export class MemberWalker {
  model = new MemberModel();
  readonly reader: MemberReader;
  /** Elements in the runs that were unlike those before them. */
  private readonly odd: { member: Member; isDrift: boolean }[] = [];
  /** It is a hash whose values can pass for fields, or whose model was learned after a hole. */
  maySwap = false;

  /** `source` ends where the key ends at the latest. `isCut`: with the file, and so inside any element. */
  constructor(
    private readonly source: Source,
    private readonly head: KeyHead,
    private readonly isCut: boolean,
  ) {
    this.reader = new MemberReader(source, head.layout);
  }

  /** The first begins with the key's first element, and may be empty. */
  runs({ count, end: first }: Count): WalkedRun[] {
    let run: WalkedRun | null = this.walk(first, count);
    const { reader, source } = this;
    // Too few were read to know garbage from them, so only zeros or the end of the file show where it begins.
    const isEdgeSeen =
      reader.isAtZeros(run.stop) || (this.isCut && source.size - run.stop < this.model.longest);
    if (this.model.count < 2 * ROW && !isEdgeSeen && run.count < count) {
      run = { start: first, end: first, count: 0, found: first, stop: first };
      this.model = new MemberModel();
    }
    this.maySwap = this.readsSwapped(first);
    const runs = [run];
    for (let left = count - run.count; left > 0 && (run = this.walkAfter(run.stop, left)); left -= run.count)
      if (run.count > 0) runs.push(run);
    return runs;
  }

  /** The elements that fit so badly that they may be garbage, after which the reading fell into step again. */
  get strays(): Member[] {
    const { odd, model } = this;
    return odd.filter(({ member, isDrift }) => isDrift || model.isStray(member)).map(({ member }) => member);
  }

  private walk(start: number, most: number): WalkedRun {
    const { reader, model, source } = this;
    const run = { start, end: start, count: 0 };
    const recent: { member: Member; isOdd: boolean }[] = [];
    const accept = (): void => {
      const [{ member, isOdd }] = recent.splice(0, 1);
      if (isOdd) this.learnOdd(member, false);
      [run.end, run.count] = [member.end, run.count + 1];
    };
    let [at, odd] = [start, 0];
    let member: Member | null = null;
    for (; at < source.size && odd <= MOST_ODD_IN_ROW; at = member.end) {
      // A stale block may bring more elements than it took.
      if (run.count + recent.length === most) {
        if (!this.goesOnAt(at)) break;
        most = Infinity;
      }
      member = reader.read(at);
      if (!member || model.isBroken(member)) break;
      const isOdd = model.isOdd(member);
      if (isOdd) odd++;
      else model.learn(member);
      recent.push({ member, isOdd });
      if (odd > MOST_ODD_IN_ROW && this.isDriftAt(member)) {
        for (const each of recent.filter(({ isOdd }) => isOdd)) {
          this.learnOdd(each.member, true);
          each.isOdd = false;
        }
        odd = 0;
      }
      if (recent.length <= ROW) continue;
      if (recent[0].isOdd) odd--;
      accept();
    }
    const isAtCut = this.isCut && !member && source.size - at < model.longest && !reader.isAtZeros(at);
    // A full count does not vouch for the last element: damage may begin in it and leave its length alone.
    const isOver = isAtCut || at === source.size;
    // The damage began before it showed: in the element before the first odd one.
    const firstOdd = recent.findIndex(({ isOdd }) => isOdd);
    const sound = isOver && odd <= 1 ? recent.length : (firstOdd < 0 ? recent.length : firstOdd) - 1;
    const stop = isOver && odd <= 1 ? at : (recent[firstOdd]?.member.start ?? at);
    for (let i = 0; i < sound; i++) accept();
    return { ...run, found: start, stop };
  }

  private learnOdd(member: Member, isDrift: boolean): void {
    if (this.model.isStray(member)) this.odd.push({ member, isDrift });
    this.model.learn(member);
  }

  private goesOnAt(at: number): boolean {
    return this.model.hasEnough && rowAt(this.reader, this.model, at) >= ROW / 2;
  }

  /** Elements drift, as numbers that gain a digit do. Garbage does not go on evenly, but a hash read out of step does. */
  private isDriftAt({ start, split }: Member): boolean {
    const isOutOfStep = this.head.layout === LAYOUTS.hash && rowAt(this.reader, this.model, split) === ROW;
    return !isOutOfStep && this.uniformRowAt(start, this.model) !== null;
  }

  private walkAfter(stop: number, most: number): WalkedRun | null {
    const { reader } = this;
    const isRow = (at: number): boolean => rowAt(reader, this.model, at) === ROW;
    const known = this.model.hasEnough ? this.search(stop, isRow) : null;
    const uniform = known === null ? this.search(stop, (at) => this.learnIfUniform(at)) : null;
    const found = known ?? (uniform === null ? null : this.search(uniform - 1, isRow));
    const first = found === null ? null : reader.read(found);
    if (!first) return null;
    this.maySwap ||= this.head.layout === LAYOUTS.hash && (known === null || this.readsSwapped(first.start));
    // The first of the row may be garbage that happens to end where an element begins.
    return { ...this.walk(first.end, most), found: first.start };
  }

  /** Whether the values in a row of fields would often pass for fields, with the next fields as their values. */
  private readsSwapped(start: number): boolean {
    const { reader, model } = this;
    if (this.head.layout !== LAYOUTS.hash) return false;
    let [tried, passing] = [0, 0];
    for (
      let field = reader.read(start);
      field && tried < UNIFORM_ROW;
      field = reader.read(field.end), tried++
    ) {
      const swapped = reader.read(field.split, model.longest);
      if (swapped && !model.isOdd(swapped)) passing++;
    }
    return 3 * passing >= tried;
  }

  private search(after: number, isStart: (offset: number) => boolean): number | null {
    for (let at = after + 1; at < this.source.size; at++) {
      if (this.reader.isAtZeros(at)) at = Math.max(at, skipZeros(this.source, at) - 2);
      else if (isStart(at)) return at;
    }
    return null;
  }

  /** The elements from `start` on, if they are much like each other, and not broken by the standard of `known`. */
  private uniformRowAt(start: number, known: MemberModel): { row: MemberModel; end: number } | null {
    const row = new MemberModel();
    let end = start;
    for (let { longest } = known; row.count < UNIFORM_ROW;) {
      const member = this.reader.read(end, longest);
      if (!member || known.isBroken(member)) return null;
      row.learn(member);
      [end, longest] = [member.end, Math.min(longest, 16 * row.meanSize + 256)];
    }
    return row.isUniform ? { row, end } : null;
  }

  /** After a uniform row, takes a new model from the next elements, which are in step by then. */
  private learnIfUniform(start: number): boolean {
    const uniform = this.uniformRowAt(start, this.model);
    if (!uniform) return false;
    const { row, end } = uniform;
    const model = new MemberModel();
    let member = this.reader.read(end, row.longest);
    for (
      ;
      member && model.count < SAMPLE && !model.isBroken(member);
      member = this.reader.read(member.end, row.longest)
    )
      model.learn(member);
    this.model = model.count > row.count ? model : row;
    return true;
  }
}
