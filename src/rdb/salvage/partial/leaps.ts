// Finds a garbage length in a small collection. It leaps over true records, and the key still reads well if it lands
// among strings.
import { readRange, type Source } from '../../../io/source.js';
import type { Range } from '../../../model/range.js';
import { Span } from '../../../model/span.js';
import type { SnapshotDecoder } from '../../decode/decoder.js';
import { DecodeFault } from '../../decode/fault.js';
import { isText, type KeyShapes } from '../key-shapes.js';
import { SECTOR } from '../sectors.js';
import type { ElementRun } from './element-runs.js';
import type { MemberReader } from './member-reader.js';

/** In a larger key, the elements that a leap passes over are then missing from the count, and the key breaks. */
const MOST_ELEMENTS = 512;
/** Garbage gives lengths of 14 bits. A hash's element has two. */
const LONGEST_LEAP = 2 << 14;
const OUTLIER = 8;
/** Keys in a row, if they end just where the collection does. The end of a true value can read as a key or two. */
const LEAST_IN_STEP = 8;

export class LeapFinder {
  private readonly name = new Span();

  /** Nothing else may use `decoder`. */
  constructor(
    private readonly source: Source,
    private readonly shapes: KeyShapes,
    private readonly decoder: SnapshotDecoder,
  ) {}

  hasLeap(members: MemberReader, elements: ElementRun): boolean {
    if (elements.count > MOST_ELEMENTS) return false;
    let largest = 0;
    for (const member of members.membersOf([elements])) {
      const size = member.end - member.start;
      const isOutlier = size > Math.max(2 * SECTOR, OUTLIER * largest) && size <= LONGEST_LEAP;
      if (isOutlier && member.binary !== 0 && this.keysLeave(member, elements.end)) return true;
      largest = Math.max(largest, size);
    }
    return false;
  }

  /** Whether keys begin in the element and go on beyond it. Those of a snapshot in a value stop inside it. */
  private keysLeave({ start, end }: Range, keyEnd: number): boolean {
    const { decoder, name, shapes } = this;
    const bytes = readRange(this.source, start, end);
    for (let at = 0; at + 2 < bytes.length; at++) {
      const nameEnd = at + 2 + bytes[at + 1];
      if (!decoder.layouts[bytes[at]] || bytes[at + 1] >= 64 || nameEnd > bytes.length) continue;
      if (!isText(name.point(bytes, at + 2, nameEnd)) || !shapes.isFamiliar(name)) continue;
      const row = this.keysFrom(start + at, end);
      if (row.end >= end && row.count >= (row.end === keyEnd ? LEAST_IN_STEP : 2) && this.isKeyAt(row.end))
        return true;
      if (row.count > 1) at = row.end - start - 1;
    }
    return false;
  }

  private keysFrom(start: number, limit: number): { end: number; count: number } {
    let [end, count] = [start, 0];
    for (; end < limit && this.isKeyAt(end); count++) end = this.decoder.reader.offset;
    return { end, count };
  }

  private isKeyAt(offset: number): boolean {
    const { decoder } = this;
    try {
      decoder.reader.seek(offset);
      return decoder.next() === 'key' && this.shapes.isFamiliar(decoder.key.name);
    } catch (error) {
      if (!(error instanceof DecodeFault)) throw error;
      return false;
    }
  }
}
