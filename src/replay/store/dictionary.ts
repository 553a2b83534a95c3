import type { Span } from '../../model/span.js';
import { hashOf } from './bytes.js';
import { NONE, type Records, type Ref } from './records.js';

const FEWEST_SLOTS = 8;
const WORTH_ORDERING = 4096;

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

  /** Brings the place where a search will start into the processor's cache. */
  fetchSlot(hash: number): number {
    return this.slots[(hash << 1) & (this.slots.length - 2)];
  }

  /** The first record with this hash, whatever its name. */
  likelyRef(hash: number): Ref {
    const { slots } = this;
    const mask = slots.length - 2;
    let at = (hash << 1) & mask;
    while (slots[at] !== hash && slots[at + 1] !== NONE) at = (at + 2) & mask;
    return slots[at + 1];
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
   * Every record. Many come by address: that is quick to read, and slot order would pile up in the next
   * dictionary that they are put in.
   */
  refs(): Int32Array {
    const { slots, size, records } = this;
    records.memory.need(4 * size);
    const refs = new Int32Array(size);
    const words = records.refLimit / 32;
    if (size < WORTH_ORDERING || words > 4 * size) {
      for (let at = 1, count = 0; at < slots.length; at += 2)
        if (slots[at] !== NONE) refs[count++] = slots[at];
      return size < WORTH_ORDERING ? refs : refs.sort();
    }
    records.memory.need(4 * words);
    const present = new Int32Array(words);
    for (let at = 1; at < slots.length; at += 2) present[slots[at] >>> 5] |= 1 << slots[at];
    present[0] &= ~(1 << NONE);
    for (let word = 0, count = 0; word < words; word++) {
      for (let bits = present[word]; bits !== 0; bits &= bits - 1)
        refs[count++] = (word << 5) | (31 - Math.clz32(bits & -bits));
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
