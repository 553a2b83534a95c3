import { hash32 } from '../../model/hash.js';
import type { Int64 } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';
import { toJsonBytes, type JsonBytes } from '../../model/text.js';
import type { StoredValue } from './item-store.js';
import { Item, ITEM_KINDS, splitTuple, type ItemKind } from './items.js';

const LONGEST_SHOWN = 256;
const CONTEXT = 8;
const NONE = -1;

export type Change = 'added' | 'removed' | 'changed';
export type Aspect = 'type' | 'value' | 'expiry' | 'field-expiry' | 'stream-groups' | 'metadata';

/** Part of a long byte string: from `offset`, which is just before the first difference. */
export interface Excerpt {
  length: number;
  offset: number;
  excerpt: JsonBytes;
}

export type Shown = JsonBytes | Excerpt | number | Shown[];

/** One field, member, position or the like that differs. */
export interface Detail {
  change: Change;
  item: ItemKind;
  name?: Shown;
  a?: Shown;
  b?: Shown;
  aExpiresAt?: Int64 | null;
  bExpiresAt?: Int64 | null;
}

export interface ValueDifference {
  aspects: Aspect[];
  /** Complete, however many `details` are kept. Null for a value too large to go through in memory. */
  items: Record<Change, number> | null;
  details: Detail[];
}

export const expiriesMatch = (a: Int64 | null, b: Int64 | null, tolerance: number): boolean =>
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

const showBytes = (bytes: Buffer, from = 0): Shown =>
  bytes.length <= LONGEST_SHOWN ? toJsonBytes(bytes) : excerptOf(bytes, from);

const showTuple = (bytes: Span): Shown => splitTuple(bytes.view()).map((part) => showBytes(part));

function showName({ kind, name }: StoredValue): Shown | undefined {
  if (kind === Item.consumer || kind === Item.pending) return showTuple(name);
  const isNamed = name.length > 0 || [Item.member, Item.field, Item.score, Item.group].includes(kind);
  return isNamed ? showBytes(name.view()) : undefined;
}

function showValue({ kind, value }: StoredValue, from: number): Shown | undefined {
  if (kind === Item.member || kind === Item.consumer) return undefined;
  if (kind === Item.entry || kind === Item.pending) return showTuple(value);
  if (kind === Item.hyperloglog) return value.length / 3;
  if (kind !== Item.score) return showBytes(value.view(), from);
  const score = value.buffer.readDoubleLE(value.start);
  return Number.isFinite(score) ? score : score > 0 ? 'inf' : '-inf';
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

/** Where each of a value's items stands: a list's positions, or all the others. */
function offsetsOf(value: StoredValue, positions: boolean): Int32Array {
  let offsets = new Int32Array(16);
  let count = 0;
  for (let at = value.start; at < value.bytes.length;) {
    const next = value.read(at);
    if ((value.kind === Item.position) === positions) {
      if (count === offsets.length) {
        const full = offsets;
        (offsets = new Int32Array(2 * count)).set(full);
      }
      offsets[count++] = at;
    }
    at = next;
  }
  return offsets.subarray(0, count);
}

class ValueComparison {
  readonly aspects = new Set<Aspect>();
  readonly items = { added: 0, removed: 0, changed: 0 };
  readonly details: Detail[] = [];

  constructor(
    private readonly a: StoredValue,
    private readonly b: StoredValue,
    private readonly tolerance: number,
    private readonly mostDetails: number,
  ) {}

  /** What both lists begin and end with is set aside, so that one push does not change every position. */
  comparePositions(): void {
    const { a, b } = this;
    const [inA, inB] = [offsetsOf(a, true), offsetsOf(b, true)];
    const isSame = (i: number, j: number): boolean => {
      a.read(inA[i]);
      b.read(inB[j]);
      return a.value.equals(b.value);
    };
    let [start, endA, endB] = [0, inA.length, inB.length];
    while (start < endA && start < endB && isSame(start, start)) start++;
    while (start < endA && start < endB && isSame(endA - 1, endB - 1)) [endA, endB] = [endA - 1, endB - 1];
    for (let at = start; at < endA || at < endB; at++) {
      if (at >= endA) {
        b.read(inB[at]);
        this.note('added', at);
      } else if (at >= endB) {
        a.read(inA[at]);
        this.note('removed', at);
      } else if (!isSame(at, at)) this.note('changed', at);
    }
  }

  compareByName(): void {
    const { a, b } = this;
    const inA = offsetsOf(a, false);
    const mask = -1 >>> Math.clz32(2 * inA.length + 1);
    const table = new Int32Array(mask + 1).fill(NONE);
    const slotOf = ({ name }: StoredValue): number => hash32(name.buffer, name.start, name.end) & mask;
    inA.forEach((at, index) => {
      a.read(at);
      let slot = slotOf(a);
      while (table[slot] !== NONE) slot = (slot + 1) & mask;
      table[slot] = index;
    });
    const met = new Uint8Array(inA.length);
    for (const at of offsetsOf(b, false)) {
      b.read(at);
      let slot = slotOf(b);
      for (; table[slot] !== NONE; slot = (slot + 1) & mask) {
        a.read(inA[table[slot]]);
        if (a.kind === b.kind && a.name.equals(b.name)) break;
      }
      if (table[slot] === NONE) this.note('added');
      else {
        met[table[slot]] = 1;
        if (!a.value.equals(b.value) || !expiriesMatch(a.expiresAt, b.expiresAt, this.tolerance))
          this.note('changed');
      }
    }
    inA.forEach((at, index) => {
      if (met[index]) return;
      a.read(at);
      this.note('removed');
    });
  }

  /** About the items that the two cursors are at. */
  private note(change: Change, position?: number): void {
    const { a, b } = this;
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

/** How two values of one key differ, byte for byte. Of a value too large to read, only type and expiry are seen. */
export function compareValues(
  a: StoredValue,
  b: StoredValue,
  tolerance: number,
  mostDetails: number,
): ValueDifference {
  const comparison = new ValueComparison(a, b, tolerance, mostDetails);
  const { aspects, items, details } = comparison;
  if (a.type !== b.type) aspects.add('type');
  else if (a.isWhole && b.isWhole) {
    if (a.type === 'list') comparison.comparePositions();
    comparison.compareByName();
  }
  if (!expiriesMatch(a.keyExpiresAt, b.keyExpiresAt, tolerance)) aspects.add('expiry');
  return { aspects: [...aspects], items: a.isWhole && b.isWhole ? items : null, details };
}
