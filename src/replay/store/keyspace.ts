import type { OpaqueValue } from '../../model/dataset.js';
import { Span } from '../../model/span.js';
import { HASH_SLOTS, hashSlot } from '../math/hash-slot.js';
import { hashOf } from './bytes.js';
import { Dictionary } from './dictionary.js';
import { Boxes, Key, type KeyExtras } from './key.js';
import { NONE, type Records } from './records.js';

export class Database {
  /** By key name, in latin1. */
  readonly extras = new Map<string, KeyExtras>();
  /** The base snapshot's database whose untouched keys belong here; null once they are flushed. */
  origin: number | null = null;
  /** One dictionary, until a slot is deleted; from then on one for each slot. */
  private dictionaries: Dictionary[];
  private deletedSlots: Uint8Array | null = null;

  constructor(
    readonly records: Records,
    readonly boxes: Boxes,
  ) {
    this.dictionaries = [new Dictionary(records)];
  }

  /** The only one, unless slots were deleted. */
  get firstDictionary(): Dictionary {
    return this.dictionaries[0];
  }

  key(name: Span, hash = hashOf(name)): Key {
    const dictionary = this.dictionaries[this.deletedSlots ? hashSlot(name) : 0];
    return new Key(this, dictionary, name, hash, dictionary.find(name, hash));
  }

  /** A key to build a result in, while the key of that name can still be read. */
  draft(name: Span): Key {
    return new Key(this, null, name, hashOf(name), NONE);
  }

  /** The keys are for reading only. */
  forEach(visit: (key: Key) => void): void {
    const key = new Key(this, null, new Span(), 0, NONE);
    for (const dictionary of this.dictionaries) {
      const refs = dictionary.refs();
      for (let i = 0; i < refs.length; i++) {
        this.records.name((key.ref = refs[i]), key.name);
        visit(key);
      }
    }
  }

  flush(): void {
    this.extras.clear();
    for (const dictionary of this.dictionaries) this.freeAll(dictionary);
    this.dictionaries = [new Dictionary(this.records)];
    this.origin = this.deletedSlots = null;
  }

  deleteSlot(slot: number): void {
    this.deletedSlots ??= this.splitBySlot();
    this.deletedSlots[slot] = 1;
    this.freeAll(this.dictionaries[slot]);
    this.dictionaries[slot] = new Dictionary(this.records);
  }

  /** Whether the slot of this name was ever deleted. */
  lostSlotOf(name: Span): boolean {
    return this.deletedSlots !== null && this.deletedSlots[hashSlot(name)] === 1;
  }

  private splitBySlot(): Uint8Array {
    const bySlot = Array.from({ length: HASH_SLOTS }, () => new Dictionary(this.records));
    this.forEach(({ name, ref }) => bySlot[hashSlot(name)].insert(hashOf(name), ref));
    this.dictionaries = bySlot;
    return new Uint8Array(HASH_SLOTS);
  }

  private freeAll(dictionary: Dictionary): void {
    const { records, extras } = this;
    for (const ref of dictionary.refs()) {
      if (extras.size > 0) extras.delete(records.name(ref).latin1());
      this.boxes.releaseFrom(records, ref);
      records.free(ref);
    }
  }
}

/** All that a server would hold, but for the keys that stay in the base snapshot. */
export class Keyspace {
  readonly databases = new Map<number, Database>();
  /** Each library's code, by its name. */
  readonly functions = new Map<string, Buffer>();
  readonly moduleData: { data: OpaqueValue; afterKeys: boolean }[] = [];
  readonly boxes = new Boxes();

  constructor(readonly records: Records) {}

  /** Any number will do: how many databases the server had is not in its files. */
  database(number: number): Database {
    let database = this.databases.get(number);
    if (!database) {
      this.records.memory.step();
      this.databases.set(number, (database = new Database(this.records, this.boxes)));
    }
    return database;
  }

  swap(first: number, second: number): void {
    const database = this.database(first);
    this.databases.set(first, this.database(second)).set(second, database);
  }
}
