import {
  idMilliseconds,
  idSequence,
  type StreamGroup,
  type StreamId,
  type StreamIdempotency,
  type StreamState,
} from '../../model/dataset.js';
import { readsLayout } from '../../model/releases/layouts.js';
import type { Target } from '../../model/target.js';
import { LAYOUTS, type Layout } from '../format.js';
import type { ListpackBuilder } from './listpack-builder.js';
import { DEFAULT_IDEMPOTENCY } from '../portability.js';
import type { RdbWriter } from './rdb-writer.js';
import { ENTRY_SAME_FIELDS } from '../decode/stream.js';

// The servers' default limits for a node.
const NODE_ENTRIES = 100;
const NODE_BYTES = 4096;
const REVISIONS = ([1, 2, 3, 4, 5] as const).map((revision) => LAYOUTS[`stream-${revision}`]);
const NO_IDEMPOTENCY: StreamIdempotency = { ...DEFAULT_IDEMPOTENCY, producers: [], added: 0, duplicates: 0 };

function rawId(id: StreamId): Buffer {
  const bytes = Buffer.allocUnsafe(16);
  bytes.writeBigUInt64BE(idMilliseconds(id), 0);
  bytes.writeBigUInt64BE(idSequence(id), 8);
  return bytes;
}

/** Writes streams in the newest layout that the target reads. */
export class StreamEncoder {
  readonly layout: Layout;
  private readonly revision: number;
  private node: { id: StreamId; fields: Buffer[] }[] = [];
  private nodeBytes = 0;
  private nodes = 0;
  private length = 0;
  private firstId = 0n;

  constructor(
    private readonly out: RdbWriter,
    private readonly listpack: ListpackBuilder,
    target: Target,
  ) {
    this.revision = Math.max(1, REVISIONS.filter((layout) => readsLayout(target, layout)).length);
    this.layout = REVISIONS[this.revision - 1];
  }

  /** The writer's count is open, for the nodes. */
  entry(id: StreamId, fields: Buffer[]): void {
    const bytes = fields.reduce((sum, { length }) => sum + length, 0);
    if (this.node.length === NODE_ENTRIES || this.nodeBytes + bytes > NODE_BYTES) this.writeNode();
    if (this.length++ === 0) this.firstId = id;
    this.node.push({ id, fields });
    this.nodeBytes += bytes;
  }

  finish(state: StreamState): void {
    const { out, revision } = this;
    this.writeNode();
    out.closeCount(this.nodes);
    out.length64(this.length);
    this.id(state.lastId);
    if (revision >= 2) {
      this.id(this.firstId);
      this.id(state.maxDeletedId);
      out.length64(state.entriesAdded);
    }
    this.repeat(state.groups, (group) => this.writeGroup(group));
    if (revision >= 4) this.writeIdempotency(state.idempotency ?? NO_IDEMPOTENCY);
    this.nodes = this.length = 0;
    this.firstId = 0n;
  }

  private writeNode(): void {
    const { listpack, node } = this;
    if (node.length === 0) return;
    const base = node[0].id;
    const names = node[0].fields.filter((_, index) => index % 2 === 0);
    for (const counter of [node.length, 0, names.length]) listpack.integer(counter);
    for (const name of names) listpack.string(name);
    listpack.integer(0);
    for (const { id, fields } of node) {
      const shares =
        fields.length === 2 * names.length && names.every((name, index) => name.equals(fields[2 * index]));
      const before = listpack.count;
      listpack.integer(shares ? ENTRY_SAME_FIELDS : 0);
      listpack.integer(BigInt.asIntN(64, idMilliseconds(id) - idMilliseconds(base)));
      listpack.integer(BigInt.asIntN(64, idSequence(id) - idSequence(base)));
      if (!shares) listpack.integer(fields.length / 2);
      for (let i = shares ? 1 : 0; i < fields.length; i += shares ? 2 : 1) listpack.string(fields[i]);
      listpack.integer(listpack.count - before);
    }
    this.out.text(rawId(base));
    this.out.string(listpack.finish());
    this.nodes++;
    this.node = [];
    this.nodeBytes = 0;
  }

  private writeGroup({ name, lastId, entriesRead, consumers, pending, released }: StreamGroup): void {
    const { out, revision } = this;
    out.text(name);
    this.id(lastId);
    if (revision >= 2) out.length64(entriesRead);
    const owned = consumers.map((): StreamId[] => []);
    this.repeat(pending, ({ id, consumer, deliveredAt, deliveries }) => {
      out.raw(rawId(id));
      out.int64(deliveredAt);
      out.length64(deliveries);
      if (consumer !== null) owned[consumer].push(id);
    });
    this.repeat(consumers, (consumer, index) => {
      out.text(consumer.name);
      out.int64(consumer.seenAt);
      if (revision >= 3) out.int64(consumer.activeAt);
      this.repeat(owned[index], (id) => out.raw(rawId(id)));
    });
    if (revision >= 5) this.repeat(released, (id) => out.raw(rawId(id)));
  }

  private writeIdempotency({
    durationSeconds,
    maxEntries,
    producers,
    added,
    duplicates,
  }: StreamIdempotency): void {
    const { out } = this;
    out.length(durationSeconds);
    out.length(maxEntries);
    this.repeat(producers, ({ name, entries }) => {
      out.text(name);
      this.repeat(entries, ({ token, id }) => {
        out.text(token);
        this.id(id);
      });
    });
    out.length64(added);
    out.length64(duplicates);
  }

  private repeat<T>(items: T[], write: (item: T, index: number) => void): void {
    this.out.length(items.length);
    items.forEach(write);
  }

  private id(id: StreamId): void {
    this.out.length64(idMilliseconds(id));
    this.out.length64(idSequence(id));
  }
}
