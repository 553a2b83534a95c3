import { Failure } from '../../model/finding.js';
import { Span, viewOf } from '../../model/span.js';
import { isDisputedEntrySize } from '../decode/packed.js';
import { canonicalInt32 } from './rdb-writer.js';
import { COPY_SLACK, RecentViews } from '../../io/recent-views.js';

const HEADER_SIZE = 6;
const UNCOUNTED = 0xffff;
/** The widest encoding, the widest back-length and the end mark. */
const MOST_OVERHEAD = 9 + 5 + 1;
const LARGEST_LISTPACK = 2 ** 31 - 1;

/** Builds one listpack after another. */
export class ListpackBuilder {
  count = 0;
  /** The bytes so far, less the end mark. */
  size = HEADER_SIZE;
  private bytes = Buffer.allocUnsafeSlow(16384);
  private words = viewOf(this.bytes);
  private readonly views = new RecentViews();
  private readonly finished = new Span();

  /** Servers disagree on the back-length of three entry sizes, and each reads only its own form. */
  constructor(private readonly narrowBackLength: boolean) {}

  string(buffer: Buffer, start = 0, end = buffer.length): void {
    const integer = buffer[start] <= 57 ? canonicalInt32(buffer, start, end) : NaN;
    if (!Number.isNaN(integer)) return this.integer(integer);
    const length = end - start;
    const bytes = this.reserve(length);
    let at = this.size;
    if (length < 64) bytes[at++] = 0x80 | length;
    else if (length < 4096) at = bytes.writeUInt16BE(0xe000 | length, at);
    else at = bytes.writeUInt32LE(length, bytes.writeUInt8(0xf0, at));
    this.views.copy(buffer, start, end, bytes, this.words, at);
    this.closeEntry(at + length);
  }

  /** Signed, of 64 bits at most. */
  integer(value: number | bigint): void {
    const bytes = this.reserve(0);
    const at = this.size;
    const near = Number(value);
    if (near >= 0 && near < 128) return this.closeEntry(bytes.writeUInt8(near, at));
    if (near >= -4096 && near < 4096)
      return this.closeEntry(bytes.writeUInt16BE(0xc000 | (near & 0x1fff), at));
    for (let width = 2; width <= 4; width++) {
      const limit = 2 ** (8 * width - 1);
      if (near < -limit || near >= limit) continue;
      bytes[at] = 0xef + width;
      return this.closeEntry(bytes.writeIntLE(near, at + 1, width));
    }
    bytes[at] = 0xf4;
    this.closeEntry(bytes.writeBigInt64LE(BigInt(value), at + 1));
  }

  /** The listpack, valid until more is added. The builder is empty again. */
  finish(): Span {
    const { bytes, size } = this;
    bytes[size] = 0xff;
    bytes.writeUInt32LE(size + 1, 0);
    bytes.writeUInt16LE(Math.min(this.count, UNCOUNTED), 4);
    this.count = 0;
    this.size = HEADER_SIZE;
    return this.finished.point(bytes, 0, size + 1);
  }

  private reserve(length: number): Buffer {
    const { bytes, size } = this;
    const needed = size + length + MOST_OVERHEAD + COPY_SLACK;
    if (needed <= bytes.length) return bytes;
    if (needed > LARGEST_LISTPACK)
      throw new Failure('limit-exceeded', 'A list item or stream entry is over 2 GB.');
    this.bytes = Buffer.allocUnsafeSlow(Math.max(needed, 2 * size));
    this.words = viewOf(this.bytes);
    bytes.copy(this.bytes, 0, 0, size);
    return this.bytes;
  }

  private closeEntry(end: number): void {
    const { bytes } = this;
    const size = end - this.size;
    bytes[end] = size;
    this.size = end + (size < 128 ? 1 : this.putLongBackLength(end, size));
    this.count++;
  }

  /** Returns its width. */
  private putLongBackLength(at: number, size: number): number {
    let width = Math.ceil((32 - Math.clz32(size)) / 7);
    if (!this.narrowBackLength && isDisputedEntrySize(size)) width++;
    for (let i = 0; i < width; i++)
      this.bytes[at + i] = ((size >>> (7 * (width - 1 - i))) & 127) | (i > 0 ? 128 : 0);
    return width;
  }
}
