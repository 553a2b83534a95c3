import { idMilliseconds, idSequence, type StreamId, type StreamNode } from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { parseInteger } from '../math/integers.js';
import { OrderedMap } from './ranked-tree.js';

// The defaults of stream-node-max-entries and stream-node-max-bytes.
const MOST_ENTRIES = 100;
const MOST_BYTES = 4096;
/** A listpack's header and end mark, the node's two counts, and the zero that closes its field names. */
const EMPTY_NODE_BYTES = 13;
const INTEGER_WIDTHS = [
  [2 ** 12, 3],
  [2 ** 15, 4],
  [2 ** 23, 5],
  [2 ** 31, 6],
];

function integerBytes(value: Int64): number {
  if (value >= 0 && value < 128) return 2;
  const near = Number(value);
  return INTEGER_WIDTHS.find(([limit]) => near >= -limit && near < limit)?.[1] ?? 10;
}

/** Exact up to the size that fills a node. */
function textBytes(text: Span): number {
  const integer = parseInteger(text);
  if (integer !== null) return integerBytes(integer);
  const size = text.length + (text.length < 64 ? 1 : 2);
  return size + (size < 128 ? 1 : 2);
}

const areSame = (names: Buffer[], fields: Span[]): boolean =>
  fields.length === 2 * names.length && names.every((name, i) => Span.of(name).equals(fields[2 * i]));

export interface Node extends StreamNode {
  /** The entries not yet deleted. */
  live: number;
}

/** Where a server with default settings divides a stream. Trimming with `~` or ACKED stops at these places. */
export class StreamNodes extends OrderedMap<Node> {
  constructor() {
    super((node) => node.firstId);
  }

  append(id: StreamId, fields: Span[]): void {
    const node = this.nodeFor(id, fields);
    const shared = areSame(node.fieldNames, fields);
    const items = 3 + (shared ? fields.length / 2 : fields.length + 1);
    node.bytes += integerBytes(0) + integerBytes(items) + (shared ? 0 : integerBytes(fields.length / 2));
    node.bytes += integerBytes(BigInt.asIntN(64, idMilliseconds(id) - idMilliseconds(node.firstId)));
    node.bytes += integerBytes(BigInt.asIntN(64, idSequence(id) - idSequence(node.firstId)));
    for (let i = shared ? 1 : 0; i < fields.length; i += shared ? 2 : 1) node.bytes += textBytes(fields[i]);
    node.entries++;
    node.live++;
    node.lastId = id;
  }

  load({ firstId, lastId, entries, bytes, fieldNames }: StreamNode): void {
    this.open({ firstId, lastId, entries, bytes, fieldNames, live: 0 });
  }

  countLoaded(): void {
    (this.at(this.size - 1) as Node).live++;
  }

  countDeleted(id: StreamId): void {
    const index = this.rankOf(id + 1n) - 1;
    if (--(this.at(index) as Node).live === 0) this.remove(index);
  }

  private nodeFor(id: StreamId, fields: Span[]): Node {
    const last = this.at(this.size - 1);
    const length = fields.reduce((sum, field) => sum + field.length, 0);
    // XSETID can take the last id back to before a node whose entries are all deleted.
    if (last && id < last.firstId) {
      this.remove(this.size - 1);
      return this.nodeFor(id, fields);
    }
    if (last && last.entries < MOST_ENTRIES && last.bytes + length < MOST_BYTES) return last;
    const names = fields.filter((_, i) => i % 2 === 0);
    const bytes = names.reduce(
      (sum, name) => sum + textBytes(name),
      EMPTY_NODE_BYTES + integerBytes(names.length),
    );
    return this.open({
      firstId: id,
      lastId: id,
      entries: 0,
      bytes,
      fieldNames: names.map((name) => name.copy()),
      isNew: true,
      live: 0,
    });
  }

  private open(node: Node): Node {
    const last = this.at(this.size - 1);
    // Only the last node takes entries, so the others need not remember their field names.
    if (last) last.fieldNames = [];
    this.push(node);
    return node;
  }
}
