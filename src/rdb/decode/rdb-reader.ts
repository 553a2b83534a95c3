import { Reader } from '../../io/reader.js';
import { extentOf } from '../../io/source.js';
import { readInt64LE, toInt64, type Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import type { Feature } from '../../model/releases/features.js';
import { decodeFault, type DecodeFault } from './fault.js';
import { decompressLzf, skipLzf } from './lzf.js';

const ENCODED = 0xc0;
const LZF = 0xc3;
/** Four times the largest string a server takes unless told otherwise. */
const LARGEST_STRING = 2 ** 31 - 1;
/** Above this, a declared length is proved before memory is set aside for it. */
const TRUSTED_LENGTH = 1 << 20;
const BAD_LZF = 'a compressed string does not decompress';

/** The snapshot format's primitives: lengths, strings and fixed-width numbers. */
export class RdbReader extends Reader {
  /** The first thing found wrong in the current record that did not hide where the record ends. */
  problem: string | undefined = undefined;
  /** Whether such a problem is thrown as a fault instead. */
  strict = false;
  /** For a second pass over bytes that were found sound: no value is searched for repeated members again. */
  isTrusted = false;
  /** What the records so far hold that only some servers accept, their layouts aside. */
  readonly features = new Set<Feature>();
  private readonly compressed = new Span();

  noteProblem(problem: string): void {
    if (this.strict) throw this.malformed(problem);
    this.problem ??= problem;
  }

  malformed(reason: string): DecodeFault {
    return decodeFault('malformed', reason, this.offset);
  }

  /** For the byte just read. */
  unknown(reason: string): DecodeFault {
    return decodeFault('unknown', reason, this.offset - 1);
  }

  /** Moves past `count` bytes, a few at most, and returns where they stand in the buffer. */
  advance(count: number): number {
    if (this.end - this.position < count && !this.fill(count)) throw this.truncated();
    const at = this.position;
    this.position = at + count;
    return at;
  }

  /** Whether the next `count` bytes, a few at most, are all zero. */
  atZeros(count: number): boolean {
    if (!this.fill(count)) return false;
    for (let i = 0; i < count; i++) if (this.buffer[this.position + i] !== 0) return false;
    return true;
  }

  byte(): number {
    return this.buffer[this.advance(1)];
  }

  int32(): number {
    return this.view.getInt32(this.advance(4), true);
  }

  int64(): Int64 {
    return readInt64LE(this.buffer, this.advance(8));
  }

  double(): number {
    return this.view.getFloat64(this.advance(8), true);
  }

  /** A count or a size. Rounded above 2^53, where it is wrong anyway. */
  length(): number {
    const first = this.byte();
    return first < 64 ? first : this.longLength(first);
  }

  length64(): bigint {
    const first = this.byte();
    if (first === 0x81) return this.buffer.readBigUInt64BE(this.advance(8));
    return BigInt(first < 64 ? first : this.longLength(first));
  }

  /** A length that stands for a signed counter. */
  signedLength(): Int64 {
    return toInt64(BigInt.asIntN(64, this.length64()));
  }

  skip(count: number): void {
    if (count <= this.end - this.position) this.position += count | 0;
    else this.skipBeyondWindow(this.offset + count);
  }

  raw(count: number, span: Span): void {
    if (count <= this.end - this.position) {
      span.point(this.buffer, this.position, (this.position += count | 0));
      return;
    }
    if (!this.has(count)) throw this.truncated();
    this.take(this.holdable(count), span);
  }

  /** False if the string is damaged; it then reads as empty, and is flagged. */
  string(span: Span): boolean {
    const first = this.byte();
    if (first < ENCODED) this.raw(first < 64 ? first : this.longLength(first), span);
    else if (first === LZF) return this.compressedString(span);
    else span.setInteger(this.encodedInteger(first));
    return true;
  }

  /** Checks a string of any size without holding it. */
  skipString(): void {
    const first = this.byte();
    if (first < ENCODED) this.skip(first < 64 ? first : this.longLength(first));
    else if (first !== LZF) this.encodedInteger(first);
    else {
      const storedLength = this.length();
      const length = this.length();
      if (!this.has(storedLength)) throw this.truncated();
      if (!skipLzf(this, storedLength, length) || length === 0) this.noteProblem(BAD_LZF);
    }
  }

  /** Runs `skip`. If `comesBack`, a stream keeps what it passes over, however long that is. */
  skipToComeBack<T>(comesBack: boolean, skip: () => T): T {
    const stream = comesBack ? this.source.stream : undefined;
    const start = this.offset;
    stream?.keep(start, Infinity);
    try {
      return skip();
    } finally {
      stream?.keep(start, this.offset);
    }
  }

  /** A string that is the caller's to keep. */
  ownedString(): Buffer {
    const span = new Span();
    this.string(span);
    return span.copy();
  }

  private skipBeyondWindow(end: number): void {
    if (extentOf(this.source, end, end) < end) throw this.truncated();
    this.seek(end);
  }

  private compressedString(span: Span): boolean {
    const storedLength = this.length();
    const length = this.length();
    if (!this.has(storedLength)) throw this.truncated();
    const start = this.offset;
    let valid = length > 0 && storedLength <= 2 * length;
    if (valid && length > TRUSTED_LENGTH) {
      valid = skipLzf(this, storedLength, length);
      this.seek(start);
    }
    if (valid) {
      const { compressed } = this;
      const size = this.holdable(length);
      this.raw(storedLength, compressed);
      if (decompressLzf(compressed.buffer, compressed.start, compressed.end, span.reserve(size), size))
        return true;
    }
    this.seek(start + storedLength);
    span.reserve(0);
    this.noteProblem(BAD_LZF);
    return false;
  }

  private encodedInteger(first: number): number {
    if (first === 0xc0) return (this.byte() << 24) >> 24;
    if (first === 0xc1) return this.buffer.readInt16LE(this.advance(2));
    if (first === 0xc2) return this.int32();
    throw this.unknown('an unknown string encoding');
  }

  private longLength(first: number): number {
    if (first < 0x80) return ((first & 63) << 8) | this.byte();
    if (first === 0x80) return this.buffer.readUInt32BE(this.advance(4));
    if (first === 0x81) return Number(this.buffer.readBigUInt64BE(this.advance(8)));
    throw decodeFault('malformed', 'an invalid length', this.offset - 1);
  }

  private holdable(length: number): number {
    if (length > LARGEST_STRING) throw decodeFault('unknown', 'a string of over 2 GB', this.offset);
    return length | 0;
  }

  private truncated(): DecodeFault {
    return decodeFault('truncated', 'it runs past the end of the file', this.offset);
  }
}
