import { totalmem } from 'node:os';
import { Spool } from '../../io/disk.js';
import { readRange } from '../../io/source.js';
import { Writer } from '../../io/writer.js';
import { VALUE_TYPES, type KeyInfo, type ValueType } from '../../model/dataset.js';
import { readInt64LE, type Int64 } from '../../model/numbers.js';
import { Span } from '../../model/span.js';
import { Item, ItemSink, NOTHING } from './items.js';

const IN_MEMORY = 16 << 20;
/** Two values and their index are in memory at once. The verdict must not be lost for the sake of details. */
const LARGEST_VALUE = Math.min(
  2 ** 31 - 1,
  Math.min(totalmem(), process.constrainedMemory() || Infinity) / 8,
);
/** A kind or a type, whether an expiry follows, and two lengths. */
const HEAD_SIZE = 10;
const EXPIRY_SIZE = 8;

/** A stored key, read back: a cursor over its items. */
export class StoredValue {
  readonly type: ValueType;
  readonly keyExpiresAt: Int64 | null;
  /** Where the first item stands. */
  readonly start: number;
  kind = 0;
  expiresAt: Int64 | null = null;
  readonly name = new Span();
  readonly value = new Span();

  /** Unless `isWhole`, the value was too large to read, and has no items. */
  constructor(
    readonly bytes: Buffer,
    readonly isWhole: boolean,
  ) {
    const afterHead = this.read(0);
    this.start = isWhole ? afterHead : bytes.length;
    this.type = VALUE_TYPES[this.kind];
    this.keyExpiresAt = this.expiresAt;
  }

  /** Moves to the item at `at`, and returns where the next one stands. */
  read(at: number): number {
    const { bytes } = this;
    this.kind = bytes[at];
    this.expiresAt = bytes[at + 1] ? readInt64LE(bytes, at + HEAD_SIZE) : null;
    const nameStart = at + HEAD_SIZE + bytes[at + 1] * EXPIRY_SIZE;
    this.name.point(bytes, nameStart, nameStart + bytes.readUInt32LE(at + 2));
    return this.value.point(bytes, this.name.end, this.name.end + bytes.readUInt32LE(at + 6)).end;
  }
}

/** Keeps whole keys as their items: in memory, and in a temporary file once they are many. */
export class ItemStore extends ItemSink {
  private spool: Spool | undefined = undefined;
  private readonly out = new Writer((chunk) => (this.spool ??= new Spool()).append(chunk), IN_MEMORY);
  /** The writer's offset at which the spool begins. */
  private base = 0;
  private keyStart = 0;
  private isList = false;
  private readonly score = Span.of(Buffer.alloc(8));

  /** `onStored` is told where each key went. */
  constructor(private readonly onStored: (start: number, end: number, key: KeyInfo) => void) {
    super();
  }

  override beginKey(key: KeyInfo): boolean {
    this.keyStart = this.out.offset;
    this.isList = key.type === 'list';
    this.item(VALUE_TYPES.indexOf(key.type), NOTHING, NOTHING, key.expiresAt);
    this.metadata(key);
    return true;
  }

  override endKey(key: KeyInfo): void {
    this.onStored(this.keyStart, this.out.offset, key);
  }

  override element(value: Span): void {
    if (this.isList) this.item(Item.position, NOTHING, value, null);
    else this.item(Item.member, value, NOTHING, null);
  }

  override scored(member: Span, score: number): void {
    this.score.buffer.writeDoubleLE(score + 0);
    this.item(Item.score, member, this.score, null);
  }

  /** Valid until more is stored. */
  load(start: number, end: number): StoredValue {
    const { out } = this;
    const isWhole = end - start <= LARGEST_VALUE;
    const buffered = out.offset - out.position;
    if (start >= buffered)
      return new StoredValue(out.buffer.subarray(start - buffered, end - buffered), true);
    if (end > buffered) out.flush();
    const source = (this.spool as Spool).source('a temporary file');
    const stop = isWhole ? end : start + HEAD_SIZE + EXPIRY_SIZE;
    return new StoredValue(readRange(source, start - this.base, stop - this.base), isWhole);
  }

  /** Forgets all that is stored. */
  clear(): void {
    this.spool?.close();
    this.spool = undefined;
    this.out.position = 0;
    this.base = this.out.offset;
  }

  protected item(kind: number, name: Span, value: Span, expiresAt: Int64 | null): void {
    const { out } = this;
    const { buffer } = out;
    out.reserve(HEAD_SIZE + EXPIRY_SIZE);
    buffer[out.position] = kind;
    buffer[out.position + 1] = expiresAt === null ? 0 : 1;
    out.position = buffer.writeUInt32LE(value.length, buffer.writeUInt32LE(name.length, out.position + 2));
    if (expiresAt !== null) out.position = buffer.writeBigInt64LE(BigInt(expiresAt), out.position);
    out.bytes(name.buffer, name.start, name.end);
    out.bytes(value.buffer, value.start, value.end);
  }
}
