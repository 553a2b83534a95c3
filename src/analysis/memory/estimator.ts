import type { Encoding } from '../../model/analysis.js';
import type { DatasetSink, KeyInfo, OpaqueValue, StreamNode, StreamState } from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import { accepts, TYPE_FEATURES } from '../../model/releases/features.js';
import { readsLayout } from '../../model/releases/layouts.js';
import type { Span } from '../../model/span.js';
import type { Layout, LayoutName } from '../../rdb/format.js';
import { isStored } from '../../rdb/portability.js';
import { ArraySizer } from './array.js';
import { HashSizer, SetSizer, SortedSetSizer } from './collections.js';
import type { Footprint } from './footprint.js';
import { KeySizer } from './keys.js';
import { ListSizer } from './list.js';
import { StreamSizer } from './stream.js';
import type { Arrival, Loader, ValueSizer } from './value.js';

/** What one key costs. Borrowed: the same object serves every key. */
export interface KeySize {
  encoding: Encoding;
  /** Bytes, as MEMORY USAGE gives them. */
  memory: number;
  /** Items, fields, members or entries. A string or a module's value is one. */
  elements: number;
}

export interface KeyListener {
  add(key: KeyInfo, size: KeySize): void;
}

const BLOCK_FORMATS: Partial<Record<LayoutName, string>> = {
  intset: 'intset',
  'hash-zipmap': 'zipmap',
  'hash-ziplist': 'ziplist',
  'zset-ziplist': 'ziplist',
  'quicklist-ziplist': 'ziplist',
  quicklist: 'listpack',
  'set-listpack': 'listpack',
  'hash-listpack': 'listpack',
  'zset-listpack': 'listpack',
  'hash-listpack-expiring': 'listpack',
  'hash-listpack-expiring-pre-release': 'listpack',
};

const ITEM_BY_ITEM: Arrival = { isPacked: false, isNative: false, layout: null, isLogged: false };
const LOGGED: Arrival = { ...ITEM_BY_ITEM, isLogged: true };

/** Tells what each key of a dataset costs a server that loads it. */
export class MemoryEstimator implements DatasetSink {
  /** What `used_memory` grows by for the keys so far, without the tables that list them. */
  allocated = 0;
  /** Values and other data that only a module can size. They count with the bytes that they are stored in. */
  readonly modules = { keys: 0, memory: 0 };
  /** Keys whose type, or whose fields' expiry, the server lacks. */
  unsupportedKeys = 0;
  private readonly size: KeySize = { encoding: 'raw', memory: 0, elements: 0 };
  private readonly footprint: Footprint;
  private readonly keys: KeySizer;
  private readonly list: ListSizer;
  private readonly set: SetSizer;
  private readonly zset: SortedSetSizer;
  private readonly hash: HashSizer;
  private readonly stream: StreamSizer;
  private readonly array: ArraySizer;
  private readonly arrivals = new Map<Layout, Arrival>();
  private key!: KeyInfo;
  private sizer: ValueSizer | null = null;
  private hasFieldExpiry = false;

  constructor(
    private readonly loader: Loader,
    private readonly listener: KeyListener,
  ) {
    this.footprint = loader.footprint;
    this.keys = new KeySizer(loader);
    this.list = new ListSizer(loader);
    this.set = new SetSizer(loader);
    this.zset = new SortedSetSizer(loader);
    this.hash = new HashSizer(loader);
    this.stream = new StreamSizer(loader);
    this.array = new ArraySizer(loader);
  }

  beginKey(key: KeyInfo): boolean {
    const { type } = key;
    this.key = key;
    this.footprint.reset();
    this.sizer = type === 'string' || type === 'module' ? null : this[type];
    this.sizer?.begin(isStored(key) ? this.arrivalIn(key.layout) : LOGGED);
    return true;
  }

  endKey(key: KeyInfo): void {
    const { size, sizer, footprint } = this;
    if (sizer) size.encoding = sizer.end();
    else if (key.type === 'module') {
      size.encoding = 'module';
      this.modules.keys++;
    }
    if (key.type !== 'string') {
      this.keys.add(key);
      if (!this.isSupported(key)) this.unsupportedKeys++;
      this.hasFieldExpiry = false;
    }
    if (key.metadata) this.addStored(key.metadata.length);
    size.elements = sizer ? sizer.count : 1;
    size.memory = Math.round(footprint.reported);
    this.allocated += footprint.allocated;
    this.listener.add(key, size);
  }

  string(value: Span): void {
    this.size.encoding = this.keys.addString(this.key, value);
  }

  packedBlock(block: Span, items: number): boolean {
    const { type } = this.key;
    if (type === 'list') return this.list.block(block, items);
    if (type === 'set' || type === 'hash' || type === 'zset') return this[type].block(block.length, items);
    this.stream.count += items;
    return true;
  }

  element(value: Span): void {
    if (this.sizer === this.list) this.list.element(value);
    else this.set.element(value);
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    if (expiresAt !== null) this.hasFieldExpiry = true;
    this.hash.field(name, value, expiresAt);
  }

  scored(member: Span, score: number): void {
    this.zset.scored(member, score);
  }

  streamNode(node: StreamNode): void {
    this.stream.node(node);
  }

  streamEntry(): void {
    this.stream.count++;
  }

  streamState(state: StreamState): void {
    this.stream.state(state);
  }

  arrayCursor(): void {}

  arrayEntry(index: bigint, value: Span): void {
    this.array.entry(index, value);
  }

  opaque({ payload }: OpaqueValue): void {
    this.addStored(payload.length);
  }

  moduleCommand(_key: KeyInfo, args: Buffer[]): void {
    // Without the command's name and the key's.
    for (const { length } of args.slice(2)) this.addStored(length);
  }

  moduleData({ payload }: OpaqueValue): void {
    this.modules.memory += payload.length;
    this.allocated += payload.length;
  }

  functionLibrary(code: Buffer): void {
    this.allocated += this.footprint.sizeClass(code.length);
  }

  unportable(): void {}

  private addStored(bytes: number): void {
    this.modules.memory += bytes;
    this.footprint.add(bytes, bytes);
  }

  private isSupported({ type }: KeyInfo): boolean {
    const feature = this.hasFieldExpiry ? 'field-expiry' : TYPE_FEATURES[type];
    return feature === undefined || accepts(this.loader.target, feature);
  }

  private arrivalIn(layout: Layout): Arrival {
    let arrival = this.arrivals.get(layout);
    if (arrival) return arrival;
    const format = BLOCK_FORMATS[layout.name];
    const isNative = format === 'intset' || format === this.footprint.model.packing;
    arrival = readsLayout(this.loader.target, layout)
      ? { isPacked: format !== undefined, isNative, layout: layout.name, isLogged: false }
      : ITEM_BY_ITEM;
    this.arrivals.set(layout, arrival);
    return arrival;
  }
}
