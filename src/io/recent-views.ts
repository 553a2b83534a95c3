import { copyBytes, NO_BYTES, viewOf } from '../model/span.js';

/** What a copy may read beyond its source, and write beyond its destination. */
export const COPY_SLACK = 16;
const LONGEST_STRIDED = 192;

/** Word-wise access to the buffers that spans point into. Names and values often take turns between two. */
export class RecentViews {
  private buffer: Buffer = NO_BYTES;
  private view = viewOf(NO_BYTES);
  private earlierBuffer: Buffer = NO_BYTES;
  private earlierView = this.view;

  of(buffer: Buffer): DataView {
    if (buffer !== this.buffer) this.turnTo(buffer);
    return this.view;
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

  private turnTo(next: Buffer): void {
    const { buffer, view } = this;
    this.view = next === this.earlierBuffer ? this.earlierView : viewOf(next);
    this.buffer = next;
    this.earlierBuffer = buffer;
    this.earlierView = view;
  }
}
