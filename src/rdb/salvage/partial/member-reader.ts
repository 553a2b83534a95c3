import { Reader } from '../../../io/reader.js';
import type { Source } from '../../../io/source.js';
import { hash32 } from '../../../model/hash.js';
import { Span } from '../../../model/span.js';
import { skipLzf } from '../../decode/lzf.js';
import type { Layout, LayoutName } from '../../format.js';
import { holdsZeroedSector, SECTOR } from '../sectors.js';
import type { ElementRun } from './element-runs.js';

type Part = 'string' | 'score' | 'text-score' | 'relative-expiry' | 'expiry';

/** The layouts that store their elements one after another, and what each element consists of. */
const PARTS: Partial<Record<LayoutName, Part[]>> = {
  list: ['string'],
  set: ['string'],
  hash: ['string', 'string'],
  zset: ['string', 'score'],
  'zset-text-scores': ['string', 'text-score'],
  'hash-expiring': ['relative-expiry', 'string', 'string'],
  'hash-expiring-pre-release': ['relative-expiry', 'string', 'string'],
  'hash-expiring-valkey': ['string', 'string', 'expiry'],
  'dragonfly-set': ['string', 'string'],
  'dragonfly-hash': ['string', 'string', 'string'],
};

export const hasPlainMembers = ({ name }: Layout): boolean => name in PARTS;

const WINDOW = 1 << 17;
/** No element has this many zeros at its start. */
const ZERO_RUN = 32;
const [INTEGER, COMPRESSED] = [0xc0, 0xc3];
/** In 2^32 milliseconds: until the year 10,000. */
const LATEST_EXPIRY = 59_000;

/** Bytes that parse as an element of a list, a set, a sorted set or a hash. */
export interface Member {
  start: number;
  end: number;
  /** Where its first part ends. */
  split: number;
  /** Small numbers that say what it looks like: for a string, its length and its first byte. Negative for a number. */
  traits: number[];
  /** A bit for each part that holds control characters. */
  binary: number;
}

function hasControlCharacter(buffer: Buffer, start: number, end: number): boolean {
  for (let i = start; i < end; i++) if (buffer[i] < 32 && (buffer[i] < 9 || buffer[i] > 13)) return true;
  return false;
}

/** Reads an element at any offset. Unlike the decoder it never throws, as it is tried on every byte of a hole. */
export class MemberReader {
  private readonly reader: Reader;
  private readonly parts: Part[];
  private readonly name = new Span();

  constructor(
    readonly source: Source,
    readonly layout: Layout,
  ) {
    this.reader = new Reader(source, WINDOW);
    this.parts = PARTS[layout.name] ?? [];
  }

  /** The element at `start`, if it is sound and of at most `longest` bytes. */
  read(start: number, longest = Infinity): Member | null {
    const { reader, parts, source } = this;
    if (this.isAtZeros(start)) return null;
    const member: Member = { start, end: start, split: start, traits: [], binary: 0 };
    const limit = Math.min(source.size, start + longest);
    for (let index = 0; index < parts.length; index++) {
      if (!this.readPart(parts[index], member, index, limit)) return null;
      if (index === 0) member.split = reader.offset;
    }
    member.end = reader.offset;
    return member.end - start > SECTOR && holdsZeroedSector(source, start, member.end) ? null : member;
  }

  /** The elements of these runs. */
  *membersOf(runs: ElementRun[]): Generator<Member> {
    for (const { start, end } of runs)
      for (let at = start, member; at < end && (member = this.read(at)); at = member.end) yield member;
  }

  /** A hash of the bytes from `start` to `end`, or of the first of them if they are many. */
  hashOf(start: number, end: number): number {
    const { reader } = this;
    const length = Math.min(end - start, SECTOR);
    reader.seek(start);
    reader.fill(length);
    return hash32(reader.buffer, reader.position, reader.position + length);
  }

  scoreOf({ split }: Member): number {
    const { reader } = this;
    reader.seek(split);
    reader.fill(8);
    return reader.buffer.readDoubleLE(reader.position);
  }

  /** Moves to `offset`. */
  isAtZeros(offset: number): boolean {
    const { reader } = this;
    reader.seek(offset);
    if (!reader.fill(ZERO_RUN)) return false;
    for (let i = 0; i < ZERO_RUN; i++) if (reader.buffer[reader.position + i] !== 0) return false;
    return true;
  }

  /** Where the string at `start` ends, if there is one. */
  endOfStringAt(start: number): number | null {
    this.reader.seek(start);
    const member: Member = { start, end: start, split: start, traits: [], binary: 0 };
    return this.readString(member, 0, this.source.size) ? this.reader.offset : null;
  }

  /** The first string of the element at `start`, if it is stored as it is. Borrowed. */
  nameAt(start: number): Span | null {
    const { reader } = this;
    reader.seek(start);
    if (this.parts[0] === 'relative-expiry') this.length();
    const length = this.length();
    if (!(length <= WINDOW / 2) || !reader.fill(length)) return null;
    return this.name.point(reader.buffer, reader.position, reader.position + length);
  }

  /** Up to `most` of the first names in the sound hash with expiring fields whose value is at `valueStart`. Borrowed. */
  *firstNames(valueStart: number, most: number): Generator<Span> {
    this.reader.seek(valueStart + 8);
    const count = Math.min(most, this.length());
    for (let [index, member] = [0, this.read(this.reader.offset)]; member && index < count; index++) {
      const name = this.nameAt(member.start);
      if (name) yield name;
      member = this.read(member.end);
    }
  }

  /** NaN if there is none. */
  private length(): number {
    const { reader } = this;
    if (!reader.fill(1)) return NaN;
    const first = reader.buffer[reader.position];
    const width = first < 64 ? 1 : first < 128 ? 2 : first === 0x80 ? 5 : first === 0x81 ? 9 : 0;
    if (width === 0 || !reader.fill(width)) return NaN;
    const { buffer, position: at } = reader;
    reader.position += width;
    if (width <= 2) return width === 1 ? first : buffer.readUInt16BE(at) & 0x3fff;
    return width === 5 ? buffer.readUInt32BE(at + 1) : Number(buffer.readBigUInt64BE(at + 1));
  }

  private readPart(part: Part, member: Member, index: number, limit: number): boolean {
    const { reader } = this;
    if (part === 'string') return this.readString(member, index, limit);
    if (part === 'relative-expiry') return this.length() < LATEST_EXPIRY * 2 ** 32;
    if (!reader.fill(1)) return false;
    const first = reader.buffer[reader.position];
    const size = part !== 'text-score' ? 8 : first > 253 ? 1 : 1 + first;
    if (reader.offset + size > limit || !reader.fill(size)) return false;
    const { buffer, position: at } = reader;
    reader.position += size;
    if (part === 'text-score')
      return first > 253 || /^[\d.e+-]+$/.test(buffer.toString('latin1', at + 1, at + size));
    member.traits.push(-buffer[at + 7]);
    if (part === 'score') return !Number.isNaN(buffer.readDoubleLE(at));
    return buffer.readBigInt64LE(at) >= -1n;
  }

  private readString(member: Member, index: number, limit: number): boolean {
    const { reader } = this;
    if (!reader.fill(1)) return false;
    const first = reader.buffer[reader.position];
    if (first > COMPRESSED) return false;
    if (first >= INTEGER) reader.position++;
    const stored = first < INTEGER || first === COMPRESSED ? this.length() : 1 << (first - INTEGER);
    const length = first === COMPRESSED ? this.length() : stored;
    const end = reader.offset + stored;
    if (!(end <= limit && length >= 0)) return false;
    const sizeClass = length < 32 ? length : Math.floor(8 * Math.log2(length));
    if (first >= INTEGER) member.traits.push(first === COMPRESSED ? sizeClass : -1, -first);
    if (first === COMPRESSED) return length > 0 && skipLzf(reader, stored, length);
    if (first < INTEGER) {
      const seen = Math.min(length, WINDOW / 2);
      reader.fill(seen);
      const { buffer, position: at } = reader;
      member.traits.push(sizeClass, length > 0 ? buffer[at] : -1);
      if (hasControlCharacter(buffer, at, at + seen)) member.binary |= 1 << index;
    }
    reader.seek(end);
    return true;
  }
}
