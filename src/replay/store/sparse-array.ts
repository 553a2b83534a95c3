import { Span } from '../../model/span.js';
import type { Box } from './key.js';
import { OrderedMap } from './ranked-tree.js';
import type { Records, Ref } from './records.js';

const INDEX = Span.of(Buffer.alloc(8));

/** The array of Redis 8.8: values at any 64-bit indexes. */
export class SparseArray implements Box {
  /** The index that ARINSERT or ARRING last used. */
  cursor: bigint | null = null;
  private readonly items: OrderedMap<Ref>;

  constructor(private readonly records: Records) {
    this.items = new OrderedMap((ref) => records.view(ref).getBigUint64(records.nameStart(ref)));
  }

  get count(): number {
    return this.items.size;
  }

  /** One more than the highest index in use. */
  get length(): bigint {
    const last = this.items.at(this.count - 1);
    return last === undefined ? 0n : this.items.keyOf(last) + 1n;
  }

  get(index: bigint): Span | null {
    const ref = this.items.get(index);
    return ref === undefined ? null : this.records.value(ref);
  }

  set(index: bigint, value: Span): void {
    const replaced = this.items.delete(index);
    if (replaced !== undefined) this.records.free(replaced);
    INDEX.buffer.writeBigUInt64BE(index);
    this.items.add(this.records.add(0, INDEX, value), index);
  }

  /** Both ends included. */
  deleteRange(first: bigint, last: bigint): void {
    const from = this.items.rankOf(first);
    for (let left = this.items.rankOf(last + 1n) - from; left > 0; left--)
      this.records.free(this.items.remove(from));
  }

  forEach(visit: (index: bigint, value: Span) => void): void {
    this.items.forEach((ref) => visit(this.items.keyOf(ref), this.records.value(ref)));
  }

  release(): void {
    this.items.forEach((ref) => this.records.free(ref));
  }
}
