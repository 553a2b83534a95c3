import type { Source } from '../../../io/source.js';
import { LAYOUTS, type Layout } from '../../format.js';
import { hasBoundary, SECTOR } from '../sectors.js';
import { countOf } from './members.js';
import { MemberReader } from './member-reader.js';
import { risingScores, swappedStreaks } from './misplaced.js';

const SAMPLE = 16;

/** Only strings of about one size can change places and leave the count right. */
function hasEvenPairs(members: MemberReader, start: number): boolean {
  let [fields, values] = [0, 0];
  for (
    let [left, pair] = [SAMPLE, members.read(start)];
    pair && left > 0;
    pair = members.read(pair.end), left--
  )
    [fields, values] = [fields + pair.split - pair.start, values + pair.end - pair.split];
  return fields < 2 * values && values < 2 * fields;
}

/** Finds the keys that read well with a stale block in them, which has brought as many elements as it took. */
export class SpliceFinder {
  private readonly readers = new Map<Layout, MemberReader>();
  /** The verdict that was reached last, as a search asks again and again. */
  private last = { valueStart: -1, isSpliced: false };

  constructor(private readonly source: Source) {}

  isSpliced({
    layout,
    valueStart,
    valueEnd,
  }: {
    layout: Layout;
    valueStart: number;
    valueEnd: number;
  }): boolean {
    if (valueEnd - valueStart < 4 * SECTOR || (layout !== LAYOUTS.hash && layout !== LAYOUTS.zset))
      return false;
    if (this.last.valueStart !== valueStart)
      this.last = { valueStart, isSpliced: this.judge(layout, valueStart, valueEnd) };
    return this.last.isSpliced;
  }

  private judge(layout: Layout, valueStart: number, end: number): boolean {
    const members = this.readers.get(layout) ?? new MemberReader(this.source, layout);
    this.readers.set(layout, members);
    const stored = countOf(this.source, { layout, valueStart });
    if (!stored) return false;
    const runs = [{ start: stored.end, end, count: stored.count }];
    if (layout === LAYOUTS.hash)
      return hasEvenPairs(members, stored.end) && swappedStreaks(members, runs).length > 0;
    const rises = risingScores(members, runs);
    return rises.length > 0 && rises.every((rise) => hasBoundary(2 * rise.start - rise.end, rise.end));
  }
}
