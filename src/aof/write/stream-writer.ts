import {
  formatStreamId,
  type PendingEntry,
  type StreamGroup,
  type StreamId,
  type StreamIdempotency,
  type StreamState,
} from '../../model/dataset.js';
import { hasCommandNamed } from '../../model/releases/commands.js';
import { accepts } from '../../model/releases/features.js';
import type { Target } from '../../model/target.js';
import { DEFAULT_IDEMPOTENCY } from '../../rdb/portability.js';
import type { Argument } from './encoder.js';

const LOWEST_ID = 1n;
const MOST_HELD_BYTES = 64 << 20;
/** Roughly what a held field costs beside its bytes. */
const FIELD_OVERHEAD = 100;

const ascending = (left: StreamId, right: StreamId): number => (left < right ? -1 : left > right ? 1 : 0);

/**
 * Writes one stream as commands.
 *
 * No command makes an entry pending unless its message exists, and messages are added in id order. So
 * entries are held back until the groups are known; a deleted message that is still referred to gets a
 * stand-in, which is deleted again at the end. Only in a stream too large to hold can that come too late.
 */
export class StreamWriter {
  private held: { id: StreamId; fields: Buffer[] }[] = [];
  private heldBytes = 0;
  /** The ids of the messages written, stand-ins included, in order, as pairs of halves. */
  private written = new BigUint64Array(64);
  private writtenCount = 0;
  private firstLive: StreamId | null = null;
  private live = 0;

  constructor(
    private readonly key: Buffer,
    private readonly target: Target,
    private readonly send: (args: Argument[]) => void,
  ) {}

  entry(id: StreamId, fields: Buffer[]): void {
    this.firstLive ??= id;
    this.live++;
    this.held.push({ id, fields });
    for (const field of fields) this.heldBytes += field.length + FIELD_OVERHEAD;
    if (this.heldBytes > MOST_HELD_BYTES) this.release([]);
  }

  /** Returns how many pending entries and IDMP records could not be said. */
  finish(state: StreamState): number {
    const records = state.idempotency?.producers.flatMap(({ entries }) => entries) ?? [];
    const referred = [...state.groups.flatMap(({ pending }) => pending), ...records].map(({ id }) => id);
    const standIns = this.release(referred.filter((id) => id <= state.lastId).sort(ascending));
    // A stream is made by adding to it, even one that is to be empty.
    if (this.writtenCount === 0) standIns.push(this.add(LOWEST_ID, []));
    if (state.lastId >= this.idAt(this.writtenCount - 1)) this.setCounters(state, this.writtenCount);
    for (const group of state.groups) this.writeGroup(group);
    if (state.idempotency) this.writeIdempotency(state.idempotency);
    if (standIns.length > 0) {
      // Trimming, unlike XDEL, leaves the highest deleted id alone.
      const inner = standIns.filter((id) => this.firstLive !== null && id > this.firstLive);
      for (const id of inner) this.send(['XDEL', this.key, formatStreamId(id)]);
      if (inner.length < standIns.length) this.send(['XTRIM', this.key, 'MAXLEN', this.live]);
      this.setCounters(state, this.live);
    }
    return referred.filter((id) => !this.exists(id)).length;
  }

  /** Writes the held entries, with a stand-in for each `wanted` id that is missing. Returns those. */
  private release(wanted: StreamId[]): StreamId[] {
    const standIns: StreamId[] = [];
    let next = 0;
    const fillUpTo = (limit: StreamId | null): void => {
      for (; next < wanted.length && (limit === null || wanted[next] < limit); next++) {
        const newest = this.writtenCount === 0 ? 0n : this.idAt(this.writtenCount - 1);
        if (wanted[next] > newest) standIns.push(this.add(wanted[next], []));
      }
    };
    for (const { id, fields } of this.held) {
      fillUpTo(id);
      this.add(id, fields);
    }
    fillUpTo(null);
    this.held = [];
    this.heldBytes = 0;
    return standIns;
  }

  private add(id: StreamId, fields: Buffer[]): StreamId {
    this.send(['XADD', this.key, formatStreamId(id), ...(fields.length > 0 ? fields : ['', ''])]);
    const { written } = this;
    if (2 * this.writtenCount === written.length)
      (this.written = new BigUint64Array(2 * written.length)).set(written);
    this.written[2 * this.writtenCount] = id >> 64n;
    this.written[2 * this.writtenCount++ + 1] = id;
    return id;
  }

  private idAt(index: number): StreamId {
    return (this.written[2 * index] << 64n) | this.written[2 * index + 1];
  }

  private exists(id: StreamId): boolean {
    let [low, high] = [0, this.writtenCount];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.idAt(middle) < id) low = middle + 1;
      else high = middle;
    }
    return low < this.writtenCount && this.idAt(low) === id;
  }

  private setCounters({ lastId, entriesAdded, maxDeletedId }: StreamState, length: number): void {
    // XSETID refuses counters that contradict the entries, which an older server's file can have.
    const counters = [
      ...['ENTRIESADDED', entriesAdded < length ? length : entriesAdded],
      ...['MAXDELETEDID', formatStreamId(maxDeletedId > lastId ? lastId : maxDeletedId)],
    ];
    const hasCounters = accepts(this.target, 'stream-counters');
    this.send(['XSETID', this.key, formatStreamId(lastId), ...(hasCounters ? counters : [])]);
  }

  private writeGroup({ name, lastId, entriesRead, consumers, pending, released }: StreamGroup): void {
    const { key, target } = this;
    const counter =
      accepts(target, 'stream-counters') && entriesRead >= 0 ? ['ENTRIESREAD', entriesRead] : [];
    this.send(['XGROUP', 'CREATE', key, name, formatStreamId(lastId), ...counter]);
    const sayable = pending.filter(({ id }) => this.exists(id));
    const owners = new Set(sayable.map(({ consumer }) => consumer));
    for (const [index, consumer] of consumers.entries()) {
      if (!owners.has(index)) this.createConsumer(name, consumer.name);
    }
    const ownerless = new Map<StreamId, PendingEntry>();
    for (const entry of sayable) {
      const { id, consumer, deliveredAt, deliveries } = entry;
      if (consumer === null) ownerless.set(id, entry);
      else this.claim(name, consumers[consumer].name, id, ['TIME', deliveredAt, 'RETRYCOUNT', deliveries]);
    }
    for (const id of released) {
      const count = ownerless.get(id)?.deliveries;
      if (count === undefined) continue;
      this.send(['XNACK', key, name, 'FAIL', 'IDS', 1, formatStreamId(id), 'RETRYCOUNT', count, 'FORCE']);
    }
  }

  private claim(group: Buffer, consumer: Buffer, id: StreamId, options: Argument[]): void {
    this.send(['XCLAIM', this.key, group, consumer, 0, formatStreamId(id), ...options, 'JUSTID', 'FORCE']);
  }

  private createConsumer(group: Buffer, consumer: Buffer): void {
    if (hasCommandNamed(this.target, 'xgroup|createconsumer')) {
      return this.send(['XGROUP', 'CREATECONSUMER', this.key, group, consumer]);
    }
    // Older servers make a consumer only by giving it something.
    this.claim(group, consumer, this.idAt(0), []);
    this.send(['XACK', this.key, group, formatStreamId(this.idAt(0))]);
  }

  private writeIdempotency({ durationSeconds, maxEntries, producers }: StreamIdempotency): void {
    if (
      durationSeconds !== DEFAULT_IDEMPOTENCY.durationSeconds ||
      maxEntries !== DEFAULT_IDEMPOTENCY.maxEntries
    ) {
      this.send(['XCFGSET', this.key, 'IDMP-DURATION', durationSeconds, 'IDMP-MAXSIZE', maxEntries]);
    }
    for (const { name, entries } of producers) {
      for (const { token, id } of entries) {
        if (this.exists(id)) this.send(['XIDMPRECORD', this.key, name, token, formatStreamId(id)]);
      }
    }
  }
}
