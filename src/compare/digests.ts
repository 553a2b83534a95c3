import { VALUE_TYPES, type KeyInfo, type ValueType } from '../model/dataset.js';
import { Failure } from '../model/finding.js';
import type { Int64 } from '../model/numbers.js';
import type { Span } from '../model/span.js';
import { Hasher } from './hasher.js';
import { HAS_POSITIONS, Item, ITEM_KINDS, ItemSink } from './items.js';

/** Keys are sorted into buckets as they come, so that matching one bucket stays in the processor's cache. */
export const BUCKETS = 256;
const CHUNK_RECORDS = 512;
/** Chunks are cut from slabs, since many small allocations keep the garbage collector busy. */
const LARGEST_SLAB = 8 << 20;
const MOST_KEYS = 2 ** 31 - 1;

/** The words of a key's record. The last two parts are there only under a tolerance. */
export const RecordPart = { name: 0, value: 3, ordinal: 6, expiry: 7, fieldExpiries: 9 } as const;
export const recordSize = (tolerance: number): number => (tolerance === 0 || tolerance === Infinity ? 7 : 11);

/** How to digest. Both sides must have the same. */
export interface DigestRules {
  seed: Int32Array;
  /** Milliseconds by which expiries may differ; Infinity ignores them. */
  tolerance: number;
  /** Keys of other types get a record with no value and the complement of their ordinal. */
  types: ValueType[] | undefined;
}

/** A record for each key. An ordinal is a key's place in the order that its side delivers. */
export interface Digests {
  keys: number;
  /** Each bucket's records, in chunks, by ascending ordinal. */
  buckets: Int32Array[][];
}

/** Reduces each key to 96 bits for its name and 96 for its meaning. */
export class DigestSink extends ItemSink {
  keys = 0;
  private readonly full = Array.from({ length: BUCKETS }, (): Int32Array[] => []);
  private readonly open = Array.from({ length: BUCKETS }, () => new Int32Array(0));
  private readonly used = new Int32Array(BUCKETS);
  private slab = new Int32Array(0);
  private slabUsed = 0;
  private readonly size: number;
  private readonly tolerance: number;
  private readonly hasher = new Hasher();
  private readonly list = new Hasher();
  private readonly itemSeeds = new Int32Array(4 * ITEM_KINDS.length);
  private readonly dbSeed = new Int32Array(4);
  private db = -1;
  private isList = false;
  // Items are hashed apart and added up, so that their order does not count.
  private a = 0;
  private b = 0;
  private c = 0;
  private expiriesA = 0;
  private expiriesB = 0;

  constructor(private readonly rules: DigestRules) {
    super();
    this.tolerance = rules.tolerance;
    this.size = recordSize(rules.tolerance);
    for (let kind = 0; kind < ITEM_KINDS.length; kind++) this.deriveSeed(-1 - kind, this.itemSeeds, 4 * kind);
  }

  result(): Digests {
    const buckets = this.full.map((chunks, bucket) => [
      ...chunks,
      this.open[bucket].subarray(0, this.used[bucket]),
    ]);
    return { keys: this.keys, buckets };
  }

  beginKey(key: KeyInfo): boolean {
    this.a = this.b = this.c = this.expiriesA = this.expiriesB = 0;
    const { types } = this.rules;
    if (types && !types.includes(key.type)) {
      this.record(key, ~this.keys);
      return false;
    }
    this.isList = HAS_POSITIONS[key.type];
    if (this.isList) this.list.begin(this.itemSeeds, 4 * Item.position);
    this.metadata(key);
    return true;
  }

  // No two types have a kind of item in common, so the type needs no hash of its own.
  endKey(key: KeyInfo): void {
    if (this.isList) this.add(this.list);
    if (key.expiresAt !== null && this.tolerance !== Infinity) {
      this.hasher.begin(this.rules.seed);
      this.expiry(key.expiresAt);
      this.add(this.hasher);
    }
    this.record(key, this.keys);
  }

  element(value: Span): void {
    if (this.isList) return this.list.bytes(value);
    const { hasher } = this;
    hasher.begin(this.itemSeeds, 4 * Item.member);
    hasher.bytes(value);
    this.add(hasher);
  }

  scored(member: Span, score: number): void {
    const { hasher } = this;
    hasher.begin(this.itemSeeds, 4 * Item.score);
    hasher.bytes(member);
    // Adding zero turns -0 into 0, as some encodings do.
    hasher.number(score + 0);
    this.add(hasher);
  }

  protected item(kind: number, name: Span, value: Span, expiresAt: Int64 | null): void {
    const { hasher } = this;
    hasher.begin(this.itemSeeds, 4 * kind);
    if (kind !== Item.string) hasher.bytes(name);
    hasher.bytes(value);
    if (expiresAt === null || this.tolerance === Infinity) return this.add(hasher);
    this.expiry(expiresAt);
    this.add(hasher);
    hasher.number(Number(expiresAt));
    hasher.finish();
    this.expiriesA = (this.expiriesA + hasher.a) | 0;
    this.expiriesB = (this.expiriesB + hasher.b) | 0;
  }

  /** Under a tolerance, only that there is an expiry goes into the digest. */
  private expiry(time: Int64): void {
    const { hasher } = this;
    hasher.number(this.tolerance === 0 ? Number(time) : 0);
    if (this.tolerance === 0 && typeof time === 'bigint') hasher.number(Number(time & 0xffffn));
  }

  private add(hasher: Hasher): void {
    hasher.finish();
    this.a = (this.a + hasher.a) | 0;
    this.b = (this.b + hasher.b) | 0;
    this.c = (this.c + hasher.c) | 0;
  }

  private deriveSeed(label: number, into: Int32Array, at: number): void {
    this.hasher.begin(this.rules.seed);
    this.hasher.words(-2, label, 0, 0);
    this.hasher.finishInto(into, at);
  }

  private record(key: KeyInfo, ordinal: number): void {
    if (++this.keys > MOST_KEYS) throw new Failure('limit-exceeded', 'A side has more than 2^31 keys.');
    const { hasher } = this;
    if (key.db !== this.db) this.deriveSeed((this.db = key.db), this.dbSeed, 0);
    hasher.begin(this.dbSeed);
    hasher.bytes(key.name);
    hasher.finish();
    const bucket = hasher.d >>> 24;
    if (this.used[bucket] === this.open[bucket].length) this.addChunk(bucket);
    const words = this.open[bucket];
    const at = this.used[bucket];
    this.used[bucket] = at + this.size;
    words[at + RecordPart.name] = hasher.a;
    words[at + RecordPart.name + 1] = hasher.b;
    words[at + RecordPart.name + 2] = hasher.c;
    words[at + RecordPart.value] = this.a;
    words[at + RecordPart.value + 1] = this.b;
    words[at + RecordPart.value + 2] = this.c;
    words[at + RecordPart.ordinal] = ordinal;
    if (this.size === RecordPart.expiry) return;
    const time = Number(key.expiresAt ?? 0);
    words[at + RecordPart.expiry] = time;
    words[at + RecordPart.expiry + 1] = Math.min(Math.floor(time / 2 ** 32), 2 ** 31 - 1);
    words[at + RecordPart.fieldExpiries] = this.expiriesA;
    words[at + RecordPart.fieldExpiries + 1] = this.expiriesB;
  }

  private addChunk(bucket: number): void {
    if (this.used[bucket] > 0) this.full[bucket].push(this.open[bucket]);
    const words = CHUNK_RECORDS * this.size;
    if (this.slabUsed + words > this.slab.length) {
      this.slab = new Int32Array(Math.max(BUCKETS * words, Math.min(2 * this.slab.length, LARGEST_SLAB)));
      this.slabUsed = 0;
    }
    this.open[bucket] = this.slab.subarray(this.slabUsed, (this.slabUsed += words));
    this.used[bucket] = 0;
  }
}

export const isValueType = (type: string): type is ValueType =>
  (VALUE_TYPES as readonly string[]).includes(type);
