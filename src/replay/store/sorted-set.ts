import { Span } from '../../model/span.js';
import { Kind, type Key } from './key.js';
import { RankedTree } from './ranked-tree.js';
import { NO_ENTRY, Table, type Entry } from './table.js';

const SCORE_ROOM = Span.of(Buffer.alloc(8));
/** What sorting and the tree take for each member. */
const HEAP_FOR_RANK = 32;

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

  private sort(): RankedTree<Entry> {
    const entries = this.entries();
    this.key.records.memory.needHeap(HEAP_FOR_RANK * entries.length);
    const order = new RankedTree<Entry>();
    for (const entry of entries.sort((a, b) => this.compare(a, b))) order.push(entry);
    return order;
  }

  private compare(a: Entry, b: Entry): number {
    const first = this.scoreAt(a);
    const second = this.scoreAt(b);
    if (first !== second) return first < second ? -1 : 1;
    return this.nameAt(a).compare(this.nameAt(b));
  }

  private rankIn(order: RankedTree<Entry>, entry: Entry): number {
    return order.countWhile((other) => this.compare(other, entry) < 0);
  }

  private place(entry: Entry, score: number): void {
    this.viewOf(entry).setFloat64(this.scoreStart(entry), score, true);
    const order = this.hashed?.order;
    order?.insert(this.rankIn(order, entry), entry);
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
    return this.hashed ? this.key.records.valueStart(entry) : this.nameAt(entry).end;
  }
}
