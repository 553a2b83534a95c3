import {
  ForwardingSink,
  functionLibraryName,
  VALUE_TYPES,
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
} from '../model/dataset.js';
import { matchesGlob } from '../model/glob.js';
import { toInt64, type Int64 } from '../model/numbers.js';
import { LATEST_FIELD_EXPIRY } from '../model/releases/features.js';
import type { Span } from '../model/span.js';
import { isModuleValue, mayHaveFieldExpiry } from '../rdb/portability.js';
import { HASH_SLOTS, hashSlot } from '../replay/math/hash-slot.js';
import type { DatasetOptions, KeyFilters } from './options.js';

const LATEST_KEY_EXPIRY = 2n ** 63n - 1n;

/** What to take from a dataset. Plain data, so another thread can apply it too. */
export interface Selection extends KeyFilters, Pick<DatasetOptions, 'mapDbs'> {
  /** Unix milliseconds: the time by which expiry is judged. */
  now: number;
  /** Leave out the keys and hash fields that have expired. */
  dropExpired: boolean;
  /** Milliseconds to add to every expiry, or `never` to remove them all. It is applied first. */
  expiryChange?: number | 'never';
}

export interface LeftOut {
  filteredKeys: number;
  filteredFunctions: number;
  expiredKeys: number;
  expiredFields: number;
}

/** What one pass over a dataset left out, and some facts about what its sink took. */
export interface PassSummary {
  leftOut: LeftOut;
  highestDb: number;
  /** Keys that were taken although they have expired. */
  expiredKeys: number;
  /** Selected keys that the mapping moved to another database. */
  mappedKeys: number;
  modules: Set<string>;
}

export function selectionOf(options: DatasetOptions, dropExpired: boolean): Selection {
  const unlessEmpty = <T>(values: T[] | undefined): T[] | undefined => (values?.length ? values : undefined);
  return {
    keys: unlessEmpty(options.keys),
    excludeKeys: unlessEmpty(options.excludeKeys),
    dbs: unlessEmpty(options.dbs),
    types: unlessEmpty(options.types),
    slots: options.slots,
    mapDbs: Object.keys(options.mapDbs ?? {}).length > 0 ? options.mapDbs : undefined,
    now: options.now === undefined ? Date.now() : 1000 * options.now,
    dropExpired,
  };
}

export const takesFunctions = ({ keys, dbs, types }: KeyFilters): boolean =>
  types ? types.includes('function') : !keys && !dbs;

/** Whether any filter but that of types is set. */
export const filtersByName = ({ keys, excludeKeys, dbs, slots }: KeyFilters): boolean =>
  [keys, excludeKeys, dbs, slots].some((filter) => filter?.length);

function matchesAny(patterns: Buffer[], name: Span): boolean {
  for (const pattern of patterns) if (matchesGlob(pattern, name)) return true;
  return false;
}

/** A key whose type is not known may be of any. */
type FilteredKey = Pick<KeyInfo, 'db' | 'name'> & { type: KeyInfo['type'] | null };

/** Null if every key passes. */
export function keyTest(filters: KeyFilters): ((key: FilteredKey) => boolean) | null {
  const { keys, excludeKeys, dbs, types, slots } = filters;
  if (!filtersByName(filters) && VALUE_TYPES.every((type) => types?.includes(type) ?? true)) return null;
  const wanted = keys?.map((glob) => Buffer.from(glob));
  const unwanted = excludeKeys?.map((glob) => Buffer.from(glob));
  const isWantedSlot = new Uint8Array(HASH_SLOTS);
  for (const slot of slots ?? []) isWantedSlot[slot] = 1;
  return ({ db, type, name }) =>
    (!dbs || dbs.includes(db)) &&
    (!types || (type === null ? types.some((each) => each !== 'function') : types.includes(type))) &&
    (!slots || isWantedSlot[hashSlot(name)] === 1) &&
    (!wanted || matchesAny(wanted, name)) &&
    !(unwanted && matchesAny(unwanted, name));
}

function shifted(time: Int64, shift: number, latest: Int64): Int64 {
  const moved = BigInt(time) + BigInt(shift);
  // Zero and -1 mean "never" on disk.
  return toInt64(moved < 1n ? 1n : moved > latest ? BigInt(latest) : moved);
}

/** Hands on the part of a dataset that a selection takes, in its mapped databases, and counts the rest. */
export class SelectingSink extends ForwardingSink {
  readonly summary: PassSummary = {
    leftOut: { filteredKeys: 0, filteredFunctions: 0, expiredKeys: 0, expiredFields: 0 },
    highestDb: 0,
    expiredKeys: 0,
    mappedKeys: 0,
    modules: new Set(),
  };
  /** False if function libraries and module data reach the sink another way, or not at all. */
  passesGlobals = true;
  private readonly leftOut = this.summary.leftOut;
  private readonly filteredLibraries = new Set<string | null>();
  private readonly passes: ((key: KeyInfo) => boolean) | null;
  private readonly expiredBefore: number;
  private readonly expiryChange: number | 'never';
  /** A hash that is announced only at its first live field, since it may have none. */
  private unannounced: KeyInfo | null = null;
  private announced = false;
  private taken = false;
  // A decoder keeps its selected database in the key, so a mapped one is put back after each call that ends a key.
  private storedDb = 0;
  private mappedDb = 0;

  /** `admits` is asked about each selected key, once it is mapped. */
  constructor(
    private readonly selection: Selection,
    next: DatasetSink,
    private readonly admits?: (key: KeyInfo, storedDb: number) => boolean,
  ) {
    super(next);
    this.passes = keyTest(selection);
    this.expiredBefore = selection.dropExpired ? selection.now : -Infinity;
    this.expiryChange = selection.expiryChange ?? 0;
  }

  override beginKey(key: KeyInfo): boolean {
    this.announced = this.taken = false;
    this.storedDb = key.db;
    if (this.passes && !this.passes(key)) {
      this.leftOut.filteredKeys++;
      return false;
    }
    if (key.expiresAt !== null) {
      key.expiresAt = this.changed(key.expiresAt, LATEST_KEY_EXPIRY);
      if (key.expiresAt !== null && key.expiresAt < this.expiredBefore) {
        this.leftOut.expiredKeys++;
        return false;
      }
    }
    if (this.expiredBefore === -Infinity || !mayHaveFieldExpiry(key)) return this.announce(key);
    this.unannounced = key;
    return true;
  }

  override endKey(key: KeyInfo): void {
    if (this.taken) this.next.endKey(key);
    else if (this.unannounced) this.leftOut.expiredKeys++;
    this.unannounced = null;
    key.db = this.storedDb;
  }

  override field(name: Span, value: Span, storedExpiry: Int64 | null): void {
    const expiresAt =
      storedExpiry === null ? null : this.changed(storedExpiry, LATEST_FIELD_EXPIRY.inSnapshot);
    if (expiresAt !== null && expiresAt < this.expiredBefore) {
      this.leftOut.expiredFields++;
      return;
    }
    if (this.unannounced) {
      this.announce(this.unannounced);
      this.unannounced = null;
    }
    if (this.taken) this.next.field(name, value, expiresAt);
  }

  override opaque(value: OpaqueValue): void {
    if (isModuleValue(value)) this.summary.modules.add(value.name);
    this.next.opaque(value);
  }

  /** KeyDB says so after the key has ended. */
  override unportable(key: KeyInfo, what: string): void {
    if (!this.announced) return;
    const { db } = key;
    key.db = this.mappedDb;
    this.next.unportable(key, what);
    key.db = db;
  }

  override functionLibrary(code: Buffer): void {
    if (!takesFunctions(this.selection))
      this.leftOut.filteredFunctions = this.filteredLibraries.add(functionLibraryName(code)).size;
    else if (this.passesGlobals) this.next.functionLibrary(code);
  }

  override moduleData(data: OpaqueValue, afterKeys: boolean): void {
    if (this.passesGlobals) this.handOnModuleData(data, afterKeys);
  }

  handOnModuleData(data: OpaqueValue, afterKeys: boolean): void {
    this.summary.modules.add(data.name);
    this.next.moduleData(data, afterKeys);
  }

  private announce(key: KeyInfo): boolean {
    const { summary, selection, storedDb } = this;
    key.db = this.mappedDb = selection.mapDbs?.[storedDb] ?? storedDb;
    if (key.db !== storedDb) summary.mappedKeys++;
    this.announced = this.admits === undefined || this.admits(key, storedDb);
    this.taken = this.announced && this.next.beginKey(key);
    if (!this.taken) {
      key.db = storedDb;
      return false;
    }
    if (key.db > summary.highestDb) summary.highestDb = key.db;
    if (key.expiresAt !== null && key.expiresAt < selection.now) summary.expiredKeys++;
    return true;
  }

  private changed(time: Int64, latest: Int64): Int64 | null {
    const change = this.expiryChange;
    return change === 0 ? time : change === 'never' ? null : shifted(time, change, latest);
  }
}
