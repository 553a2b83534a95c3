import { VALUE_TYPES, type ValueType } from '../../model/dataset.js';
import type { Span } from '../../model/span.js';
import { DEFAULT_DATABASES } from '../../model/releases/features.js';
import type { StoredKey } from '../decode/decoder.js';
import { LAYOUTS, type Layout, type LayoutName } from '../format.js';

const LARGEST_KEPT = 5;
const LONGEST_REPORTED_NAME = 1 << 16;

/** A copy of a key's name for a report. A name can be as large as a value, so a huge one is cut. */
export const reportedName = (name: Span): Buffer =>
  Buffer.from(name.view().subarray(0, LONGEST_REPORTED_NAME));

export interface DatabaseTally {
  db: number;
  keys: number;
  expiring: number;
  /** What the snapshot's size hint announced, if it has one. */
  hintedKeys: number | null;
}

export interface KeySample {
  db: number;
  name: Buffer;
  type: ValueType;
  offset: number;
  /** The size of its record in the file. */
  bytes: number;
}

/** A tally of one database as plain data, to pass between threads. */
export interface TallySummary {
  layouts: { name: LayoutName; keys: number; first: KeySample }[];
  largest: KeySample[];
  expiring: number;
  expired: number;
}

const sample = ({ db, name, type, valueEnd }: StoredKey, offset: number): KeySample => ({
  db,
  name: reportedName(name),
  type,
  offset,
  bytes: valueEnd - offset,
});

/** Counts a snapshot's keys. */
export class KeyTally {
  /** Largest first. */
  readonly largest: KeySample[] = [];
  /** The first key stored in each layout. */
  readonly layouts = new Map<Layout, KeySample>();
  /** Keys whose time had passed when the tally began. */
  expired = 0;
  private readonly now = Date.now();
  private readonly byRdbType = new Float64Array(256);
  private readonly byDb = new Map<number, DatabaseTally>();
  private current = this.database(0);
  private smallestOfLargest = 0;

  add(key: StoredKey, offset: number): void {
    if (key.db !== this.current.db) this.current = this.database(key.db);
    this.current.keys++;
    if (key.expiresAt !== null) {
      this.current.expiring++;
      if (key.expiresAt < this.now) this.expired++;
    }
    if (this.byRdbType[key.layout.rdbType]++ === 0) this.layouts.set(key.layout, sample(key, offset));
    if (key.valueEnd - offset > this.smallestOfLargest) this.addLarge(sample(key, offset));
  }

  /** The size up to which a string key adds nothing but to the counts. */
  get unremarkableSize(): number {
    return this.byRdbType[0] > 0 ? this.smallestOfLargest : 0;
  }

  /** Counts string keys of `unremarkableSize` that do not expire. */
  addStrings(count: number, db: number): void {
    if (db !== this.current.db) this.current = this.database(db);
    this.current.keys += count;
    this.byRdbType[0] += count;
  }

  summary(): TallySummary {
    const layouts = [...this.layouts].map(([layout, first]) => ({
      name: layout.name,
      keys: this.keysIn(layout),
      first,
    }));
    return { layouts, largest: this.largest, expiring: this.current.expiring, expired: this.expired };
  }

  /** Counts the keys that come next, all in `db`, by their summary. */
  absorb({ layouts, largest, expiring, expired }: TallySummary, db: number): void {
    // A Buffer arrives from another thread as a bare Uint8Array.
    const placed = (key: KeySample): KeySample => ({ ...key, db, name: Buffer.from(key.name) });
    const database = this.database(db);
    for (const { name, keys, first } of layouts) {
      const layout = LAYOUTS[name];
      if (this.keysIn(layout) === 0) this.layouts.set(layout, placed(first));
      this.byRdbType[layout.rdbType] += keys;
      database.keys += keys;
    }
    for (const key of largest) this.addLarge(placed(key));
    database.expiring += expiring;
    this.expired += expired;
  }

  database(db: number): DatabaseTally {
    let tally = this.byDb.get(db);
    if (!tally) this.byDb.set(db, (tally = { db, keys: 0, expiring: 0, hintedKeys: null }));
    return tally;
  }

  get keys(): number {
    return this.byRdbType.reduce((sum, count) => sum + count, 0);
  }

  /** An empty one is listed if merely selecting it stops a server. */
  get databases(): DatabaseTally[] {
    return [...this.byDb.values()]
      .filter(({ db, keys, hintedKeys }) => keys || hintedKeys || db >= DEFAULT_DATABASES)
      .sort((a, b) => a.db - b.db);
  }

  keysIn(layout: Layout): number {
    return this.byRdbType[layout.rdbType];
  }

  get types(): Partial<Record<ValueType, number>> {
    const layouts = [...this.layouts.keys()];
    const count = (type: ValueType): number =>
      layouts.reduce((sum, layout) => sum + (layout.type === type ? this.keysIn(layout) : 0), 0);
    return Object.fromEntries(VALUE_TYPES.filter(count).map((type) => [type, count(type)]));
  }

  private addLarge(key: KeySample): void {
    const { largest } = this;
    largest.push(key);
    largest.sort((a, b) => b.bytes - a.bytes).splice(LARGEST_KEPT);
    if (largest.length === LARGEST_KEPT) this.smallestOfLargest = largest[LARGEST_KEPT - 1].bytes;
  }
}
