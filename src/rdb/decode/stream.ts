import {
  idMilliseconds,
  idSequence,
  streamId,
  type PendingEntry,
  type StreamGroup,
  type StreamId,
  type StreamIdempotency,
  type StreamNode,
  type ValueSink,
} from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { identityOf } from './duplicates.js';
import { Entries, INT32 } from './entries.js';
import { unpackListpack } from './packed.js';
import { NOT_CLAIMABLE, PendingIds } from './pending-ids.js';
import type { RdbReader } from './rdb-reader.js';

const ENTRY_DELETED = 1;
export const ENTRY_SAME_FIELDS = 2;
const ID_SIZE = 16;
const NO_WRAP_BELOW = 1n << 63n;
const BAD_NODE = 'a stream node is malformed';

const idAt = (buffer: Buffer, at: number): StreamId =>
  streamId(buffer.readBigUInt64BE(at), buffer.readBigUInt64BE(at + 8));

const offsetId = (base: StreamId, milliseconds: Int64, sequence: Int64): StreamId =>
  streamId(
    BigInt.asUintN(64, idMilliseconds(base) + BigInt(milliseconds)),
    BigInt.asUintN(64, idSequence(base) + BigInt(sequence)),
  );

/**
 * Whether the entry at `at` has a later id than the one at `before`, where small offsets make that plain.
 * A sequence offset below `leastSequence` wraps around.
 */
function plainlyFollows(entries: Entries, before: number, at: number, leastSequence: number): boolean {
  const { starts, ends } = entries;
  if (
    ends[before + 1] !== INT32 ||
    ends[before + 2] !== INT32 ||
    ends[at + 1] !== INT32 ||
    ends[at + 2] !== INT32
  )
    return false;
  if (starts[before + 1] < 0) return false;
  if (starts[at + 1] !== starts[before + 1]) return starts[at + 1] > starts[before + 1];
  return starts[at + 2] > starts[before + 2] && starts[before + 2] >= leastSequence;
}

/** Reads and checks streams. `revision` is 1 to 5: each added fields to the one before. */
export class StreamDecoder {
  private readonly entries = new Entries();
  private readonly span = new Span();
  private live = 0;
  private oldest: StreamId = 0n;
  private newest: StreamId = -1n;

  constructor(private readonly reader: RdbReader) {}

  read(revision: number, sink: ValueSink | undefined): void {
    const { reader } = this;
    const nodes = this.readNodes(sink);
    const length = reader.length();
    const lastId = this.id();
    // The entries are what counts, and most servers load them whatever the length says.
    if (length !== this.live) reader.features.add(nodes > 0 ? 'wrong-stream-length' : 'length-without-nodes');
    if (lastId < this.newest) reader.noteProblem('a stream has entries beyond its last id');
    // The first id follows from the entries.
    if (revision >= 2) this.id();
    const maxDeletedId = revision >= 2 ? this.id() : 0n;
    const entriesAdded = revision >= 2 ? reader.signedLength() : this.live;
    const groups = this.repeat(() => this.readGroup(revision, sink !== undefined));
    if (revision < 2) for (const group of groups) group.entriesRead = this.entriesUpTo(group.lastId, lastId);
    this.requireDistinct(groups, 'a stream has two groups of one name');
    const idempotency = revision >= 4 ? this.readIdempotency() : null;
    sink?.streamState({ lastId, maxDeletedId, entriesAdded, groups, idempotency });
  }

  /** What a server takes a group to have read, where the layout does not say. It knows only at the ends; else -1. */
  private entriesUpTo(id: StreamId, lastId: StreamId): number {
    if (this.live === 0 || id === lastId) return this.live;
    return id > lastId || id > this.oldest ? -1 : Number(id === this.oldest);
  }

  /** Returns how many there are. */
  private readNodes(sink: ValueSink | undefined): number {
    const { reader, span, entries } = this;
    this.live = 0;
    this.newest = -1n;
    let previous = -1n;
    const nodes = reader.length();
    for (let left = nodes; left > 0; left--) {
      reader.string(span);
      if (span.length !== ID_SIZE) throw reader.malformed("a stream node's key is not an id");
      const base = idAt(span.buffer, span.start);
      if (base <= previous) reader.noteProblem("a stream's nodes are out of order");
      previous = base;
      if (!reader.string(span)) continue;
      const problem = unpackListpack(span, entries, reader.features) ?? this.readNode(base, sink);
      if (problem) reader.noteProblem(problem);
    }
    return nodes;
  }

  /** A non-negative integer entry, or NaN, which fails every comparison after it. */
  private counter(index: number): number {
    const { entries } = this;
    const value = index < entries.count && entries.isInteger(index) ? Number(entries.integer(index)) : NaN;
    return value >= 0 ? value : NaN;
  }

  private readNode(base: StreamId, taker: ValueSink | undefined): string | undefined {
    const { entries } = this;
    const sharedFields = this.counter(2);
    let at = 3 + sharedFields;
    if (this.counter(at++) !== 0) return BAD_NODE;
    taker?.streamNode?.(this.describeNode(base, sharedFields));
    const sink = taker?.packedBlock?.(this.span, this.counter(0)) ? undefined : taker;
    // Working an id out is most of an entry's cost, so a check does it only where it has to.
    const mayCompareOffsets =
      !sink && idMilliseconds(base) < NO_WRAP_BELOW && idSequence(base) < NO_WRAP_BELOW;
    const leastSequence = -Number(idSequence(base));
    const idOf = (entry: number): StreamId =>
      offsetId(base, entries.integer(entry + 1), entries.integer(entry + 2));
    let [live, deleted, previous] = [0, 0, 0];
    while (at < entries.count) {
      const flags = this.counter(at);
      const shares = (flags & ENTRY_SAME_FIELDS) !== 0;
      const fields = shares ? sharedFields : this.counter(at + 3);
      const size = shares ? 3 + fields : 4 + 2 * fields;
      if (Number.isNaN(flags) || this.counter(at + size) !== size) return BAD_NODE;
      if (!entries.isInteger(at + 1) || !entries.isInteger(at + 2)) return BAD_NODE;
      if (flags & ENTRY_DELETED) deleted++;
      else {
        if (live === 0 || !mayCompareOffsets || !plainlyFollows(entries, previous, at, leastSequence)) {
          const id = idOf(at);
          if (id <= (live > 0 && mayCompareOffsets ? idOf(previous) : this.newest))
            return "a stream's entries are out of order";
          if (this.live + live === 0) this.oldest = id;
          this.newest = id;
          sink?.streamEntry(id, this.fieldsAt(at, fields, shares));
        }
        previous = at;
        live++;
      }
      at += size + 1;
    }
    if (live !== this.counter(0) || deleted !== this.counter(1))
      return 'a stream node has a wrong entry count';
    if (live === 0) this.reader.features.add('dead-stream-node');
    else this.newest = idOf(previous);
    this.live += live;
    return undefined;
  }

  private describeNode(firstId: StreamId, sharedFields: number): StreamNode {
    const { entries } = this;
    // An entry ends with the number of its items, so the last one is found from the back.
    const last = entries.count - 1 - this.counter(entries.count - 1);
    const hasId =
      last > 0 && last + 2 < entries.count && entries.isInteger(last + 1) && entries.isInteger(last + 2);
    return {
      firstId,
      lastId: hasId ? offsetId(firstId, entries.integer(last + 1), entries.integer(last + 2)) : firstId,
      entries: this.counter(0) + this.counter(1),
      bytes: this.span.length,
      fieldNames: Array.from({ length: sharedFields }, (_, i) => entries.text(3 + i, new Span()).copy()),
    };
  }

  private fieldsAt(at: number, count: number, shares: boolean): Buffer[] {
    const text = new Span();
    const fields: Buffer[] = [];
    for (let i = 0; i < count; i++) {
      fields.push(this.entries.text(shares ? 3 + i : at + 4 + 2 * i, text).copy());
      fields.push(this.entries.text(shares ? at + 3 + i : at + 5 + 2 * i, text).copy());
    }
    return fields;
  }

  /** `pending` and `released` are filled only if they are `wanted`. */
  private readGroup(revision: number, wanted: boolean): StreamGroup {
    const { reader } = this;
    const name = reader.ownedString();
    const lastId = this.id();
    const entriesRead = revision >= 2 ? reader.signedLength() : -1;
    const ids = new PendingIds();
    const pending = this.readPending(ids, wanted);
    const released: StreamId[] = [];
    const readClaims = (consumer: number | null): void => {
      for (let left = reader.length(); left > 0; left--) {
        const index = ids.claim(reader.buffer, reader.advance(ID_SIZE));
        if (index === NOT_CLAIMABLE)
          reader.noteProblem("a consumer's pending entry is not the group's, or is claimed twice");
        else if (wanted && consumer === null) released.push(pending[index].id);
        else if (wanted) pending[index].consumer = consumer;
      }
    };
    const consumers = this.repeat((index) => {
      const name = reader.ownedString();
      const seenAt = reader.int64();
      const activeAt = revision >= 3 ? reader.int64() : seenAt;
      readClaims(index);
      return { name, seenAt, activeAt };
    });
    this.requireDistinct(consumers, 'a group has two consumers of one name');
    if (revision >= 5) readClaims(null);
    if (ids.unclaimed > 0) reader.noteProblem('a pending entry belongs to no consumer');
    return { name, lastId, entriesRead, consumers, pending, released };
  }

  private readPending(ids: PendingIds, wanted: boolean): PendingEntry[] {
    const { reader } = this;
    const pending: PendingEntry[] = [];
    for (let left = reader.length(); left > 0; left--) {
      const at = reader.advance(ID_SIZE);
      // Thrown rather than flagged: a count read from garbage must not fill memory.
      if (!ids.add(reader.buffer, at))
        throw reader.malformed("a group's pending entries are repeated or out of order");
      if (wanted) {
        const id = idAt(reader.buffer, at);
        pending.push({ id, consumer: null, deliveredAt: reader.int64(), deliveries: reader.signedLength() });
      } else {
        reader.skip(8);
        reader.length();
      }
    }
    return pending;
  }

  private readIdempotency(): StreamIdempotency {
    const { reader } = this;
    const durationSeconds = reader.length();
    const maxEntries = reader.length();
    if (durationSeconds < 1 || durationSeconds > 86400 || maxEntries < 1 || maxEntries > 10000) {
      reader.noteProblem("a stream's IDMP settings are out of range");
    }
    const producers = this.repeat(() => ({
      name: reader.ownedString(),
      entries: this.repeat(() => ({ token: reader.ownedString(), id: this.id() })),
    })).filter(({ entries }) => entries.length > 0);
    this.requireDistinct(producers, 'a stream has two producers of one name');
    return {
      durationSeconds,
      maxEntries,
      producers,
      added: reader.signedLength(),
      duplicates: reader.signedLength(),
    };
  }

  private repeat<T>(readOne: (index: number) => T): T[] {
    const { reader } = this;
    const items: T[] = [];
    for (let left = reader.length(); left > 0; left--) {
      // Zeros read as any number of nameless items.
      if (items.length > 1 && reader.atZeros(64)) throw reader.malformed('a run of zero bytes');
      items.push(readOne(items.length));
    }
    return items;
  }

  private requireDistinct(named: { name: Buffer }[], problem: string): void {
    if (new Set(named.map(({ name }) => identityOf(name))).size < named.length)
      this.reader.noteProblem(problem);
  }

  private id(): StreamId {
    return streamId(this.reader.length64(), this.reader.length64());
  }
}
