import type { PendingEntry, StreamGroup, StreamId } from '../../model/dataset.js';
import type { WriterGuess } from '../api.js';
import type { Int64 } from '../../model/numbers.js';
import type { MemoryGuard } from './memory.js';
import { OrderedMap } from './ranked-tree.js';

export interface Consumer {
  seenAt: Int64;
  activeAt: Int64;
  readonly pending: OrderedMap<Pending>;
}

export interface Pending {
  readonly id: StreamId;
  owner: Consumer | null;
  deliveredAt: Int64;
  deliveries: Int64;
  /** Orders the entries that have no owner. */
  releaseNumber: number;
}

const idOf = ({ id }: Pending): StreamId => id;
const HEAP_FOR_DESCRIPTION = 80;

/** A stream's consumer group. */
export class Group {
  readonly pending = new OrderedMap(idOf);
  /** By name, in latin1. */
  private readonly consumers = new Map<string, Consumer>();
  private releases = 0;
  /** What another writer would have left otherwise: a consumer by its name, a pending entry by its id, or `entriesRead` by null. */
  guesses: Map<string | StreamId | null, WriterGuess> | null = null;

  constructor(
    public lastId: StreamId,
    public entriesRead: Int64,
    private readonly memory: MemoryGuard,
  ) {}

  static from(stored: StreamGroup, memory: MemoryGuard): Group {
    const group = new Group(stored.lastId, stored.entriesRead, memory);
    const consumers = stored.consumers.map(({ name, seenAt, activeAt }) =>
      Object.assign(group.consumer(name.toString('latin1'), seenAt), { activeAt }),
    );
    for (const { id, consumer, deliveredAt, deliveries } of stored.pending) {
      const entry = group.addPending(id, deliveries);
      entry.deliveredAt = deliveredAt;
      if (consumer !== null) group.assign(entry, consumers[consumer]);
    }
    for (const id of stored.released) group.assign(group.pending.get(id) as Pending, null);
    return group;
  }

  /** With null, the subject is no longer in doubt. */
  noteGuess(subject: string | StreamId | null, guess: WriterGuess | null): void {
    if (guess) (this.guesses ??= new Map()).set(subject, guess);
    else this.guesses?.delete(subject);
  }

  hasConsumer(name: string): boolean {
    return this.consumers.has(name);
  }

  /** Creates the consumer if it is new. */
  consumer(name: string, now: Int64): Consumer {
    let consumer = this.consumers.get(name);
    if (!consumer) {
      this.memory.step();
      this.consumers.set(name, (consumer = { seenAt: now, activeAt: -1, pending: new OrderedMap(idOf) }));
    }
    return consumer;
  }

  deleteConsumer(name: string): void {
    this.noteGuess(name, null);
    this.consumers.get(name)?.pending.forEach(({ id }) => this.pending.delete(id));
    this.consumers.delete(name);
  }

  addPending(id: StreamId, deliveries: Int64): Pending {
    const entry = { id, owner: null, deliveredAt: 0, deliveries, releaseNumber: 0 };
    this.memory.step();
    this.pending.add(entry);
    return entry;
  }

  /** Null releases the entry. */
  assign(entry: Pending, owner: Consumer | null): void {
    if (!owner) entry.releaseNumber = this.releases++;
    if (entry.owner === owner) return;
    entry.owner?.pending.delete(entry.id);
    owner?.pending.add(entry);
    entry.owner = owner;
  }

  /** False if the entry was not pending. */
  acknowledge(id: StreamId): boolean {
    this.noteGuess(id, null);
    const entry = this.pending.delete(id);
    entry?.owner?.pending.delete(id);
    return entry !== undefined;
  }

  describe(name: string): StreamGroup {
    this.memory.needHeap(HEAP_FOR_DESCRIPTION * this.pending.size);
    const consumers = [...this.consumers].sort(([a], [b]) => (a < b ? -1 : 1));
    const indexes = new Map<Consumer | null, number>(
      consumers.map(([, consumer], index) => [consumer, index]),
    );
    const pending: PendingEntry[] = [];
    const released: Pending[] = [];
    this.pending.forEach((entry) => {
      const { id, owner, deliveredAt, deliveries } = entry;
      pending.push({ id, consumer: indexes.get(owner) ?? null, deliveredAt, deliveries });
      if (!owner) released.push(entry);
    });
    return {
      name: Buffer.from(name, 'latin1'),
      lastId: this.lastId,
      entriesRead: this.entriesRead,
      consumers: consumers.map(([name, { seenAt, activeAt }]) => ({
        name: Buffer.from(name, 'latin1'),
        seenAt,
        activeAt,
      })),
      pending,
      released: released.sort((a, b) => a.releaseNumber - b.releaseNumber).map(idOf),
    };
  }
}
