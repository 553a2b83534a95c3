import type { Int64 } from '../../model/numbers.js';
import { copyBytes, Span } from '../../model/span.js';
import { copyInto, standsAt } from './bytes.js';
import { tooBig, type MemoryGuard } from './memory.js';

/** A record's address: its chunk, then its offset in units of 16 bytes. Any 32-bit value but `NONE`. */
export type Ref = number;
export const NONE: Ref = 0;

const UNIT_BITS = 4;
const OFFSET_BITS = 18;
const OFFSET_MASK = (1 << OFFSET_BITS) - 1;
const CHUNK_SIZE = 1 << (OFFSET_BITS + UNIT_BITS);
const MOST_CHUNKS = 2 ** (32 - OFFSET_BITS);
const LARGEST_RECORD = 2 ** 31 - 2 ** 27;

// A block holds this header, the name, the value, spare room, and in its last bytes the expiry, if any.
const NAME_LENGTH = 0;
const VALUE_LENGTH = 4;
const SIZE_CLASS = 8;
const TAG = 9;
const HEADER_SIZE = 10;
const EXPIRES = 0x80;
const EXPIRY_SIZE = 8;

const CACHE_LINE = 64;
const MOST_FETCHED = 1024;

/** Sizes step by 16 up to 256 bytes, and by an eighth of a doubling from there. */
function sizeClassOf(size: number): number {
  if (size <= 256) return (size - 1) >> UNIT_BITS;
  const shift = 28 - Math.clz32(size - 1);
  return 8 * (shift - 4) + ((size - 1) >> shift);
}

const CAPACITIES = Int32Array.from({ length: sizeClassOf(LARGEST_RECORD) + 1 }, (_, sizeClass) =>
  sizeClass < 16 ? 16 * (sizeClass + 1) : (9 + (sizeClass & 7)) * 2 ** ((sizeClass >> 3) + 3),
);

const offsetOf = (ref: Ref): number => (ref & OFFSET_MASK) << UNIT_BITS;
const expirySize = (tag: number): number => (tag & EXPIRES ? EXPIRY_SIZE : 0);
const NO_CHUNK = Buffer.alloc(0);

/**
 * Records outside the JavaScript heap, each a name, a value, a 7-bit tag and perhaps an expiry. Freed blocks
 * are reused by size class. Methods that return a `Ref` may have moved the record.
 */
export class Records {
  private readonly chunks: Buffer[] = [];
  private readonly views: DataView[] = [];
  private readonly vacantChunks: number[] = [];
  private readonly firstFree = new Int32Array(CAPACITIES.length);
  private openChunk = 0;
  private used = CHUNK_SIZE;
  /** Nothing reads it, but without it the compiler would drop the loads that fill the cache. */
  private fetched = 0;

  constructor(readonly memory: MemoryGuard) {}

  /** The value is left for the caller to fill. `spare` is room for it to grow. */
  create(tag: number, name: Span, valueLength: number, spare = 0): Ref {
    const nameLength = name.end - name.start;
    const ref = this.allocate(HEADER_SIZE + nameLength + valueLength + spare);
    const view = this.views[ref >>> OFFSET_BITS];
    const at = offsetOf(ref);
    view.setInt32(at + NAME_LENGTH, nameLength, true);
    view.setInt32(at + VALUE_LENGTH, valueLength, true);
    view.setUint8(at + TAG, tag);
    copyInto(name, this.chunk(ref), view, at + HEADER_SIZE);
    return ref;
  }

  add(tag: number, name: Span, value: Span, spare = 0): Ref {
    const ref = this.create(tag, name, value.length, spare);
    copyInto(value, this.chunk(ref), this.view(ref), this.nameStart(ref) + name.length);
    return ref;
  }

  free(ref: Ref): void {
    const index = ref >>> OFFSET_BITS;
    const sizeClass = this.chunks[index][offsetOf(ref) + SIZE_CLASS];
    if (CAPACITIES[sizeClass] >= CHUNK_SIZE) {
      this.chunks[index] = NO_CHUNK;
      this.views[index] = this.views[0];
      this.vacantChunks.push(index);
      return;
    }
    this.views[index].setInt32(offsetOf(ref), this.firstFree[sizeClass], true);
    this.firstFree[sizeClass] = ref;
  }

  /** Every ref, read as unsigned, is below this. */
  get refLimit(): number {
    return this.chunks.length * 2 ** OFFSET_BITS;
  }

  /** Brings the start of some records into the processor's cache, all at once. Any may be `NONE`. */
  fetchAll(refs: Int32Array, from: number, to: number): void {
    let fetched = 0;
    for (let i = from; i < to; i++) if (refs[i] !== NONE) fetched ^= this.chunk(refs[i])[offsetOf(refs[i])];
    this.fetched = fetched;
  }

  /** The same for the rest of one record, up to the size of a packed collection. */
  fetchRest(ref: Ref): void {
    const chunk = this.chunk(ref);
    const start = offsetOf(ref);
    let fetched = 0;
    for (let at = start + Math.min(this.capacity(ref), MOST_FETCHED) - 1; at > start; at -= CACHE_LINE)
      fetched ^= chunk[at];
    this.fetched = fetched;
  }

  /** The bytes that `nameStart` and `valueStart` count in. */
  chunk(ref: Ref): Buffer {
    return this.chunks[ref >>> OFFSET_BITS];
  }

  view(ref: Ref): DataView {
    return this.views[ref >>> OFFSET_BITS];
  }

  tag(ref: Ref): number {
    return this.chunk(ref)[offsetOf(ref) + TAG] & ~EXPIRES;
  }

  setTag(ref: Ref, tag: number): void {
    const chunk = this.chunk(ref);
    chunk[offsetOf(ref) + TAG] = (chunk[offsetOf(ref) + TAG] & EXPIRES) | tag;
  }

  nameStart(ref: Ref): number {
    return offsetOf(ref) + HEADER_SIZE;
  }

  valueStart(ref: Ref): number {
    return offsetOf(ref) + HEADER_SIZE + this.view(ref).getInt32(offsetOf(ref) + NAME_LENGTH, true);
  }

  valueLength(ref: Ref): number {
    return this.view(ref).getInt32(offsetOf(ref) + VALUE_LENGTH, true);
  }

  name(ref: Ref, into = new Span()): Span {
    return into.point(this.chunk(ref), this.nameStart(ref), this.valueStart(ref));
  }

  value(ref: Ref, into = new Span()): Span {
    const start = this.valueStart(ref);
    return into.point(this.chunk(ref), start, start + this.valueLength(ref));
  }

  hasName(ref: Ref, name: Span): boolean {
    const view = this.view(ref);
    const at = offsetOf(ref);
    return (
      view.getInt32(at + NAME_LENGTH, true) === name.end - name.start &&
      standsAt(name, view, at + HEADER_SIZE)
    );
  }

  /** Lengthens the value where it is, and returns where the new bytes start; -1 if there is no room. */
  extend(ref: Ref, added: number): number {
    const view = this.view(ref);
    const at = offsetOf(ref);
    const valueLength = view.getInt32(at + VALUE_LENGTH, true);
    const used = HEADER_SIZE + view.getInt32(at + NAME_LENGTH, true) + valueLength;
    const room = CAPACITIES[view.getUint8(at + SIZE_CLASS)] - expirySize(view.getUint8(at + TAG)) - used;
    if (added > room) return -1;
    view.setInt32(at + VALUE_LENGTH, valueLength + added, true);
    return at + used;
  }

  /** Keeps as much of the value as fits. Growth leaves room to spare, so that appending takes constant time. */
  resize(ref: Ref, valueLength: number): Ref {
    const needed = this.sizeWith(ref, valueLength);
    const capacity = this.capacity(ref);
    if (needed > capacity) {
      ref = this.move(
        ref,
        Math.max(needed, Math.min(capacity + (capacity >> 1), LARGEST_RECORD)),
        valueLength,
      );
    } else if (needed + 64 < capacity >> 2) ref = this.move(ref, needed, valueLength);
    this.view(ref).setInt32(offsetOf(ref) + VALUE_LENGTH, valueLength, true);
    return ref;
  }

  /** `value` must not lie in this record. */
  setValue(ref: Ref, value: Span, tag = 0, keepsExpiry = true): Ref {
    const view = this.view(ref);
    const at = offsetOf(ref);
    if (keepsExpiry) tag |= view.getUint8(at + TAG) & EXPIRES;
    view.setUint8(at + TAG, tag);
    const head = HEADER_SIZE + view.getInt32(at + NAME_LENGTH, true);
    const needed = head + value.length + expirySize(tag);
    const capacity = CAPACITIES[view.getUint8(at + SIZE_CLASS)];
    if (needed > capacity || needed + 32 < capacity >> 1) ref = this.move(ref, needed, 0);
    const target = this.view(ref);
    target.setInt32(offsetOf(ref) + VALUE_LENGTH, value.length, true);
    copyInto(value, this.chunk(ref), target, offsetOf(ref) + head);
    return ref;
  }

  expiry(ref: Ref): Int64 | null {
    if ((this.chunk(ref)[offsetOf(ref) + TAG] & EXPIRES) === 0) return null;
    const view = this.view(ref);
    const at = offsetOf(ref) + this.capacity(ref) - EXPIRY_SIZE;
    const time = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
    return Number.isSafeInteger(time) ? time : view.getBigInt64(at, true);
  }

  setExpiry(ref: Ref, time: Int64 | null): Ref {
    this.chunk(ref)[offsetOf(ref) + TAG] &= ~EXPIRES;
    if (time === null) return ref;
    const valueLength = this.valueLength(ref);
    const needed = this.sizeWith(ref, valueLength) + EXPIRY_SIZE;
    if (needed > this.capacity(ref)) ref = this.move(ref, needed, valueLength);
    this.chunk(ref)[offsetOf(ref) + TAG] |= EXPIRES;
    const view = this.view(ref);
    const at = offsetOf(ref) + this.capacity(ref) - EXPIRY_SIZE;
    if (typeof time === 'bigint') view.setBigInt64(at, time, true);
    else {
      view.setUint32(at, time >>> 0, true);
      view.setInt32(at + 4, Math.floor(time / 2 ** 32), true);
    }
    return ref;
  }

  private capacity(ref: Ref): number {
    return CAPACITIES[this.chunk(ref)[offsetOf(ref) + SIZE_CLASS]];
  }

  private sizeWith(ref: Ref, valueLength: number): number {
    return (
      this.valueStart(ref) - offsetOf(ref) + valueLength + expirySize(this.chunk(ref)[offsetOf(ref) + TAG])
    );
  }

  private move(ref: Ref, size: number, keptValueLength: number): Ref {
    const moved = this.allocate(size);
    const from = this.chunk(ref);
    const to = this.chunk(moved);
    const sizeClass = to[offsetOf(moved) + SIZE_CLASS];
    const end = this.valueStart(ref) + Math.min(keptValueLength, this.valueLength(ref));
    copyBytes(from, offsetOf(ref), end, to, offsetOf(moved));
    to[offsetOf(moved) + SIZE_CLASS] = sizeClass;
    if (from[offsetOf(ref) + TAG] & EXPIRES) {
      const last = offsetOf(ref) + this.capacity(ref);
      copyBytes(from, last - EXPIRY_SIZE, last, to, offsetOf(moved) + CAPACITIES[sizeClass] - EXPIRY_SIZE);
    }
    this.free(ref);
    return moved;
  }

  private allocate(size: number): Ref {
    if (size > LARGEST_RECORD)
      throw tooBig('one value is nearly 2 GB or more', 'Load it into a server instead.');
    const sizeClass = sizeClassOf(size);
    let ref = this.firstFree[sizeClass];
    if (ref === NONE) ref = this.freshBlock(CAPACITIES[sizeClass]);
    else this.firstFree[sizeClass] = this.view(ref).getInt32(offsetOf(ref), true);
    this.chunk(ref)[offsetOf(ref) + SIZE_CLASS] = sizeClass;
    return ref;
  }

  private freshBlock(capacity: number): Ref {
    if (capacity > CHUNK_SIZE - this.used) {
      // Chunk 0 stays unused, so that no record is at `NONE`.
      if (this.chunks.length === 0) this.addChunk(0);
      if (capacity >= CHUNK_SIZE) return this.addChunk(capacity) << OFFSET_BITS;
      this.openChunk = this.addChunk(CHUNK_SIZE);
      this.used = 0;
    }
    const ref = (this.openChunk << OFFSET_BITS) | (this.used >> UNIT_BITS);
    this.used += capacity;
    return ref;
  }

  private addChunk(size: number): number {
    const index = this.vacantChunks.pop() ?? this.chunks.length;
    if (index === MOST_CHUNKS)
      throw tooBig('the keys that the log touches pass 64 GB', 'Load it into a server instead.');
    this.memory.need(size);
    const chunk = Buffer.allocUnsafeSlow(size);
    this.chunks[index] = chunk;
    this.views[index] = new DataView(chunk.buffer, chunk.byteOffset, size);
    return index;
  }
}
