import { VALUE_TYPES, type ValueType } from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { CommandError, NotReplayable } from '../errors.js';
import type { Dictionary } from './dictionary.js';
import { NONE, type Records, type Ref } from './records.js';

/** What few keys have, and no command reads. */
export interface KeyExtras {
  metadata: Buffer | null;
  unportable: string | null;
}

/** What a key needs of its database. */
interface KeyHome {
  readonly records: Records;
  readonly boxes: Boxes;
  readonly extras: Map<string, KeyExtras>;
  key(name: Span): Key;
}

/** A value's type: one more than its index in `VALUE_TYPES`. */
export const Kind = {
  none: 0,
  string: 1,
  list: 2,
  set: 3,
  zset: 4,
  hash: 5,
  stream: 6,
  array: 7,
  module: 8,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

const KIND_MASK = 15;
/** In a tag: the record holds the number of a box, not the value's own bytes. */
const BOXED = 16;
const BOX_NUMBER = Span.of(Buffer.alloc(4));
const NO_BYTES = new Span();

/** A value that is an object, because it is large or has a structure. */
export interface Box {
  /** Frees the records that it owns. */
  release(): void;
  /** For a module's key, whose commands may have deleted it: `assumed` if it is left out anyway. */
  readonly existence?: 'certain' | 'unknown' | 'assumed';
}

/**
 * A name in a database, whether or not it holds a value. Good for one command, and only while no other `Key`
 * of that name changes it.
 */
export class Key {
  constructor(
    readonly db: KeyHome,
    /** Null for a draft, which no lookup finds until `commit`. */
    private dictionary: Dictionary | null,
    readonly name: Span,
    private readonly hash: number,
    public ref: Ref,
  ) {}

  get records(): Records {
    return this.db.records;
  }

  get kind(): Kind {
    return this.ref === NONE ? Kind.none : ((this.records.tag(this.ref) & KIND_MASK) as Kind);
  }

  get type(): ValueType {
    return VALUE_TYPES[this.kind - 1];
  }

  get isEmpty(): boolean {
    return this.ref === NONE;
  }

  /** For a command whose effect depends on the answer. */
  exists(): boolean {
    if (this.kind !== Kind.module) return this.ref !== NONE;
    const existence = this.box()?.existence;
    if (existence === 'unknown') throw new NotReplayable('only a module knows whether its key still exists');
    return existence !== 'assumed';
  }

  /** Fails unless the key is of this kind, or does not exist. */
  expect(kind: Kind): this {
    if (this.ref === NONE || this.kind === kind) return this;
    if (this.exists()) throw new CommandError('the key holds another type');
    this.delete();
    return this;
  }

  get expiresAt(): Int64 | null {
    return this.ref === NONE ? null : this.records.expiry(this.ref);
  }

  set expiresAt(time: Int64 | null) {
    this.moved(this.records.setExpiry(this.ref, time));
  }

  get extras(): KeyExtras | undefined {
    return this.db.extras.size === 0 ? undefined : this.db.extras.get(this.name.latin1());
  }

  set extras(extras: KeyExtras | undefined) {
    if (extras) {
      this.records.memory.step();
      this.db.extras.set(this.name.latin1(), extras);
    } else if (this.db.extras.size > 0 && this.dictionary) this.db.extras.delete(this.name.latin1());
  }

  /** A string or a packed collection, to read or to change in place. Empty if there is no value. */
  bytes(): Span {
    return this.ref === NONE ? new Span() : this.records.value(this.ref);
  }

  box<T extends Box>(): T | null {
    return this.ref === NONE ? null : (this.db.boxes.at(this.records, this.ref) as T | null);
  }

  /** Gives a key that has no value an empty one, with room for `spare` bytes. */
  create(kind: Kind, spare: number): void {
    this.added(this.records.create(kind, this.name, 0, spare));
  }

  /** Replaces the value. */
  write(tag: number, value: Span, spare = 0, keepsExpiry = true): void {
    const { ref, records } = this;
    if (ref === NONE) return this.added(records.add(tag, this.name, value, spare));
    this.db.boxes.releaseFrom(records, ref);
    this.moved(records.setValue(ref, value, tag, keepsExpiry));
  }

  /** Replaces the value with a box and keeps the expiry. */
  hold<T extends Box>(kind: Kind, box: T): T {
    this.records.memory.step();
    BOX_NUMBER.buffer.writeInt32LE(this.db.boxes.add(box));
    this.write(kind | BOXED, BOX_NUMBER);
    return box;
  }

  /** Changes the length of the bytes. What is added is left for the caller to fill. */
  resize(length: number): void {
    this.moved(this.records.resize(this.ref, length));
  }

  /** Adds bytes at the end for the caller to fill. Returns where, in the chunk. */
  extend(added: number): number {
    const at = this.records.extend(this.ref, added);
    return at >= 0 ? at : this.splice(this.records.valueLength(this.ref), 0, added);
  }

  /** Replaces `removed` bytes at `offset` with `added` for the caller to fill. Returns where, in the chunk. */
  splice(offset: number, removed: number, added: number): number {
    const { records } = this;
    const length = records.valueLength(this.ref);
    if (added > removed) this.resize(length + added - removed);
    if (added !== removed && offset + removed < length) {
      const start = records.valueStart(this.ref);
      records.chunk(this.ref).copyWithin(start + offset + added, start + offset + removed, start + length);
    }
    if (added < removed) this.resize(length + added - removed);
    return records.valueStart(this.ref) + offset;
  }

  /** Makes it a string of at least `length` bytes, by adding zeros. */
  pad(length: number): Span {
    if (this.ref === NONE) this.write(Kind.string, NO_BYTES, length);
    const before = this.records.valueLength(this.ref);
    if (before >= length) return this.bytes();
    this.resize(length);
    const bytes = this.bytes();
    bytes.buffer.fill(0, bytes.start + before, bytes.end);
    return bytes;
  }

  delete(): void {
    if (this.ref === NONE) return;
    this.extras = undefined;
    this.dictionary?.remove(this.hash, this.ref);
    this.db.boxes.releaseFrom(this.records, this.ref);
    this.records.free(this.ref);
    this.ref = NONE;
  }

  /** Hands the value and the expiry to another key, which loses its own. */
  moveTo(target: Key): void {
    const { records, ref, extras } = this;
    target.delete();
    target.write(records.tag(ref), this.bytes());
    target.expiresAt = this.expiresAt;
    target.extras = extras;
    // The box has a new owner.
    records.setTag(ref, Kind.string);
    this.delete();
  }

  /** Puts a draft in the place of the key of its name. An empty draft deletes that key. */
  commit(): void {
    const replaced = this.db.key(this.name);
    replaced.delete();
    this.dictionary = replaced.dictionary;
    if (this.ref !== NONE) this.added(this.ref);
  }

  private added(ref: Ref): void {
    this.dictionary?.insert(this.hash, ref);
    this.ref = ref;
  }

  private moved(ref: Ref): void {
    if (ref === this.ref) return;
    this.dictionary?.replace(this.hash, this.ref, ref);
    this.ref = ref;
  }
}

const boxNumber = (records: Records, ref: Ref): number =>
  records.view(ref).getInt32(records.valueStart(ref), true);

/** The objects that records refer to by number. */
export class Boxes {
  private readonly boxes: (Box | null)[] = [];
  private readonly vacant: number[] = [];

  /** The box that a key's record refers to, if it has one. */
  at(records: Records, ref: Ref): Box | null {
    return records.tag(ref) & BOXED ? this.boxes[boxNumber(records, ref)] : null;
  }

  add(box: Box): number {
    const number = this.vacant.pop() ?? this.boxes.length;
    this.boxes[number] = box;
    return number;
  }

  /** Releases the box that a key's record refers to, if it has one. */
  releaseFrom(records: Records, ref: Ref): void {
    if ((records.tag(ref) & BOXED) === 0) return;
    const number = boxNumber(records, ref);
    this.boxes[number]?.release();
    this.boxes[number] = null;
    this.vacant.push(number);
  }
}
