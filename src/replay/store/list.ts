import { Span } from '../../model/span.js';
import { copyInto } from './bytes.js';
import { Kind, type Box, type Key } from './key.js';
import { NONE, type Records, type Ref } from './records.js';
import { LARGEST_PACKED, LONGEST_PACKED_ITEM } from './table.js';

const NO_NAME = new Span();

/** A long list: a circular array of records. */
class Ring implements Box {
  length = 0;
  private refs = new Int32Array(16);
  private head = 0;

  constructor(private readonly records: Records) {}

  item(index: number): Span {
    return this.records.value(this.refs[this.slot(index)]);
  }

  /** Shifts the shorter side. */
  insert(index: number, value: Span): void {
    if (this.length === this.refs.length) this.grow();
    if (2 * index < this.length) {
      this.head = this.slot(-1);
      for (let i = 0; i < index; i++) this.put(i, this.ref(i + 1));
    } else for (let i = this.length; i > index; i--) this.put(i, this.ref(i - 1));
    this.put(index, this.records.add(0, NO_NAME, value));
    this.length++;
  }

  replace(index: number, value: Span): void {
    this.put(index, this.records.setValue(this.ref(index), value));
  }

  drop(count: number, atHead: boolean): void {
    for (let i = 0; i < count; i++) this.records.free(this.ref(atHead ? i : this.length - 1 - i));
    this.shorten(count, atHead);
  }

  /** Takes time for the items that it passes, not for those after the last match. */
  removeEqual(value: Span, limit: number, fromHead: boolean): void {
    const indexOf = (step: number): number => (fromHead ? step : this.length - 1 - step);
    let [passed, removed] = [0, 0];
    for (; passed < this.length && removed < limit; passed++) {
      if (!this.item(indexOf(passed)).equals(value)) continue;
      this.records.free(this.ref(indexOf(passed)));
      this.put(indexOf(passed), NONE);
      removed++;
    }
    for (let from = passed - 1, to = from; from >= 0 && removed > 0; from--) {
      if (this.ref(indexOf(from)) !== NONE) this.put(indexOf(to--), this.ref(indexOf(from)));
    }
    this.shorten(removed, fromHead);
  }

  release(): void {
    this.drop(this.length, true);
  }

  private shorten(count: number, atHead: boolean): void {
    if (atHead) this.head = this.slot(count);
    this.length -= count;
  }

  private slot(index: number): number {
    return (this.head + index) & (this.refs.length - 1);
  }

  private ref(index: number): Ref {
    return this.refs[this.slot(index)];
  }

  private put(index: number, ref: Ref): void {
    this.refs[this.slot(index)] = ref;
  }

  private grow(): void {
    const { refs, head } = this;
    this.records.memory.need(8 * refs.length);
    this.refs = new Int32Array(2 * refs.length);
    this.refs.set(refs.subarray(head));
    this.refs.set(refs.subarray(0, head), refs.length - head);
    this.head = 0;
  }
}

/**
 * The list at a key. A short one is packed in the key's record, each item after a byte with its length.
 * The key comes with its first item and goes with its last.
 */
export class List {
  private ring: Ring | null;

  /** `expectedBytes` spares a new list from growing step by step. */
  constructor(
    readonly key: Key,
    private readonly expectedBytes = 0,
  ) {
    this.ring = key.expect(Kind.list).box<Ring>();
  }

  get length(): number {
    if (this.ring) return this.ring.length;
    const { buffer, start, end } = this.key.bytes();
    let count = 0;
    for (let at = start; at < end; at += 1 + buffer[at]) count++;
    return count;
  }

  /** Borrowed. */
  item(index: number): Span {
    if (this.ring) return this.ring.item(index);
    const bytes = this.key.bytes();
    const at = bytes.start + this.offsetOf(index);
    return bytes.point(bytes.buffer, at + 1, at + 1 + bytes.buffer[at]);
  }

  /** The span is borrowed. Stops when `visit` returns true, and returns that index; else -1. */
  findIndex(visit: (item: Span) => boolean | void): number {
    const { ring } = this;
    for (let index = 0; ring && index < ring.length; index++)
      if (visit(ring.item(index)) === true) return index;
    if (ring) return -1;
    const item = this.key.bytes();
    const { buffer, start, end } = item;
    for (let at = start, index = 0; at < end; index++) {
      if (visit(item.point(buffer, at + 1, (at += 1 + buffer[at]))) === true) return index;
    }
    return -1;
  }

  forEach(visit: (item: Span) => void): void {
    this.findIndex((item) => void visit(item));
  }

  push(value: Span, atHead = false): void {
    const ring = this.ringFor(value);
    if (ring) ring.insert(atHead ? 0 : ring.length, value);
    else if (atHead || this.key.isEmpty) this.pack(0, 0, value);
    else this.put(this.key.extend(1 + value.length), value);
  }

  insert(index: number, value: Span): void {
    const ring = this.ringFor(value);
    if (ring) ring.insert(index, value);
    else this.pack(this.offsetOf(index), 0, value);
  }

  replace(index: number, value: Span): void {
    const ring = this.ringFor(value);
    if (ring) ring.replace(index, value);
    else this.pack(this.offsetOf(index), 1 + this.item(index).length, value);
  }

  /** Removes up to `count` items from one end. */
  drop(count: number, atHead: boolean): void {
    const { key, ring } = this;
    if (key.isEmpty || count <= 0) return;
    if (ring) ring.drop(Math.min(count, ring.length), atHead);
    else if (atHead) key.splice(0, this.offsetOf(count), 0);
    else key.resize(this.offsetOf(this.length - count));
    this.deleteIfEmpty();
  }

  removeEqual(value: Span, limit: number, fromHead: boolean): void {
    if (this.ring) this.ring.removeEqual(value, limit, fromHead);
    else {
      const offsets: number[] = [];
      const { start } = this.key.bytes();
      this.forEach((item) => item.equals(value) && offsets.push(item.start - 1 - start));
      const doomed = fromHead ? offsets.slice(0, limit) : offsets.slice(-limit);
      for (const offset of doomed.reverse()) this.key.splice(offset, 1 + value.length, 0);
    }
    this.deleteIfEmpty();
  }

  private get packedLength(): number {
    return this.key.isEmpty ? 0 : this.key.records.valueLength(this.key.ref);
  }

  /** Where a packed item begins; the end, for an index beyond it. */
  private offsetOf(index: number): number {
    const { buffer, start, end } = this.key.bytes();
    let at = start;
    for (let left = index; left > 0 && at < end; left--) at += 1 + buffer[at];
    return at - start;
  }

  private pack(offset: number, replaced: number, value: Span): void {
    const { key } = this;
    if (key.isEmpty)
      key.create(Kind.list, Math.max(1 + value.length, Math.min(this.expectedBytes, LARGEST_PACKED)));
    this.put(key.splice(offset, replaced, 1 + value.length), value);
  }

  private put(at: number, value: Span): void {
    const { ref, records } = this.key;
    const chunk = records.chunk(ref);
    chunk[at] = value.length;
    copyInto(value, chunk, records.view(ref), at + 1);
  }

  /** Null if the list can stay packed with `value` in it. */
  private ringFor(value: Span): Ring | null {
    if (this.ring) return this.ring;
    if (value.length <= LONGEST_PACKED_ITEM && this.packedLength + value.length < LARGEST_PACKED) return null;
    const ring = new Ring(this.key.records);
    this.forEach((item) => ring.insert(ring.length, item));
    return (this.ring = this.key.hold(Kind.list, ring));
  }

  private deleteIfEmpty(): void {
    if ((this.ring ? this.ring.length : this.packedLength) > 0) return;
    this.key.delete();
    this.ring = null;
  }
}
