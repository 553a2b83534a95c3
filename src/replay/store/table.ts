import type { Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { copyInto, hashOf, standsAt } from './bytes.js';
import { Dictionary } from './dictionary.js';
import { Kind, type Box, type Key } from './key.js';
import type { RankedTree } from './ranked-tree.js';
import { NONE, type Ref } from './records.js';

/** A collection stays in its key's record, to be searched from the start, within these limits. */
export const LARGEST_PACKED = 1024;
export const LONGEST_PACKED_ITEM = 255;
/** A packed entry is the length of its name, the length of its value, the name and the value. */
export const LENGTHS = 2;
const FETCHED_AT_ONCE = 64;

/** One entry of a table, until the table next changes: its record, or where its name is in the packed bytes. */
export type Entry = number;
export const NO_ENTRY: Entry = NONE;

/** Ten bits that differ for most names of a small table. */
function traitsOf({ buffer, start, end }: Span): number {
  if (start === end) return 0;
  const sample =
    buffer[start] | (buffer[(start + end - 1) >>> 1] << 8) | (buffer[end - 1] << 16) | ((end - start) << 24);
  return Math.imul(sample, 0x9e3779b1) >>> 22;
}

class HashedTable extends Dictionary implements Box {
  /** A sorted set's entries by rank, once a command has asked for them. */
  order: RankedTree<Ref> | null = null;

  release(): void {
    for (const ref of this.refs()) this.records.free(ref);
  }
}

/**
 * The names and values at a key: a hash, a set (whose values are empty) or a sorted set (whose values are
 * doubles). The key comes with its first entry and goes with its last.
 */
export class Table {
  protected hashed: HashedTable | null;
  /** A Bloom filter of the names, so that filling a new table takes few searches. All ones for an old table. */
  private lowTraits: number;
  private highTraits: number;

  /** `expectedBytes` spares a new table from growing step by step. */
  constructor(
    readonly key: Key,
    private readonly kind: Kind,
    private readonly expectedBytes = 0,
  ) {
    this.hashed = key.expect(kind).box<HashedTable>();
    this.lowTraits = this.highTraits = key.isEmpty ? 0 : -1;
  }

  get size(): number {
    return this.hashed?.size ?? this.entries().length;
  }

  entries(): Int32Array | Entry[] {
    if (this.hashed) return this.hashed.refs();
    const entries: Entry[] = [];
    const { buffer, start, end } = this.key.bytes();
    for (let at = start; at < end; at += LENGTHS + buffer[at] + buffer[at + 1])
      entries.push(at - start + LENGTHS);
    return entries;
  }

  /** The spans are borrowed, and `visit` must not change this table. */
  forEach(visit: (name: Span, value: Span, expiresAt: Int64 | null, holder: Ref) => void): void {
    const name = new Span();
    const value = new Span();
    if (this.hashed) {
      const { records } = this.key;
      const refs = this.hashed.refs();
      for (let i = 0; i < refs.length; i++) {
        if (i % FETCHED_AT_ONCE === 0) records.fetchAll(refs, i, Math.min(refs.length, i + FETCHED_AT_ONCE));
        visit(records.name(refs[i], name), records.value(refs[i], value), records.expiry(refs[i]), refs[i]);
      }
      return;
    }
    const { buffer, start, end } = this.key.bytes();
    for (let at = start; at < end;) {
      const valueStart = at + LENGTHS + buffer[at];
      name.point(buffer, at + LENGTHS, valueStart);
      at = valueStart + buffer[at + 1];
      visit(name, value.point(buffer, valueStart, at), null, this.key.ref);
    }
  }

  find(name: Span): Entry {
    if (this.hashed) return this.hashed.find(name, hashOf(name));
    const traits = traitsOf(name);
    if (((this.lowTraits >>> traits) & (this.highTraits >>> (traits >> 5)) & 1) === 0) return NO_ENTRY;
    const { ref, records } = this.key;
    if (ref === NONE) return NO_ENTRY;
    const view = records.view(ref);
    const start = records.valueStart(ref);
    const end = start + records.valueLength(ref);
    const { length } = name;
    for (let at = start; at < end;) {
      const lengths = view.getUint16(at, true);
      at += LENGTHS;
      if ((lengths & 255) === length && standsAt(name, view, at)) return at - start;
      at += (lengths & 255) + (lengths >> 8);
    }
    return NO_ENTRY;
  }

  has(name: Span): boolean {
    return this.find(name) !== NO_ENTRY;
  }

  get(name: Span): Span | null {
    const entry = this.find(name);
    if (entry === NO_ENTRY) return null;
    if (this.hashed) return this.key.records.value(entry);
    const { buffer, start, end } = this.nameAt(entry);
    return new Span().point(buffer, end, end + buffer[start - 1]);
  }

  nameAt(entry: Entry): Span {
    const { ref, records } = this.key;
    if (this.hashed) return records.name(entry);
    const chunk = records.chunk(ref);
    const start = records.valueStart(ref) + entry;
    return new Span().point(chunk, start, start + chunk[start - LENGTHS]);
  }

  /** Adds a name that is known to be new. A sorted set fills in the score itself. */
  add(name: Span, value: Span): Entry {
    const { key } = this;
    const { records } = key;
    if (!this.hashed) {
      const offset = key.ref === NONE ? 0 : records.valueLength(key.ref);
      const size = LENGTHS + name.length + value.length;
      const fits = Math.max(offset + size, this.expectedBytes >> 2) <= LARGEST_PACKED;
      if (fits && (name.length | value.length) <= LONGEST_PACKED_ITEM) {
        if (key.ref === NONE)
          key.create(this.kind, Math.max(size, Math.min(this.expectedBytes, LARGEST_PACKED)));
        this.pack(name, value, key.extend(size));
        return offset + LENGTHS;
      }
    }
    const ref = records.add(0, name, value);
    this.unpacked().insert(hashOf(name), ref);
    return ref;
  }

  /** Adds or overwrites. */
  set(name: Span, value: Span, keepExpiry = false): void {
    const { key, hashed } = this;
    const { records } = key;
    const entry = this.find(name);
    if (entry === NO_ENTRY) this.add(name, value);
    else if (hashed) {
      const moved = records.setValue(entry, value, 0, keepExpiry);
      if (moved !== entry) hashed.replace(hashOf(name), entry, moved);
    } else if (value.length > LONGEST_PACKED_ITEM || records.valueLength(key.ref) > LARGEST_PACKED) {
      this.unpacked();
      this.set(name, value);
    } else {
      const chunk = records.chunk(key.ref);
      const lengthAt = records.valueStart(key.ref) + entry - 1;
      const oldLength = chunk[lengthAt];
      chunk[lengthAt] = value.length;
      const at = key.splice(entry + name.length, oldLength, value.length);
      copyInto(value, records.chunk(key.ref), records.view(key.ref), at);
    }
  }

  delete(name: Span): boolean {
    const entry = this.find(name);
    if (entry !== NO_ENTRY) this.remove(entry);
    return entry !== NO_ENTRY;
  }

  expiryOf(name: Span): Int64 | null {
    const entry = this.hashed ? this.find(name) : NO_ENTRY;
    return entry === NO_ENTRY ? null : this.key.records.expiry(entry);
  }

  /** The name must be there. */
  expire(name: Span, time: Int64 | null): void {
    if (time === null && !this.hashed) return;
    const hashed = this.unpacked();
    const hash = hashOf(name);
    const ref = hashed.find(name, hash);
    hashed.replace(hash, ref, this.key.records.setExpiry(ref, time));
  }

  protected remove(entry: Entry): void {
    const { key, hashed } = this;
    const name = this.nameAt(entry);
    if (hashed) {
      hashed.remove(hashOf(name), entry);
      key.records.free(entry);
    } else key.splice(entry - LENGTHS, LENGTHS + name.length + name.buffer[name.start - 1], 0);
    if ((hashed ? hashed.size : key.records.valueLength(key.ref)) > 0) return;
    key.delete();
    this.hashed = null;
  }

  private pack(name: Span, value: Span, at: number): void {
    const { ref, records } = this.key;
    const chunk = records.chunk(ref);
    const view = records.view(ref);
    view.setUint16(at, name.length | (value.length << 8), true);
    copyInto(name, chunk, view, at + LENGTHS);
    if (this.kind === Kind.hash) copyInto(value, chunk, view, at + LENGTHS + name.length);
    const traits = traitsOf(name);
    this.lowTraits |= 1 << traits;
    this.highTraits |= 1 << (traits >> 5);
  }

  private unpacked(): HashedTable {
    if (this.hashed) return this.hashed;
    const { records } = this.key;
    const hashed = new HashedTable(records);
    this.forEach((name, value) => hashed.insert(hashOf(name), records.add(0, name, value)));
    return (this.hashed = this.key.hold(this.kind, hashed));
  }
}
