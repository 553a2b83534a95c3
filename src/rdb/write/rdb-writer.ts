import { readFully, type Source } from '../../io/source.js';
import { Failure } from '../../model/finding.js';
import type { Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import {
  BLOCK_SIZE,
  lengthWidth,
  MOST_MARKS,
  putLength,
  SHORTEST_COMPRESSED,
  type Block,
  type BlockSink,
} from './block.js';
import { COPY_SLACK, RecentViews } from '../../io/recent-views.js';

const WIDE_LENGTH = 5;
const LARGEST_COUNT = 2 ** 32 - 1;
const LONGEST_INT32 = 11;
const MOST_HELD_BYTES = 16 << 20;
const NOT_PLACED = -1;

/** The 32-bit integer that prints as exactly these bytes, or NaN. */
export function canonicalInt32(buffer: Buffer, start: number, end: number): number {
  const negative = buffer[start] === 0x2d;
  const first = negative ? start + 1 : start;
  if (first >= end || end - start > LONGEST_INT32 || (buffer[first] === 48 && end - start > 1)) return NaN;
  let value = 0;
  for (let i = first; i < end; i++) {
    const digit = buffer[i] - 48;
    if (digit < 0 || digit > 9) return NaN;
    value = value * 10 + digit;
  }
  if (negative) value = -value;
  return value === (value | 0) ? value : NaN;
}

/** Servers read a length that is wider than it need be. */
function wideLength(length: number): Buffer {
  const bytes = Buffer.of(0x80, 0, 0, 0, 0);
  bytes.writeUInt32BE(length, 1);
  return bytes;
}

function newBlock(size: number): Block {
  return { bytes: Buffer.allocUnsafeSlow(size), length: 0, marks: new Int32Array(MOST_MARKS), markCount: 0 };
}

/**
 * The snapshot format's primitives, written into blocks.
 *
 * A collection's count stands before its elements but is known after them. So between `openCount` and
 * `closeCount` full blocks are held back. A large value is let go, and its count is filled in afterwards.
 */
export class RdbWriter {
  private block = newBlock(BLOCK_SIZE);
  private bytes = this.block.bytes;
  private words = new DataView(this.bytes.buffer);
  private position = 0;
  private readonly views = new RecentViews();
  private held: Block[] = [];
  private holding = false;
  private holdLimit = 0;
  /** Where the open count stands, in the first held block or else the current one. */
  private countAt = 0;
  /** Where it stands in the file, once its block was let go. */
  private countPosition = NOT_PLACED;

  constructor(private readonly sink: BlockSink) {}

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.position++] = value;
  }

  /** Below 2^32. */
  length(value: number): void {
    this.reserve(WIDE_LENGTH);
    this.position = putLength(this.bytes, this.position, value);
  }

  /** A negative counter is stored as its two's complement. */
  length64(value: Int64): void {
    if (value >= 0 && value <= LARGEST_COUNT) return this.length(Number(value));
    this.reserve(9);
    this.bytes[this.position] = 0x81;
    this.words.setBigUint64(this.position + 1, BigInt(value));
    this.position += 9;
  }

  int64(value: Int64): void {
    this.reserve(8);
    if (typeof value === 'bigint') this.words.setBigInt64(this.position, value, true);
    else {
      this.words.setInt32(this.position, value, true);
      this.words.setInt32(this.position + 4, Math.floor(value / 2 ** 32), true);
    }
    this.position += 8;
  }

  double(value: number): void {
    this.reserve(8);
    this.words.setFloat64(this.position, value, true);
    this.position += 8;
  }

  string({ buffer, start, end }: Span): void {
    const length = end - start;
    if (length <= LONGEST_INT32 && buffer[start] <= 57) {
      const integer = canonicalInt32(buffer, start, end);
      if (!Number.isNaN(integer)) return this.integer(integer | 0);
    }
    this.reserve(WIDE_LENGTH + length + COPY_SLACK);
    if (length >= SHORTEST_COMPRESSED) {
      const { block } = this;
      block.marks[block.markCount++] = this.position;
      block.marks[block.markCount++] = length;
    }
    const at = putLength(this.bytes, this.position, length);
    this.views.copy(buffer, start, end, this.bytes, this.words, at);
    this.position = at + length;
  }

  text(value: Buffer | string): void {
    this.string(Span.of(value));
  }

  raw(bytes: Buffer): void {
    for (let done = 0; done < bytes.length;) {
      this.reserve(1);
      const count = bytes.copy(this.bytes, this.position, done);
      this.position += count;
      done += count;
    }
  }

  /** A few bytes that are at hand; at most a block's. */
  borrowed(buffer: Buffer, start: number, end: number): void {
    this.reserve(end - start + COPY_SLACK);
    this.views.copy(buffer, start, end, this.bytes, this.words, this.position);
    this.position += end - start;
  }

  copy(source: Source, start: number, end: number): void {
    for (let from = start; from < end;) {
      this.reserve(1);
      const count = Math.min(end - from, this.bytes.length - this.position) | 0;
      readFully(source, this.bytes, this.position, count, from);
      this.position += count;
      from += count;
    }
  }

  /** Only with `mayTakeBack` is the value held whatever its size. */
  openCount(mayTakeBack = false): void {
    this.reserve(WIDE_LENGTH);
    this.holdLimit = mayTakeBack ? Infinity : MOST_HELD_BYTES;
    this.countPosition = NOT_PLACED;
    this.holding = true;
    this.countAt = this.position;
    this.position += WIDE_LENGTH;
  }

  closeCount(count: number): void {
    if (count > LARGEST_COUNT) throw new Failure('limit-exceeded', 'A value has more than 2^32 elements.');
    const { bytes, countAt, block } = this;
    if (this.countPosition !== NOT_PLACED) this.sink.fillIn(this.countPosition, wideLength(count));
    else if (this.held.length > 0) {
      wideLength(count).copy(this.held[0].bytes, countAt);
      for (const full of this.held.splice(0)) this.sink.put(full);
    } else {
      const spare = WIDE_LENGTH - lengthWidth(count);
      bytes.copyWithin(putLength(bytes, countAt, count), countAt + WIDE_LENGTH, this.position);
      this.position -= spare;
      for (let mark = block.markCount - 2; mark >= 0 && block.marks[mark] > countAt; mark -= 2)
        block.marks[mark] -= spare;
    }
    this.holding = false;
  }

  /** Makes sure that the next `count` bytes go into one block. */
  reserve(count: number): void {
    if (this.position + count > this.bytes.length) this.nextBlock(count);
  }

  /** Where the next byte goes in the current block. */
  get blockPosition(): number {
    return this.position;
  }

  /** Undoes all from `blockPosition` on, which is in the block of the open count. Returns what stood after that count. */
  takeBack(blockPosition: number): Buffer {
    this.block.length = this.position;
    const blocks = [...this.held.splice(0), this.block];
    const taken = Buffer.concat(
      blocks.map(({ bytes, length }, index) =>
        bytes.subarray(index === 0 ? this.countAt + WIDE_LENGTH : 0, length),
      ),
    );
    const [first] = blocks;
    this.use(first, blockPosition);
    while (first.markCount > 0 && first.marks[first.markCount - 2] >= this.position) first.markCount -= 2;
    this.holding = false;
    return taken;
  }

  flush(): void {
    this.nextBlock(0);
  }

  private integer(value: number): void {
    this.reserve(5);
    const kind = value === (value << 24) >> 24 ? 0 : value === (value << 16) >> 16 ? 1 : 2;
    this.bytes[this.position] = 0xc0 | kind;
    this.words.setInt32(this.position + 1, value, true);
    this.position += 1 + (1 << kind);
  }

  private nextBlock(count: number): void {
    const { block } = this;
    block.length = this.position;
    if (this.holding) this.held.push(block);
    else this.sink.put(block);
    if (this.holding && this.held.length * BLOCK_SIZE + count > this.holdLimit) this.letGo();
    const size = Math.max(BLOCK_SIZE, count);
    if (this.holding || block.bytes.length !== size) return this.use(newBlock(size), 0);
    block.markCount = this.position = 0;
  }

  private letGo(): void {
    const { countAt, sink } = this;
    const [first] = this.held;
    first.bytes.fill(0, countAt, countAt + WIDE_LENGTH);
    // Compressing what stands before the count would move it.
    let before = 0;
    while (before < first.markCount && first.marks[before] < countAt) before += 2;
    first.marks.copyWithin(0, before, first.markCount);
    first.markCount -= before;
    this.countPosition = sink.nextPosition() + countAt;
    for (const full of this.held.splice(0)) sink.put(full);
    this.holding = false;
  }

  private use(block: Block, position: number): void {
    this.block = block;
    this.bytes = block.bytes;
    this.words = new DataView(block.bytes.buffer);
    this.position = position;
  }
}
