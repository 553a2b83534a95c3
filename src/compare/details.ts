import { jsonNumber, type Int64 } from '../model/numbers.js';
import type { Span } from '../model/span.js';
import { toJsonBytes, type JsonBytes } from '../model/text.js';
import { HAS_POSITIONS, Item, ITEM_KINDS, splitTuple, type ItemKind } from './items.js';
import type { ItemCursor, StoredValue } from './stored-value.js';

const LONGEST_SHOWN = 256;
const CONTEXT = 8;
const COMPONENTS_SHOWN = 4;
const FLOAT_SIZE = 4;
const NONE = -1;
/** A larger value is compared in parts. */
const PART_SIZE = 16 << 20;

export type Change = 'added' | 'removed' | 'changed';
/** In the order in which they are listed. */
export const CHANGES: Change[] = ['removed', 'changed', 'added'];
export type Aspect = 'type' | 'value' | 'expiry' | 'field-expiry' | 'stream-groups' | 'metadata';

/** Part of a long byte string: from `offset`, which is just before the first difference. */
export interface Excerpt {
  length: number;
  offset: number;
  excerpt: JsonBytes;
}

/** Some components of a vector: from index `offset`, which is at the first difference. */
export interface VectorExcerpt {
  dimensions: number;
  offset: number;
  components: (number | string)[];
}

export type ShownValue = JsonBytes | Excerpt | VectorExcerpt | number | ShownValue[];

/** One field, member, position or the like that differs. */
export interface ItemDifference {
  change: Change;
  item: ItemKind;
  name?: ShownValue;
  a?: ShownValue;
  b?: ShownValue;
  /** Unix milliseconds. Both are there if a hash field's expiry differs. */
  aExpiresAt?: Int64 | null;
  /** Unix milliseconds. */
  bExpiresAt?: Int64 | null;
}

export interface ValueDifference {
  aspects: Aspect[];
  /** Complete, however many `details` are kept. */
  items: Record<Change, number>;
  details: ItemDifference[];
}

const expiriesMatch = (a: Int64 | null, b: Int64 | null, tolerance: number): boolean =>
  a === b ||
  tolerance === Infinity ||
  (tolerance > 0 && a !== null && b !== null && Math.abs(Number(a) - Number(b)) <= tolerance);

export function excerptOf(bytes: Buffer, from: number): Excerpt {
  // Keep characters whole, so that text stays text.
  const boundary = (at: number): number => {
    for (let back = 0; back < 3 && at > 0 && (bytes[at] & 0xc0) === 0x80; back++) at--;
    return at;
  };
  const offset = boundary(Math.max(0, from - CONTEXT));
  return {
    length: bytes.length,
    offset,
    excerpt: toJsonBytes(bytes.subarray(offset, boundary(offset + LONGEST_SHOWN))),
  };
}

const showBytes = (bytes: Buffer, from = 0): ShownValue =>
  bytes.length <= LONGEST_SHOWN ? toJsonBytes(bytes) : excerptOf(bytes, from);

const showTuple = (bytes: Span): ShownValue => splitTuple(bytes.view()).map((part) => showBytes(part));

function showVector(bytes: Buffer, from: number): VectorExcerpt {
  const [dimensions, offset] = [bytes.length / FLOAT_SIZE, Math.floor(from / FLOAT_SIZE)];
  const components = Array.from({ length: Math.min(COMPONENTS_SHOWN, dimensions - offset) }, (_, index) =>
    jsonNumber(bytes.readFloatLE(FLOAT_SIZE * (offset + index))),
  );
  return { dimensions, offset, components };
}

function showName({ kind, name }: ItemCursor): ShownValue | undefined {
  if (kind === Item.consumer || kind === Item.pending) return showTuple(name);
  const isNamed =
    name.length > 0 ||
    [Item.member, Item.field, Item.score, Item.group, Item.vector, Item.attributes].includes(kind);
  return isNamed ? showBytes(name.view()) : undefined;
}

function showValue({ kind, value }: ItemCursor, from: number): ShownValue | undefined {
  if (kind === Item.member || kind === Item.consumer || kind === Item.projection) return undefined;
  if (kind === Item.vector) return showVector(value.view(), from);
  if (kind === Item.entry || kind === Item.pending) return showTuple(value);
  if (kind === Item.hyperloglog) return value.length / 3;
  if (kind !== Item.score) return showBytes(value.view(), from);
  return jsonNumber(value.buffer.readDoubleLE(value.start));
}

export function firstDifference(a: Span, b: Span): number {
  const shared = Math.min(a.length, b.length);
  let at = 0;
  while (at < shared && a.buffer[a.start + at] === b.buffer[b.start + at]) at++;
  return at;
}

function aspectOf(kind: number): Aspect {
  if (kind === Item.group || kind === Item.consumer || kind === Item.pending) return 'stream-groups';
  return kind === Item.metadata ? 'metadata' : 'value';
}

/** Returns a function that gives one item of a list after another, from `index` on. */
function positionsFrom(list: StoredValue, index: number): () => ItemCursor {
  const cursor = list.items();
  const step = (): ItemCursor => {
    while (cursor.next() && cursor.kind !== Item.position);
    return cursor;
  };
  for (let skipped = 0; skipped < index; skipped++) step();
  return step;
}

function lengthOf(list: StoredValue): number {
  let length = 0;
  for (const item = list.items(); item.next();) if (item.kind === Item.position) length++;
  return length;
}

/** Where each item stands that has a name to go by. */
function namedOffsets(items: ItemCursor): number[] {
  const offsets: number[] = [];
  while (items.next()) if (items.kind !== Item.position) offsets.push(items.start);
  return offsets;
}

class ValueComparison {
  readonly aspects = new Set<Aspect>();
  readonly items = { added: 0, removed: 0, changed: 0 };
  readonly details: ItemDifference[] = [];

  constructor(
    private readonly tolerance: number,
    private readonly mostDetails: number,
  ) {}

  /** What both lists begin and end with is set aside, so that one push does not change every position. */
  comparePositions(a: StoredValue, b: StoredValue): void {
    const [lengthA, lengthB] = [lengthOf(a), lengthOf(b)];
    const shorter = Math.min(lengthA, lengthB);
    let [head, tail] = [0, 0];
    let [nextA, nextB] = [positionsFrom(a, 0), positionsFrom(b, 0)];
    while (head < shorter && nextA().value.equals(nextB().value)) head++;
    const rest = shorter - head;
    [nextA, nextB] = [positionsFrom(a, lengthA - rest), positionsFrom(b, lengthB - rest)];
    for (let i = 0; i < rest; i++) tail = nextA().value.equals(nextB().value) ? tail + 1 : 0;
    [nextA, nextB] = [positionsFrom(a, head), positionsFrom(b, head)];
    for (let at = head; at < Math.max(lengthA, lengthB) - tail; at++) {
      const [inA, inB] = [nextA(), nextB()];
      if (at >= lengthA - tail) this.note('added', inA, inB, at);
      else if (at >= lengthB - tail) this.note('removed', inA, inB, at);
      else if (!inA.value.equals(inB.value)) this.note('changed', inA, inB, at);
    }
  }

  compareByName(a: StoredValue, b: StoredValue): void {
    const count = a.type === 'string' ? 1 : Math.ceil(Math.max(a.size, b.size) / PART_SIZE);
    const partsOfB = b.parts(count);
    try {
      for (const part of a.parts(count)) this.compareParts(part, partsOfB.next().value as ItemCursor);
    } finally {
      partsOfB.return();
    }
  }

  private compareParts(a: ItemCursor, b: ItemCursor): void {
    const inA = namedOffsets(a);
    const mask = -1 >>> Math.clz32(2 * inA.length + 1);
    const table = new Int32Array(mask + 1).fill(NONE);
    inA.forEach((offset, index) => {
      a.moveTo(offset);
      let slot = a.hashOfName() & mask;
      while (table[slot] !== NONE) slot = (slot + 1) & mask;
      table[slot] = index;
    });
    const met = new Uint8Array(inA.length);
    while (b.next()) {
      if (b.kind === Item.position) continue;
      let slot = b.hashOfName() & mask;
      for (; table[slot] !== NONE; slot = (slot + 1) & mask) {
        a.moveTo(inA[table[slot]]);
        if (a.kind === b.kind && a.name.equals(b.name)) break;
      }
      if (table[slot] === NONE) this.note('added', a, b);
      else {
        met[table[slot]] = 1;
        if (!a.value.equals(b.value) || !expiriesMatch(a.expiresAt, b.expiresAt, this.tolerance))
          this.note('changed', a, b);
      }
    }
    inA.forEach((offset, index) => {
      if (met[index]) return;
      a.moveTo(offset);
      this.note('removed', a, b);
    });
  }

  /** About the items that the two cursors are at. */
  private note(change: Change, a: ItemCursor, b: ItemCursor, position?: number): void {
    const subject = change === 'added' ? b : a;
    const expiryDiffers = change === 'changed' && !expiriesMatch(a.expiresAt, b.expiresAt, this.tolerance);
    if (expiryDiffers) this.aspects.add('field-expiry');
    if (!expiryDiffers || !a.value.equals(b.value)) this.aspects.add(aspectOf(subject.kind));
    this.items[change]++;
    if (this.details.length >= this.mostDetails) return;
    const from = change === 'changed' ? firstDifference(a.value, b.value) : 0;
    this.details.push({
      change,
      item: ITEM_KINDS[subject.kind],
      name: position ?? showName(subject),
      a: change === 'added' ? undefined : showValue(a, from),
      b: change === 'removed' ? undefined : showValue(b, from),
      ...(expiryDiffers && { aExpiresAt: a.expiresAt, bExpiresAt: b.expiresAt }),
    });
  }
}

/** How two values of one key differ, byte for byte. */
export function compareValues(
  a: StoredValue,
  b: StoredValue,
  tolerance: number,
  mostDetails: number,
): ValueDifference {
  const comparison = new ValueComparison(tolerance, mostDetails);
  const { aspects, items, details } = comparison;
  if (a.type !== b.type) aspects.add('type');
  else {
    if (HAS_POSITIONS[a.type]) comparison.comparePositions(a, b);
    comparison.compareByName(a, b);
  }
  if (!expiriesMatch(a.expiresAt, b.expiresAt, tolerance)) aspects.add('expiry');
  return { aspects: [...aspects], items, details };
}
