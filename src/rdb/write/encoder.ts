import type { Reader } from '../../io/reader.js';
import { bufferSource, type Source } from '../../io/source.js';
import {
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
  type StreamId,
  type StreamState,
} from '../../model/dataset.js';
import { formatDouble, type Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { accepts } from '../../model/releases/features.js';
import { readsLayout } from '../../model/releases/layouts.js';
import type { Target } from '../../model/target.js';
import { BlockQueue, type PositionedSink } from './block-queue.js';
import type { StoredKey } from '../decode/decoder.js';
import { dialectOf, headerText, LAYOUTS, Opcode, type Layout } from '../format.js';
import { ListpackBuilder } from './listpack-builder.js';
import {
  fitFieldExpiry,
  fitStreamState,
  holdsLibrary,
  holdsModule,
  holdsType,
  isModuleValue,
  isStored,
  mayHaveFieldExpiry,
  type LossListener,
} from '../portability.js';
import { RdbReader } from '../decode/rdb-reader.js';
import { RdbWriter } from './rdb-writer.js';
import { COPY_SLACK } from '../../io/recent-views.js';
import { StreamEncoder } from './stream-encoder.js';

const LIST_NODE_BYTES = 8192;
const PACKED_NODE = 2;
const STRING_ITEM = 0;
const [POSITIVE_INFINITY, NEGATIVE_INFINITY] = [254, 255];
/** A type byte, the length of a name, a hash's earliest expiry, and a count. */
const KEY_OVERHEAD = 1 + 5 + 8 + 5 + COPY_SLACK;

export interface SnapshotOptions {
  onLoss: LossListener;
  /** Unix seconds: when the data was as it is written. */
  createdAt: number;
  /** Whether it is to be the base of a multi-part AOF. */
  isAofBase?: boolean;
  /** Compress on this thread alone, with no queue. It saves memory where many files are written at once. */
  isUnqueued?: boolean;
  /** Gives a reader of a `StoredKey`'s file. With it, values are copied where the target reads them as they are. */
  readerOf?: (source: Source) => Reader;
}

/**
 * Writes a dataset as a snapshot that `target` loads. Sets, hashes and sorted sets go out in their plain
 * layouts, which every server packs by its own limits as it loads them.
 */
export class SnapshotEncoder implements DatasetSink {
  keys = 0;
  functions = 0;
  copiedKeys = 0;
  private readonly queue: BlockQueue;
  private readonly out: RdbWriter;
  private readonly listpack: ListpackBuilder;
  private readonly streams: StreamEncoder;
  private readonly onLoss: LossListener;
  private readonly readerOf: SnapshotOptions['readerOf'];
  private readonly copyable: Set<Layout>;
  private readonly packsLists: boolean;
  private readonly binaryScores: boolean;
  private readonly holdsFieldExpiry: boolean;
  private readonly holdsAccessData: boolean;
  private db = -1;
  private key!: KeyInfo;
  /** Whether the current value is copied at its end, and so its pieces are passed over. */
  private copying = false;
  private count = 0;
  private typePosition = 0;
  /** By the field's index, once any field of the current hash expires. */
  private fieldExpiries: (Int64 | null)[] = [];

  constructor(
    sink: PositionedSink,
    private readonly target: Target,
    options: SnapshotOptions,
  ) {
    this.queue = new BlockQueue(sink, options.isUnqueued);
    this.out = new RdbWriter(this.queue);
    this.listpack = new ListpackBuilder(accepts(target, 'narrow-back-length'));
    this.streams = new StreamEncoder(this.out, this.listpack, target);
    this.onLoss = options.onLoss;
    this.readerOf = options.readerOf;
    this.packsLists = readsLayout(target, LAYOUTS.quicklist);
    this.binaryScores = readsLayout(target, LAYOUTS.zset);
    this.holdsFieldExpiry = accepts(target, 'field-expiry');
    this.holdsAccessData = accepts(target, 'access-data');
    const dialect = dialectOf(target.rdbVersion);
    const reads = (layout: Layout): boolean =>
      readsLayout(target, layout) && (layout.dialect ?? dialect) === dialect;
    // A module's value is at hand anyway, and today's servers refuse some zipmaps that old ones wrote.
    const isWorthCopying = ({ name }: Layout): boolean => name !== 'module' && name !== 'hash-zipmap';
    this.copyable = new Set(this.readerOf ? Object.values(LAYOUTS).filter(reads).filter(isWorthCopying) : []);
    this.writeHeader(options);
  }

  /** Writes the end mark and the checksum. */
  finish(): void {
    this.out.byte(Opcode.end);
    this.out.flush();
    this.queue.finish();
  }

  /** Call it however the work ended. */
  close(): void {
    this.queue.close();
  }

  beginKey(key: KeyInfo): boolean {
    if (!holdsType(this.target, key, this.onLoss)) return false;
    this.key = key;
    this.count = 0;
    this.copying = isStored(key) && this.copyable.has(key.layout) && !mayHaveFieldExpiry(key);
    if (this.copying || key.type === 'module') return true;
    this.writePrefixes(key);
    this.writeHead(this.layoutFor(key).rdbType);
    if (key.type !== 'string') this.out.openCount(this.holdsFieldExpiry && mayHaveFieldExpiry(key));
    return true;
  }

  endKey(key: KeyInfo): void {
    const { type } = key;
    if (this.copying) return this.copyValue(key as StoredKey);
    if (type === 'string' || type === 'stream' || type === 'module') return;
    if (type === 'list') this.writeListNode();
    if (this.fieldExpiries.length > 0) this.addFieldExpiries(this.fieldExpiries.splice(0));
    this.out.closeCount(this.count);
  }

  string(value: Span): void {
    if (!this.copying) this.out.string(value);
  }

  element(value: Span): void {
    if (this.copying) return;
    if (this.packsLists && this.key.type === 'list') {
      if (this.listpack.size + value.length > LIST_NODE_BYTES) this.writeListNode();
      return this.listpack.string(value.buffer, value.start, value.end);
    }
    this.out.string(value);
    this.count++;
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    if (this.copying) return;
    if (expiresAt !== null && !this.holdsFieldExpiry) this.onLoss(this.key, 'the expiry of hash fields');
    else if (expiresAt !== null) {
      while (this.fieldExpiries.length < this.count) this.fieldExpiries.push(null);
      this.fieldExpiries.push(fitFieldExpiry(this.target, this.key, expiresAt, 'inSnapshot', this.onLoss));
    }
    this.out.string(name);
    this.out.string(value);
    this.count++;
  }

  scored(member: Span, score: number): void {
    if (this.copying) return;
    const { out } = this;
    this.count++;
    out.string(member);
    if (this.binaryScores) return out.double(score);
    if (!Number.isFinite(score)) return out.byte(score > 0 ? POSITIVE_INFINITY : NEGATIVE_INFINITY);
    const text = Buffer.from(formatDouble(score));
    out.byte(text.length);
    out.raw(text);
  }

  streamEntry(id: StreamId, fields: Buffer[]): void {
    if (!this.copying) this.streams.entry(id, fields);
  }

  streamState(state: StreamState): void {
    if (!this.copying) this.streams.finish(fitStreamState(this.target, this.key, state, this.onLoss));
  }

  arrayCursor(lastInserted: bigint | null): void {
    if (this.copying) return;
    this.out.length(lastInserted === null ? 0 : 1);
    if (lastInserted !== null) this.out.length64(lastInserted);
  }

  arrayEntry(index: bigint, value: Span): void {
    if (this.copying) return;
    this.out.length64(index);
    this.out.length(STRING_ITEM);
    this.out.string(value);
    this.count++;
  }

  opaque(value: OpaqueValue): void {
    if (!isModuleValue(value)) return this.onLoss(this.key, `the whole ${value.name} value`);
    if (!holdsModule(this.target, this.key, value.name, this.onLoss)) return;
    this.writePrefixes(this.key);
    this.writeHead(value.rdbType);
    this.out.raw(value.payload);
  }

  functionLibrary(code: Buffer): void {
    if (!holdsLibrary(this.target, code, this.onLoss)) return;
    this.functions++;
    this.out.byte(Opcode.functionLibrary);
    this.out.text(code);
  }

  moduleData({ name, rdbType, payload }: OpaqueValue): void {
    if (!accepts(this.target, 'module-data')) return this.onLoss(null, `the data of module ${name}`);
    this.out.byte(rdbType);
    this.out.raw(payload);
  }

  unportable(key: KeyInfo, what: string): void {
    this.onLoss(key, what);
  }

  private writeHeader({ createdAt, isAofBase }: SnapshotOptions): void {
    const { out, target } = this;
    out.raw(Buffer.from(headerText(target.rdbVersion)));
    if (!accepts(target, 'aux-fields')) return;
    const fields = {
      [`${target.family}-ver`]: `${target.name.split('-')[1]}.0`,
      'redis-bits': '64',
      ctime: String(Math.floor(createdAt)),
      ...(isAofBase && { 'aof-base': '1' }),
    };
    for (const [name, value] of Object.entries(fields)) {
      out.byte(Opcode.aux);
      out.text(name);
      out.text(value);
    }
  }

  private layoutFor({ type }: KeyInfo): Layout {
    switch (type) {
      case 'string':
        return LAYOUTS.string;
      case 'list':
        return this.packsLists ? LAYOUTS.quicklist : LAYOUTS.list;
      case 'zset':
        return this.binaryScores ? LAYOUTS.zset : LAYOUTS['zset-text-scores'];
      case 'stream':
        return this.streams.layout;
      case 'set':
      case 'hash':
      case 'array':
      case 'module':
        return LAYOUTS[type];
    }
  }

  private writePrefixes(key: KeyInfo): void {
    const { out } = this;
    this.keys++;
    if (key.db !== this.db) {
      out.byte(Opcode.selectDb);
      out.length((this.db = key.db));
    }
    if (key.expiresAt !== null) {
      out.byte(Opcode.expiryMilliseconds);
      out.int64(key.expiresAt);
    }
    if (this.holdsAccessData) this.writeAccessData(key);
    if (!key.metadata) return;
    if (!accepts(this.target, 'key-metadata')) return this.onLoss(key, 'the metadata that a module attached');
    out.byte(Opcode.keyMetadata);
    out.raw(key.metadata);
  }

  /** A server takes whichever its eviction policy uses, and passes over the other. */
  private writeAccessData({ idleSeconds, frequency }: KeyInfo): void {
    const { out } = this;
    if (idleSeconds !== null) {
      out.byte(Opcode.idle);
      out.length64(idleSeconds);
    }
    if (frequency !== null) {
      out.byte(Opcode.frequency);
      out.byte(frequency);
    }
  }

  /** The type and the name share a block with the count, so that `takeBack` can reach them. */
  private writeHead(rdbType: number): void {
    const { out, key } = this;
    out.reserve(KEY_OVERHEAD + key.name.length);
    this.typePosition = out.blockPosition;
    out.byte(rdbType);
    out.string(key.name);
  }

  private copyValue(key: StoredKey): void {
    const { out } = this;
    const stored = this.readerOf?.(key.source);
    if (!stored) throw new Error('there is no snapshot to copy from');
    const length = key.valueEnd - key.valueStart;
    this.copiedKeys++;
    this.writePrefixes(key);
    this.writeHead(key.layout.rdbType);
    if (length > stored.buffer.length) return out.copy(stored.source, key.valueStart, key.valueEnd);
    stored.seek(key.valueStart);
    stored.fill(length | 0);
    out.borrowed(stored.buffer, stored.position, (stored.position += length | 0));
  }

  private writeListNode(): void {
    if (this.listpack.count === 0) return;
    this.out.length(PACKED_NODE);
    this.out.string(this.listpack.finish());
    this.count++;
  }

  /** Few hashes have fields that expire, so each is first written as if it had none. */
  private addFieldExpiries(expiries: (Int64 | null)[]): void {
    const { out, target } = this;
    const plain = new RdbReader(bufferSource('hash', out.takeBack(this.typePosition)));
    const isValkey = readsLayout(target, LAYOUTS['hash-expiring-valkey']);
    const inRedisRange = (time: Int64): number => Math.max(1, Number(time));
    const earliest = expiries.reduce<number>(
      (least, time) => (time === null ? least : Math.min(least, inRedisRange(time))),
      Infinity,
    );
    this.writeHead(LAYOUTS[isValkey ? 'hash-expiring-valkey' : 'hash-expiring'].rdbType);
    if (!isValkey) out.int64(earliest);
    out.openCount();
    const span = new Span();
    for (let index = 0; index < this.count; index++) {
      const time = expiries[index] ?? null;
      if (!isValkey) out.length64(time === null ? 0 : inRedisRange(time) - earliest + 1);
      for (let half = 0; half < 2; half++) {
        plain.string(span);
        out.string(span);
      }
      if (isValkey) out.int64(time ?? -1);
    }
  }
}
