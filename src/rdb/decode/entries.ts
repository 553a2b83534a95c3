import { RecentViews } from '../../io/recent-views.js';
import { hashOfWords } from '../../model/hash.js';
import { parseDouble, parsePlainDecimal, readInt64LE, type Int64 } from '../../model/numbers.js';
import { NO_BYTES, Span } from '../../model/span.js';

/** Values of `ends` that mark an integer: in `starts` itself, or as 8 bytes at that index. */
export const INT32 = -1;
export const INT64 = -2;
/** Small, since every RESTORE in a log gets a decoder of its own. */
const FIRST_CAPACITY = 16;
/** With many to spare, a search seldom meets another entry. */
const FEWEST_SLOTS = 512;
const LAST_MARK = 2 ** 30;

/** The entries of one packed container, whichever its encoding. Reused from one container to the next. */
export class Entries {
  buffer: Buffer = NO_BYTES;
  count = 0;
  starts = new Int32Array(FIRST_CAPACITY);
  ends = new Int32Array(FIRST_CAPACITY);
  private slots = new Int32Array(FIRST_CAPACITY);
  /** Grows with each search for duplicates, and marks the slots of that search, so that none has to be cleared. */
  private firstMark = 1;
  private readonly views = new RecentViews();
  private readonly left = new Span();
  private readonly right = new Span();

  reset(buffer: Buffer): void {
    this.buffer = buffer;
    this.count = 0;
  }

  push(start: number, end: number): void {
    if (this.count === this.starts.length) this.grow();
    this.starts[this.count] = start;
    this.ends[this.count++] = end;
  }

  isInteger(index: number): boolean {
    return this.ends[index] < 0;
  }

  /** For an entry that `isInteger`. */
  integer(index: number): Int64 {
    return this.ends[index] === INT32 ? this.starts[index] : readInt64LE(this.buffer, this.starts[index]);
  }

  /** The entry as clients see it. */
  text(index: number, span: Span): Span {
    const end = this.ends[index];
    return end < 0 ? span.setInteger(this.integer(index)) : span.point(this.buffer, this.starts[index], end);
  }

  /** NaN unless the entry is a number. */
  score(index: number): number {
    return this.isInteger(index) ? Number(this.integer(index)) : parseDouble(this.text(index, this.left));
  }

  /** The score to within a few units in the last place, several times faster where it has many digits. */
  roughScore(index: number): number {
    const end = this.ends[index];
    const rough = end < 0 ? NaN : parsePlainDecimal(this.buffer, this.starts[index], end, 22);
    return Number.isNaN(rough) ? this.score(index) : rough;
  }

  compare(first: number, second: number): number {
    return this.text(first, this.left).compare(this.text(second, this.right));
  }

  /** Whether any two of every `step`-th entry are equal. */
  hasDuplicates(step: number): boolean {
    const { count, starts, ends } = this;
    if (count <= step) return false;
    const mask = -1 >>> Math.clz32(Math.max(FEWEST_SLOTS - 1, (4 * count) / step));
    if (this.slots.length <= mask || this.firstMark > LAST_MARK - count) {
      this.slots = new Int32Array(mask + 1);
      this.firstMark = 1;
    }
    const { slots, firstMark } = this;
    const view = this.views.of(this.buffer);
    this.firstMark += count;
    for (let index = 0; index < count; index += step) {
      const end = ends[index];
      let slot = (end < 0 ? this.hashOfInteger(index) : hashOfWords(view, starts[index], end)) & mask;
      for (; slots[slot] >= firstMark; slot = (slot + 1) & mask)
        if (this.compare(index, slots[slot] - firstMark) === 0) return true;
      slots[slot] = firstMark + index;
    }
    return false;
  }

  /** An integer is the same entry as its digits. */
  private hashOfInteger(index: number): number {
    const { buffer, start, end } = this.text(index, this.left);
    return hashOfWords(this.views.of(buffer), start, end);
  }

  private grow(): void {
    const { starts, ends } = this;
    (this.starts = new Int32Array(4 * starts.length)).set(starts);
    (this.ends = new Int32Array(4 * ends.length)).set(ends);
  }
}
