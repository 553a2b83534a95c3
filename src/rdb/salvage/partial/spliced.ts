import type { Source } from '../../../io/source.js';
import type { SnapshotDecoder } from '../../decode/decoder.js';
import { LAYOUTS, type Layout } from '../../format.js';
import { isText, type KeyShapes } from '../key-shapes.js';
import { hasBoundary, SECTOR } from '../sectors.js';
import type { ElementRun } from './element-runs.js';
import { LeapFinder } from './leaps.js';
import { countOf } from './members.js';
import { MemberReader } from './member-reader.js';
import { risingScores, swappedStreaks } from './misplaced.js';

const SAMPLE = 16;
const SPLICEABLE = [LAYOUTS.set, LAYOUTS.hash, LAYOUTS.zset, LAYOUTS['hash-expiring']];
const LONGEST_LIKELY_FIELD = 1024;
/** In bits. */
const UNLIKELY = 24;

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

/**
 * A string key reads as a field that does not expire, so a hash that a stale block has left short of fields takes
 * the keys after it. Its order is random, so fields that are named as keys do not all stand at its end.
 */
function endsWithKeys(members: MemberReader, runs: ElementRun[], shapes: KeyShapes): boolean {
  let [own, streak, surprise, hasKeyName] = [0, 0, 0, false];
  for (const { start } of members.membersOf(runs)) {
    const name = members.nameAt(start);
    const isKeyName = name !== null && shapes.isFamiliar(name);
    if (own === 0 && isKeyName) return false;
    if (!(hasKeyName ||= isKeyName)) own++;
    streak = isKeyName ? streak + 1 : 0;
    surprise = isKeyName ? surprise + Math.log2(1 + own / streak) : 0;
  }
  return surprise > UNLIKELY;
}

/** Letters read as lengths of several KB, so a reading that is out of step leaps over other records. */
function hasGarbledName(members: MemberReader, runs: ElementRun[]): boolean {
  let isFirst = true;
  for (const { start } of members.membersOf(runs)) {
    const name = members.nameAt(start);
    if (name && (isFirst || name.length > LONGEST_LIKELY_FIELD) && !isText(name)) return !isFirst;
    isFirst = false;
  }
  return false;
}

/** Finds the keys that read well although a stale block lies in them. */
export class SpliceFinder {
  private readonly readers = new Map<Layout, MemberReader>();
  private readonly leaps: LeapFinder;
  /** The verdict that was reached last, as a search asks again and again. */
  private last = { valueStart: -1, learned: 0, isSpliced: false };

  constructor(
    private readonly source: Source,
    private readonly shapes: KeyShapes,
    decoder: SnapshotDecoder,
  ) {
    this.leaps = new LeapFinder(source, shapes, decoder);
  }

  isSpliced({
    layout,
    valueStart,
    valueEnd,
  }: {
    layout: Layout;
    valueStart: number;
    valueEnd: number;
  }): boolean {
    if (valueEnd - valueStart < 4 * SECTOR || !SPLICEABLE.includes(layout)) return false;
    const { learned } = this.shapes;
    if (this.last.valueStart !== valueStart || this.last.learned !== learned)
      this.last = { valueStart, learned, isSpliced: this.judge(layout, valueStart, valueEnd) };
    return this.last.isSpliced;
  }

  private judge(layout: Layout, valueStart: number, end: number): boolean {
    const members = this.readers.get(layout) ?? new MemberReader(this.source, layout);
    this.readers.set(layout, members);
    const stored = countOf(this.source, { layout, valueStart });
    if (!stored) return false;
    const runs = [{ start: stored.end, end, count: stored.count }];
    if (this.leaps.hasLeap(members, runs[0])) return true;
    if (layout === LAYOUTS['hash-expiring'])
      return hasGarbledName(members, runs) || endsWithKeys(members, runs, this.shapes);
    if (layout === LAYOUTS.hash)
      return hasEvenPairs(members, stored.end) && swappedStreaks(members, runs).length > 0;
    const rises = risingScores(members, runs);
    return rises.length > 0 && rises.every((rise) => hasBoundary(2 * rise.start - rise.end, rise.end));
  }
}
