import type { Encoding } from '../../model/analysis.js';
import type { Span } from '../../model/span.js';
import { ListpackBuilder } from '../../rdb/write/listpack-builder.js';
import type { Footprint } from './footprint.js';
import { LzfSize } from './lzf-size.js';
import { PackedSize } from './packing.js';
import type { Arrival, Loader, ValueSizer } from './value.js';

/** A node that is limited by its number of items stays below this too. */
const SAFE_NODE_BYTES = 8192;
/** What a server assumes an item's header to take, when it decides whether the item fits. */
const ITEM_OVERHEAD = 8;
const SMALLEST_COMPRESSED = 48;
const LEAST_SAVING = 8;
const COMPRESSED_HEADER = 8;

/** A list is a chain of packed nodes, of which those away from its ends may be compressed. */
export class ListSizer implements ValueSizer {
  count = 0;
  private arrival!: Arrival;
  private readonly footprint: Footprint;
  private readonly mostBytes: number;
  private readonly mostItems: number;
  private readonly depth: number;
  private readonly compression: { builder: ListpackBuilder; lzf: LzfSize } | null;
  private readonly node: PackedSize;
  private nodeItems = 0;
  /** The items still to come of a stored node. */
  private awaited = 0;
  private nodes = 0;
  private lastBytes = 0;
  /** The latest nodes, which stay uncompressed if no more follow. */
  private readonly tail: { bytes: number; compressed: number }[] = [];

  constructor({ footprint, settings }: Loader) {
    const fill = settings['list-max-listpack-size'];
    this.footprint = footprint;
    this.mostBytes = fill < 0 ? 2048 << Math.min(-fill, 5) : SAFE_NODE_BYTES;
    this.mostItems = fill < 0 ? Infinity : Math.max(fill, 1);
    this.depth = settings['list-compress-depth'];
    this.compression = this.depth > 0 ? { builder: new ListpackBuilder(true), lzf: new LzfSize() } : null;
    this.node = new PackedSize(footprint.model);
  }

  begin(arrival: Arrival): void {
    this.arrival = arrival;
    this.count = this.nodes = 0;
  }

  block(block: Span, items: number): boolean {
    const { isPacked, isNative } = this.arrival;
    if (isPacked && !isNative) this.awaited = items;
    if (!isNative) return false;
    this.count += items;
    this.addNode(block.length, block);
    return true;
  }

  element(item: Span): void {
    const { isPacked } = this.arrival;
    const isFull = this.node.bytes + item.length + ITEM_OVERHEAD > this.mostBytes;
    if (!isPacked && (isFull || this.nodeItems >= this.mostItems)) this.closeNode();
    this.count++;
    this.nodeItems++;
    this.node.add(item);
    this.compression?.builder.string(item.buffer, item.start, item.end);
    // A stored item outside any block is a node of its own.
    if (isPacked && --this.awaited <= 0) this.closeNode();
  }

  end(): Encoding {
    const { footprint } = this;
    const { packsListsAndSets, sizeOf } = footprint.model;
    this.closeNode();
    if (this.tail.length > 0) for (const { bytes } of this.tail.splice(0)) footprint.packed(bytes);
    const fitsOneNode = this.lastBytes <= this.mostBytes && this.count <= this.mostItems;
    if (packsListsAndSets && this.nodes === 1 && fitsOneNode) return 'listpack';
    footprint.structure(sizeOf.quicklist);
    footprint.structure(sizeOf.quicklistNode, this.nodes);
    return 'quicklist';
  }

  private closeNode(): void {
    if (this.nodeItems === 0) return;
    this.addNode(this.node.bytes, this.compression?.builder.finish());
    this.node.reset();
    this.nodeItems = 0;
  }

  private addNode(bytes: number, content: Span | undefined): void {
    const { compression, footprint, tail } = this;
    this.lastBytes = bytes;
    if (++this.nodes <= this.depth || !compression || !content) return footprint.packed(bytes);
    const size = bytes < SMALLEST_COMPRESSED ? bytes : compression.lzf.of(content.view());
    tail.push({ bytes, compressed: size + LEAST_SAVING < bytes ? COMPRESSED_HEADER + size : bytes });
    if (tail.length > this.depth) footprint.packed(tail.splice(0, 1)[0].compressed);
  }
}
