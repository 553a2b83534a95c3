import { Span } from '../../model/span.js';
import { Kind, type Key } from './key.js';
import { RankedTree } from './ranked-tree.js';
import { LENGTHS, NO_ENTRY, Table, type Entry } from './table.js';

const SCORE_ROOM = Span.of(Buffer.alloc(8));
/** What sorting and the tree take for each member. */
const HEAP_FOR_RANK = 64;

/** The sorted set at a key. It is put in order only once a command needs ranks; most logs have none that does. */
export class SortedSet extends Table {
  private packedOrder: RankedTree<Entry> | null = null;

  constructor(key: Key, expectedBytes = 0) {
    super(key, Kind.zset, expectedBytes);
  }

  scoreAt(entry: Entry): number {
    return this.viewOf(entry).getFloat64(this.scoreStart(entry), true);
  }

  scoreOf(member: Span): number | null {
    const entry = this.find(member);
    return entry === NO_ENTRY ? null : this.scoreAt(entry);
  }

  addNew(member: Span, score: number): void {
    this.place(this.add(member, SCORE_ROOM), score);
  }

  rescore(entry: Entry, score: number): void {
    if (score === this.scoreAt(entry)) return;
    this.displace(entry);
    this.place(entry, score);
  }

  override delete(member: Span): boolean {
    const entry = this.find(member);
    if (entry === NO_ENTRY) return false;
    this.displace(entry);
    this.remove(entry);
    return true;
  }

  /** In no order. */
  forEachScored(visit: (member: Span, score: number) => void): void {
    const { records } = this.key;
    this.forEach((member, score, _expiresAt, ref) =>
      visit(member, records.view(ref).getFloat64(score.start, true)),
    );
  }

  /** The entries by score, then by member. */
  order(): RankedTree<Entry> {
    return this.hashed ? (this.hashed.order ??= this.sort()) : (this.packedOrder ??= this.sort());
  }

  /** Removes the ranks from `from` up to, but not including, `to`. */
  removeRanks(from: number, to: number): void {
    if (from >= to) return;
    const order = this.order();
    if (this.hashed) {
      for (let left = to - from; left > 0; left--) this.remove(order.remove(from));
      return;
    }
    const doomed: Entry[] = [];
    order.forEach((entry) => doomed.push(entry), from, to);
    this.packedOrder = null;
    // From the back, so that the others stay where they are.
    for (const entry of doomed.sort((a, b) => b - a)) this.remove(entry);
  }

  /** Removes the members whose scores pass a test, by looking at each. False, and no change, for a large set. */
  removeIfPacked(isDoomed: (score: number) => boolean): boolean {
    if (this.hashed) return false;
    const entries = this.entries();
    for (let i = entries.length - 1; i >= 0; i--)
      if (isDoomed(this.scoreAt(entries[i]))) this.remove(entries[i]);
    this.packedOrder = null;
    return true;
  }

  private sort(): RankedTree<Entry> {
    const entries = this.entries();
    this.key.records.memory.needHeap(HEAP_FOR_RANK * entries.length);
    const scores: number[] = [];
    const indexes: number[] = [];
    for (let i = 0; i < entries.length; i++) {
      scores.push(this.scoreAt(entries[i]));
      indexes.push(i);
    }
    indexes.sort((a, b) =>
      scores[a] === scores[b] ? this.compareNames(entries[a], entries[b]) : scores[a] < scores[b] ? -1 : 1,
    );
    const order = new RankedTree<Entry>();
    for (const index of indexes) order.insert(order.size, scores[index], entries[index]);
    return order;
  }

  private compareNames(a: Entry, b: Entry): number {
    return a === b ? 0 : this.nameAt(a).compare(this.nameAt(b));
  }

  private rankIn(order: RankedTree<Entry>, entry: Entry): number {
    return order.countBefore(this.scoreAt(entry), (other) => this.compareNames(other, entry) < 0);
  }

  private place(entry: Entry, score: number): void {
    this.viewOf(entry).setFloat64(this.scoreStart(entry), score, true);
    const order = this.hashed?.order;
    order?.insert(this.rankIn(order, entry), score, entry);
    this.packedOrder = null;
  }

  private displace(entry: Entry): void {
    const order = this.hashed?.order;
    order?.remove(this.rankIn(order, entry));
    this.packedOrder = null;
  }

  private viewOf(entry: Entry): DataView {
    return this.key.records.view(this.hashed ? entry : this.key.ref);
  }

  private scoreStart(entry: Entry): number {
    const { ref, records } = this.key;
    if (this.hashed) return records.valueStart(entry);
    const nameStart = records.valueStart(ref) + entry;
    return nameStart + records.chunk(ref)[nameStart - LENGTHS];
  }
}
