import { CodecFault } from './fault.js';

/** Reads fields that may straddle borrowed chunks. Running out of bytes is a `cut`. */
export class ChunkCursor {
  private readonly chunks: Iterator<Buffer>;
  private unread: Buffer = Buffer.alloc(0);

  constructor(chunks: Iterable<Buffer>) {
    this.chunks = chunks[Symbol.iterator]();
  }

  hasMore(): boolean {
    while (this.unread.length === 0) {
      const next = this.chunks.next();
      if (next.done) return false;
      this.unread = next.value;
    }
    return true;
  }

  /** From 1 to `most` borrowed bytes. */
  borrow(most: number): Buffer {
    if (!this.hasMore()) throw new CodecFault('cut');
    const bytes = this.unread.subarray(0, most);
    this.unread = this.unread.subarray(bytes.length);
    return bytes;
  }

  /** Fills `into`, and returns it. */
  fill(into: Buffer): Buffer {
    for (let done = 0; done < into.length;) done += this.borrow(into.length - done).copy(into, done);
    return into;
  }

  copy(length: number): Buffer {
    return this.fill(Buffer.allocUnsafe(length));
  }

  /** All that is left, in borrowed chunks. */
  *rest(): Generator<Buffer> {
    while (this.hasMore()) yield this.borrow(Infinity);
  }
}
