import {
  idMilliseconds,
  idSequence,
  streamId,
  type StreamId,
  type StreamState,
  type ValueSink,
} from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import { copyBytes, Span } from '../../model/span.js';
import { Group } from './stream-group.js';
import { Idempotency } from './stream-idempotency.js';
import { StreamNodes } from './stream-nodes.js';
import type { Box } from './key.js';
import { OrderedMap } from './ranked-tree.js';
import type { Records, Ref } from './records.js';

const ID = Span.of(Buffer.alloc(16));
const LENGTH_SIZE = 4;

/** What deleting an entry does about the groups that have it pending. */
export type References = 'keepref' | 'delref' | 'acked';

/** An entry is a record: its name is the id, and its value the fields, each after its length. */
export class Stream implements Box {
  lastId: StreamId = 0n;
  maxDeletedId: StreamId = 0n;
  entriesAdded: Int64 = 0;
  /** By name, in latin1. */
  readonly groups = new Map<string, Group>();
  idempotency: Idempotency | null = null;
  readonly nodes = new StreamNodes();
  private readonly entries: OrderedMap<Ref>;

  constructor(private readonly records: Records) {
    this.entries = new OrderedMap((ref) => {
      const [view, at] = [records.view(ref), records.nameStart(ref)];
      return streamId(view.getBigUint64(at), view.getBigUint64(at + 8));
    });
  }

  get length(): number {
    return this.entries.size;
  }

  idAt(rank: number): StreamId | undefined {
    const ref = this.entries.at(rank);
    return ref === undefined ? undefined : this.entries.keyOf(ref);
  }

  has(id: StreamId): boolean {
    return this.entries.get(id) !== undefined;
  }

  /** The id must be above all others. `fields` alternates names and values. */
  append(id: StreamId, fields: Span[]): void {
    this.nodes.append(id, fields);
    this.store(id, fields);
  }

  /** Takes an entry of the node that `nodes.load` was last told of. */
  load(id: StreamId, fields: Span[]): void {
    this.nodes.countLoaded();
    this.store(id, fields);
  }

  /** Deals with the groups' references to an entry. False if they keep it from being deleted. */
  letGo(id: StreamId, references: References): boolean {
    if (references === 'keepref') return true;
    for (const group of this.groups.values()) {
      if (references === 'delref') group.acknowledge(id);
      else if (group.lastId < id || group.pending.get(id)) return false;
    }
    return true;
  }

  delete(id: StreamId): void {
    const ref = this.entries.delete(id);
    if (ref === undefined) return;
    this.records.free(ref);
    this.nodes.countDeleted(id);
    if (id > this.maxDeletedId) this.maxDeletedId = id;
  }

  /** Removes old entries node by node, as a server does. An approximate trim leaves a node whole or takes it all. */
  trim(maxLength: number, minId: StreamId | null, approximate: boolean, references: References): void {
    const hasExcess = (id: StreamId): boolean => (minId === null ? this.length > maxLength : id < minId);
    for (let index = 0, rank = 0; minId !== null || this.length > maxLength;) {
      const node = this.nodes.at(index);
      if (!node) return;
      const whole = minId === null ? this.length - node.live >= maxLength : node.lastId < minId;
      if (!whole && approximate && references === 'keepref') return;
      for (let left = node.live; left > 0; left--) {
        const id = this.idAt(rank) as StreamId;
        if (!hasExcess(id)) break;
        if (this.letGo(id, references)) {
          this.records.free(this.entries.remove(rank));
          node.live--;
        } else rank++;
      }
      if (!whole) return;
      if (node.live === 0) this.nodes.remove(index);
      else index++;
    }
  }

  loadState(state: StreamState): void {
    ({ lastId: this.lastId, maxDeletedId: this.maxDeletedId, entriesAdded: this.entriesAdded } = state);
    for (const group of state.groups) {
      this.groups.set(group.name.toString('latin1'), Group.from(group, this.records.memory));
    }
    this.idempotency = state.idempotency && Idempotency.from(state.idempotency);
  }

  emit(sink: ValueSink): void {
    let rank = 0;
    this.nodes.forEach((node) => {
      sink.streamNode?.(node);
      const deliver = (ref: Ref): void => sink.streamEntry(this.entries.keyOf(ref), this.fieldsOf(ref));
      this.entries.forEach(deliver, rank, (rank += node.live));
    });
    const { lastId, maxDeletedId, entriesAdded } = this;
    const groups = [...this.groups]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([name, group]) => group.describe(name));
    sink.streamState({
      lastId,
      maxDeletedId,
      entriesAdded,
      groups,
      idempotency: this.idempotency?.describe() ?? null,
    });
  }

  release(): void {
    this.entries.forEach((ref) => this.records.free(ref));
  }

  private store(id: StreamId, fields: Span[]): void {
    const { records } = this;
    ID.buffer.writeBigUInt64BE(idMilliseconds(id));
    ID.buffer.writeBigUInt64BE(idSequence(id), 8);
    const size = fields.reduce((sum, field) => sum + LENGTH_SIZE + field.length, 0);
    const ref = records.create(0, ID, size);
    let at = records.valueStart(ref);
    for (const { buffer, start, end } of fields) {
      records.view(ref).setInt32(at, end - start, true);
      copyBytes(buffer, start, end, records.chunk(ref), at + LENGTH_SIZE);
      at += LENGTH_SIZE + end - start;
    }
    this.entries.push(ref, id);
  }

  private fieldsOf(ref: Ref): Buffer[] {
    const bytes = this.records.value(ref).copy();
    const fields: Buffer[] = [];
    for (let at = 0; at < bytes.length;) {
      const start = at + LENGTH_SIZE;
      at = start + bytes.readInt32LE(at);
      fields.push(bytes.subarray(start, at));
    }
    return fields;
  }
}
