// Hash tables, as they stand once a load has filled them. Each server seeds its hash function anew, so where
// entries fall is chance, and these figures are the averages.
import { nextPowerOfTwo, POINTER, type Footprint } from './footprint.js';

export const DICT_ENTRY = 24;
/** The entry of a dict that holds no values. */
const BARE_ENTRY = 16;
const SMALLEST_DICT = 4;
const BUCKET = 64;
const BUCKET_ENTRIES = 7;
/** A table that is sized in advance has 5 buckets for every 32 entries. */
const SIZED_LOAD = 32 / 5;

const occupiedBuckets = (entries: number, buckets: number): number =>
  buckets * (1 - (1 - 1 / buckets) ** entries);

/** A full bucket gives up one place to point at another. */
const overflowOf = (entries: number): number =>
  Math.max(0, Math.ceil((entries - BUCKET_ENTRIES) / (BUCKET_ENTRIES - 1)));

/** The overflow buckets of a table, over the binomial distribution of a bucket's entries. */
function overflowBuckets(entries: number, buckets: number): number {
  if (buckets === 1 || entries <= BUCKET_ENTRIES) return overflowOf(entries);
  let chance = (1 - 1 / buckets) ** entries;
  let sum = 0;
  for (let held = 0; held <= Math.min(entries, 40); held++) {
    sum += chance * overflowOf(held);
    chance *= (entries - held) / ((held + 1) * (buckets - 1));
  }
  return buckets * sum;
}

/**
 * Follows a table as entries go in. One that grows keeps its old buckets until later insertions have emptied
 * them, one each, so a load often ends with both.
 */
export class Table {
  private entries = 0;
  private buckets = 0;
  private oldBuckets = 0;
  private oldEntries = 0;
  private stepsLeft = 0;
  private readonly isDict: boolean;

  constructor(private readonly footprint: Footprint) {
    this.isDict = footprint.model.table === 'dict';
  }

  /** Starts a table that is sized for its first entries. */
  fill(entries: number): this {
    this.entries = entries;
    this.buckets = this.bucketsFor(entries);
    this.oldBuckets = 0;
    return this;
  }

  /** Asks for room, which a table refuses while it is growing. */
  reserve(entries: number): this {
    const buckets = this.bucketsFor(entries);
    if (this.oldBuckets > 0 || entries < this.entries || buckets === this.buckets) return this;
    this.oldBuckets = this.buckets;
    this.oldEntries = this.entries;
    this.stepsLeft = this.isDict ? Math.round(occupiedBuckets(this.entries, this.buckets)) : this.buckets;
    this.buckets = buckets;
    return this;
  }

  insert(count: number): this {
    for (let left = count; left > 0;) {
      const room = this.buckets * (this.isDict ? 1 : BUCKET_ENTRIES) - this.entries;
      const isGrowing = this.oldBuckets > 0;
      if (!isGrowing && room <= 0) this.reserve(this.entries + 1);
      const batch = Math.max(1, Math.min(left, isGrowing ? this.stepsLeft : room));
      if (isGrowing && (this.stepsLeft -= batch) <= 0) this.oldBuckets = 0;
      this.entries += batch;
      left -= batch;
    }
    return this;
  }

  /** Adds the table, less what its entries point at. A `bare` dict has entries only where a bucket is shared. */
  addUp(bare: boolean, metadata = 0): void {
    const { footprint, entries, buckets, oldBuckets } = this;
    const { table } = footprint.model.sizeOf;
    if (this.isDict) {
      footprint.add(table + entries * DICT_ENTRY, footprint.sizeClass(table + metadata));
      footprint.measured(POINTER, buckets + oldBuckets);
      if (bare) footprint.unreported(BARE_ENTRY, entries - occupiedBuckets(entries, buckets));
      else footprint.unreported(DICT_ENTRY, entries);
      return;
    }
    const unmoved = oldBuckets > 0 ? this.stepsLeft / oldBuckets : 0;
    const overflow =
      overflowBuckets(Math.round(entries - unmoved * this.oldEntries), buckets) +
      (unmoved > 0 ? unmoved * overflowBuckets(this.oldEntries, oldBuckets) : 0);
    footprint.nominal(table + metadata);
    footprint.measured(BUCKET, buckets + oldBuckets + overflow);
  }

  private bucketsFor(entries: number): number {
    return nextPowerOfTwo(this.isDict ? Math.max(SMALLEST_DICT, entries) : Math.ceil(entries / SIZED_LOAD));
  }
}
