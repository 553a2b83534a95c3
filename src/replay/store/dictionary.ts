import { hash32 } from '../../model/hash.js';
import type { Span } from '../../model/span.js';
import { NONE, type Records, type Ref } from './records.js';

const FEWEST_SLOTS = 8;
const WORTH_ORDERING = 4096;
/** Records whose refs differ only in this many low bits lie within 64 KB. */
const NEIGHBOURHOOD_BITS = 12;

export const hashOf = (name: Span): number => hash32(name.buffer, name.start, name.end);

/** Finds records by name: open addressing with linear probing. */
export class Dictionary {
  size = 0;
  /** Pairs of a hash and a ref. */
  private slots = new Int32Array(2 * FEWEST_SLOTS);

  constructor(readonly records: Records) {}

  find(name: Span, hash: number): Ref {
    const { slots } = this;
    const mask = slots.length - 2;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const ref = slots[at + 1];
      if (ref === NONE || (slots[at] === hash && this.records.hasName(ref, name))) return ref;
    }
  }

  /** The record's name must be new. */
  insert(hash: number, ref: Ref): void {
    if (8 * ++this.size > 3 * this.slots.length) this.rebuild(2 * this.slots.length);
    const at = this.slotOf(hash, NONE);
    this.slots[at] = hash;
    this.slots[at + 1] = ref;
  }

  replace(hash: number, ref: Ref, moved: Ref): void {
    if (moved !== ref) this.slots[this.slotOf(hash, ref) + 1] = moved;
  }

  /** Forgets the record without freeing it. */
  remove(hash: number, ref: Ref): void {
    const { slots } = this;
    const mask = slots.length - 2;
    let gap = this.slotOf(hash, ref);
    for (let at = (gap + 2) & mask; slots[at + 1] !== NONE; at = (at + 2) & mask) {
      const displacement = (at - (slots[at] << 1)) & mask;
      if (displacement < ((at - gap) & mask)) continue;
      slots[gap] = slots[at];
      slots[gap + 1] = slots[at + 1];
      gap = at;
    }
    slots[gap + 1] = NONE;
    if (32 * --this.size < slots.length && slots.length > 8 * FEWEST_SLOTS) this.rebuild(slots.length / 4);
  }

  /**
   * Every record. Many come roughly by address: that is quick to read, and slot order would pile up in the
   * next dictionary that they are put in.
   */
  refs(): Int32Array {
    const { slots } = this;
    this.records.memory.need(4 * this.size);
    const refs = new Int32Array(this.size);
    let highest = 0;
    for (let at = 1, count = 0; at < slots.length; at += 2) {
      if (slots[at] === NONE) continue;
      refs[count++] = slots[at];
      highest = Math.max(highest, slots[at] >>> NEIGHBOURHOOD_BITS);
    }
    if (this.size < WORTH_ORDERING) return refs;
    if (highest > this.size) return refs.sort();
    const starts = new Int32Array(highest + 2);
    for (let i = 0; i < refs.length; i++) starts[(refs[i] >>> NEIGHBOURHOOD_BITS) + 1]++;
    for (let i = 1; i < starts.length; i++) starts[i] += starts[i - 1];
    for (let at = 1; at < slots.length; at += 2) {
      if (slots[at] !== NONE) refs[starts[slots[at] >>> NEIGHBOURHOOD_BITS]++] = slots[at];
    }
    return refs;
  }

  private slotOf(hash: number, ref: Ref): number {
    const { slots } = this;
    const mask = slots.length - 2;
    let at = (hash << 1) & mask;
    while (slots[at + 1] !== ref) at = (at + 2) & mask;
    return at;
  }

  private rebuild(length: number): void {
    const old = this.slots;
    this.records.memory.need(4 * length);
    const slots = (this.slots = new Int32Array(length));
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === NONE) continue;
      const at = this.slotOf(old[from], NONE);
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
  }
}

/** Byte strings, as many as memory holds. */
export class NameSet {
  private readonly names: Dictionary;

  constructor(private readonly records: Records) {
    this.names = new Dictionary(records);
  }

  has(name: Span): boolean {
    return this.names.find(name, hashOf(name)) !== NONE;
  }

  add(name: Span): void {
    const hash = hashOf(name);
    if (this.names.find(name, hash) === NONE) this.names.insert(hash, this.records.create(0, name, 0));
  }
}
