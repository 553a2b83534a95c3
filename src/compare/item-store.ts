import { Spool } from '../io/disk.js';
import { bufferSource, CHUNK_SIZE, readRange, sliceOf } from '../io/source.js';
import { Writer } from '../io/writer.js';
import { VALUE_TYPES, type DatasetSink, type KeyInfo } from '../model/dataset.js';
import type { Int64 } from '../model/numbers.js';
import { Span } from '../model/span.js';
import { HAS_POSITIONS, Item, ItemSink, NOTHING } from './items.js';
import { EXPIRY_SIZE, HEAD_SIZE, StoredValue } from './stored-value.js';

const IN_MEMORY = 16 << 20;

/** Keeps whole keys as their items: in memory, and in a temporary file once they are many. */
export class ItemStore extends ItemSink implements DatasetSink {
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

  beginKey(key: KeyInfo): boolean {
    this.keyStart = this.out.offset;
    this.isList = HAS_POSITIONS[key.type];
    this.item(VALUE_TYPES.indexOf(key.type), NOTHING, NOTHING, key.expiresAt);
    this.metadata(key);
    return true;
  }

  endKey(key: KeyInfo): void {
    this.onStored(this.keyStart, this.out.offset, key);
  }

  element(value: Span): void {
    if (this.isList) this.item(Item.position, NOTHING, value, null);
    else this.item(Item.member, value, NOTHING, null);
  }

  scored(member: Span, score: number): void {
    this.score.buffer.writeDoubleLE(score + 0);
    this.item(Item.score, member, this.score, null);
  }

  // The first pass has dealt with what is not a key's value.
  functionLibrary(): void {}
  moduleData(): void {}
  unportable(): void {}

  /** Valid until more is stored. */
  load(start: number, end: number): StoredValue {
    const { out } = this;
    const buffered = out.offset - out.position;
    if (start >= buffered) {
      const bytes = out.buffer.subarray(start - buffered, end - buffered);
      return new StoredValue(bufferSource('a stored key', bytes), bytes);
    }
    if (end > buffered) out.flush();
    const source = sliceOf((this.spool as Spool).source('a temporary file'), start - this.base, end - start);
    return new StoredValue(source, readRange(source, 0, CHUNK_SIZE));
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
