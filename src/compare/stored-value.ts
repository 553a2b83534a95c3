import { Spool } from '../io/disk.js';
import { bufferSource, CHUNK_SIZE, readFully, readRange, type Source } from '../io/source.js';
import { Writer } from '../io/writer.js';
import { VALUE_TYPES, type ValueType } from '../model/dataset.js';
import { hash32 } from '../model/hash.js';
import { readInt64LE, type Int64 } from '../model/numbers.js';
import { Span } from '../model/span.js';
import { Item } from './items.js';

/** A kind, whether an expiry follows, and two lengths. A value's first item holds its type and expiry. */
export const HEAD_SIZE = 10;
export const EXPIRY_SIZE = 8;
const GATHERED_BYTES = 64 << 10;

/** Walks stored items. Its spans are valid until it moves. */
export class ItemCursor {
  kind = 0;
  expiresAt: Int64 | null = null;
  readonly name = new Span();
  readonly value = new Span();
  /** Where the current item stands. */
  start = 0;
  private end = 0;
  private windowStart = 0;

  /** `window` is what is at hand of the source's beginning. */
  constructor(
    private readonly source: Source,
    private window: Buffer,
  ) {}

  next(): boolean {
    if (this.end === this.source.size) return false;
    this.moveTo(this.end);
    return true;
  }

  moveTo(offset: number): void {
    const head = this.fetch(offset, HEAD_SIZE);
    const headSize = HEAD_SIZE + this.window[head + 1] * EXPIRY_SIZE;
    const nameSize = this.window.readUInt32LE(head + 2);
    const size = headSize + nameSize + this.window.readUInt32LE(head + 6);
    const at = this.fetch(offset, size);
    const { window } = this;
    this.start = offset;
    this.end = offset + size;
    this.kind = window[at];
    this.expiresAt = headSize > HEAD_SIZE ? readInt64LE(window, at + HEAD_SIZE) : null;
    this.name.point(window, at + headSize, at + headSize + nameSize);
    this.value.point(window, this.name.end, at + size);
  }

  copyTo(out: Writer): void {
    out.bytes(this.window, this.start - this.windowStart, this.end - this.windowStart);
  }

  hashOfName(): number {
    return hash32(this.name.buffer, this.name.start, this.name.end);
  }

  /** Returns where the bytes stand in the window. */
  private fetch(offset: number, count: number): number {
    if (offset < this.windowStart || offset + count > this.windowStart + this.window.length) {
      this.window = readRange(this.source, offset, offset + Math.max(count, CHUNK_SIZE));
      this.windowStart = offset;
    }
    return offset - this.windowStart;
  }
}

/** A key that was set aside. It is read piece by piece, so it may have any size. */
export class StoredValue {
  readonly type: ValueType;
  readonly expiresAt: Int64 | null;

  /** `bytes` is what is at hand of the source's beginning. */
  constructor(
    private readonly source: Source,
    private readonly bytes: Buffer,
  ) {
    const { kind, expiresAt } = this.items();
    this.type = VALUE_TYPES[kind];
    this.expiresAt = expiresAt;
  }

  get size(): number {
    return this.source.size;
  }

  /** A cursor before the first item. */
  items(): ItemCursor {
    const cursor = new ItemCursor(this.source, this.bytes);
    cursor.next();
    return cursor;
  }

  /** The items in `count` parts by their names, each part in memory in its turn. A list's positions may be left out. */
  *parts(count: number): Generator<ItemCursor, void> {
    if (count === 1) yield this.inMemory().items();
    else yield* this.spooledParts(count);
  }

  private *spooledParts(count: number): Generator<ItemCursor, void> {
    const spool = new Spool();
    try {
      const pieces = this.distribute(count, spool);
      const spooled = spool.source('a temporary file');
      for (const ofPart of pieces) {
        const bytes = Buffer.allocUnsafe(ofPart.reduce((sum, { length }) => sum + length, 0));
        let at = 0;
        for (const { start, length } of ofPart) {
          readFully(spooled, bytes, at, length, start);
          at += length;
        }
        yield new ItemCursor(bufferSource('a part', bytes), bytes);
      }
    } finally {
      spool.close();
    }
  }

  private inMemory(): StoredValue {
    const { source, bytes, size } = this;
    return bytes.length === size ? this : new StoredValue(source, readRange(source, 0, size));
  }

  /** Returns where in the spool the pieces of each part went. */
  private distribute(count: number, spool: Spool): { start: number; length: number }[][] {
    const pieces = Array.from({ length: count }, (): { start: number; length: number }[] => []);
    const writers = pieces.map(
      (ofPart) =>
        new Writer((chunk) => {
          ofPart.push({ start: spool.size, length: chunk.length });
          spool.append(chunk);
        }, GATHERED_BYTES),
    );
    for (const item = this.items(); item.next();) {
      // By the high bits, since the low ones find an item within its part.
      const part = Math.floor(((item.hashOfName() >>> 0) / 2 ** 32) * count);
      if (item.kind !== Item.position) item.copyTo(writers[part]);
    }
    for (const writer of writers) writer.flush();
    return pieces;
  }
}
