import { POINTER, type Footprint } from './footprint.js';
import { RadixTree } from './radix-tree.js';
import { Table } from './tables.js';

/** Redis chains up to this many fields through their own metadata, and hangs such chains in a radix tree. */
const SEGMENT_FIELDS = 16;
/** A segment's header and its share of the tree. Full segments split in two, so they average three quarters full. */
const BYTES_PER_SEGMENTED_FIELD = (16 + 48) / (0.75 * SEGMENT_FIELDS);
/** Valkey keeps up to this many in one vector, and more in a radix tree with a bucket for each window of time. */
const VECTOR_FIELDS = 127;
const WINDOW_MILLISECONDS = 8192;
const MOST_WINDOWS = 1 << 19;

/** The index in which a hash table keeps the fields that expire. */
export class FieldExpiries {
  count = 0;
  /** Unix milliseconds. */
  latest = 0;
  private readonly windows = new Map<number, number>();
  /** Fields in windows beyond those that are kept. */
  private scattered = 0;

  constructor(private readonly footprint: Footprint) {}

  reset(): void {
    if (this.count > 0) this.windows.clear();
    this.count = this.latest = this.scattered = 0;
  }

  /** Returns the bytes that the expiry adds to its field. */
  add(time: number): number {
    const { fieldExpiry, embedsFields } = this.footprint.model;
    if (fieldExpiry === null) return 0;
    this.count++;
    this.latest = Math.max(this.latest, time);
    if (fieldExpiry === 'redis') return embedsFields ? 16 : 18;
    const window = Math.floor(time / WINDOW_MILLISECONDS);
    const fields = this.windows.get(window) ?? 0;
    if (fields > 0 || this.windows.size < MOST_WINDOWS) this.windows.set(window, fields + 1);
    else this.scattered++;
    return POINTER;
  }

  addUp(): void {
    const { footprint, count } = this;
    if (footprint.model.fieldExpiry === 'redis') {
      if (count > SEGMENT_FIELDS) footprint.allocated += count * BYTES_PER_SEGMENTED_FIELD;
    } else if (count <= VECTOR_FIELDS) this.addBucket(count);
    else {
      const tree = new RadixTree(footprint);
      for (const [window, fields] of [...this.windows].sort(([a], [b]) => a - b)) {
        tree.addNumber(BigInt(window + 1) * BigInt(WINDOW_MILLISECONDS), 8);
        this.addBucket(fields);
      }
      tree.addUp(true);
      // Each has a leaf, the node before it, and a place in a fork.
      footprint.measured(40, this.scattered);
    }
  }

  private addBucket(fields: number): void {
    if (fields > VECTOR_FIELDS) new Table(this.footprint).fill(fields).addUp(true);
    else if (fields > 1) this.footprint.measured(POINTER * (1 + fields));
  }
}
