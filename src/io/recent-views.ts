import { copyBytes, NO_BYTES, viewOf } from '../model/span.js';

/** What a copy may read beyond its source, and write beyond its destination. */
export const COPY_SLACK = 16;
const LONGEST_STRIDED = 192;

/**
 * Word-wise access to the buffers that spans point into. Names and values take turns between a few: the window, an
 * unpacked block, and the digits of a number.
 */
export class RecentViews {
  private first: Buffer = NO_BYTES;
  private second: Buffer = NO_BYTES;
  private third: Buffer = NO_BYTES;
  private fourth: Buffer = NO_BYTES;
  private firstView = viewOf(NO_BYTES);
  private secondView = this.firstView;
  private thirdView = this.firstView;
  private fourthView = this.firstView;

  of(buffer: Buffer): DataView {
    if (buffer === this.first) return this.firstView;
    if (buffer === this.second) return this.secondView;
    if (buffer === this.third) return this.thirdView;
    return buffer === this.fourth ? this.fourthView : this.add(buffer);
  }

  /** `words` is a view of `to`, which must have `COPY_SLACK` bytes to spare. Most strings take one stride. */
  copy(from: Buffer, start: number, end: number, to: Buffer, words: DataView, at: number): void {
    if (end - start > LONGEST_STRIDED || end + COPY_SLACK > from.length)
      return copyBytes(from, start, end, to, at);
    const view = this.of(from);
    for (let read = start, written = at; read < end; read += COPY_SLACK, written += COPY_SLACK) {
      words.setInt32(written, view.getInt32(read, true), true);
      words.setInt32(written + 4, view.getInt32(read + 4, true), true);
      words.setInt32(written + 8, view.getInt32(read + 8, true), true);
      words.setInt32(written + 12, view.getInt32(read + 12, true), true);
    }
  }

  private add(buffer: Buffer): DataView {
    this.fourth = this.third;
    this.fourthView = this.thirdView;
    this.third = this.second;
    this.thirdView = this.secondView;
    this.second = this.first;
    this.secondView = this.firstView;
    this.first = buffer;
    return (this.firstView = viewOf(buffer));
  }
}
