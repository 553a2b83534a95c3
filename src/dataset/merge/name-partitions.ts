import { Spool } from '../../io/disk.js';
import { readFully } from '../../io/source.js';
import { Writer } from '../../io/writer.js';
import type { KeyInfo } from '../../model/dataset.js';
import { hash32 } from '../../model/hash.js';
import { Span } from '../../model/span.js';

const PARTITIONS = 256;
const PARTITION_BUFFER = 32 << 10;
/** Where each part of a record begins. */
const [ORDINAL, INPUT, STORED_DB, HAS_EXPIRED, NAME_LENGTH, DB, NAME] = [0, 6, 10, 14, 15, 19, 23];
const ORDINAL_SIZE = INPUT - ORDINAL;

/** One of the places that hold a key. */
export interface KeyCopy {
  /** An index into the dataset's inputs. */
  input: number;
  storedDb: number;
  hasExpired: boolean;
}

/** The records of one partition, by their number. */
export class NameRecords {
  /** One more than there are records: each ends where the next starts. */
  private readonly starts = [0];
  private readonly left = new Span();
  private readonly right = new Span();

  constructor(private readonly bytes: Buffer) {
    for (let at = 0; at < bytes.length;)
      this.starts.push((at += NAME + bytes.readUInt32LE(at + NAME_LENGTH)));
  }

  get count(): number {
    return this.starts.length - 1;
  }

  hash(record: number): number {
    return hash32(this.bytes, this.starts[record] + DB, this.starts[record + 1]);
  }

  isSameKey(first: number, second: number): boolean {
    return this.dbAndName(first, this.left).equals(this.dbAndName(second, this.right));
  }

  ordinal(record: number): number {
    return this.bytes.readUIntLE(this.starts[record] + ORDINAL, ORDINAL_SIZE);
  }

  key(record: number): { db: number; name: Buffer } {
    const { bytes, starts } = this;
    const name = Buffer.from(bytes.subarray(starts[record] + NAME, starts[record + 1]));
    return { db: bytes.readUInt32LE(starts[record] + DB), name };
  }

  copy(record: number): KeyCopy {
    const { bytes } = this;
    const at = this.starts[record];
    return {
      input: bytes.readUInt32LE(at + INPUT),
      storedDb: bytes.readUInt32LE(at + STORED_DB),
      hasExpired: bytes[at + HAS_EXPIRED] === 1,
    };
  }

  private dbAndName(record: number, span: Span): Span {
    return span.point(this.bytes, this.starts[record] + DB, this.starts[record + 1]);
  }
}

/** Sorts key names by a hash into partitions, so that only one has to be in memory at a time. */
export class NamePartitions {
  private spool: Spool | undefined = undefined;
  private readonly spilled = Array.from({ length: PARTITIONS }, (): [start: number, size: number][] => []);
  private readonly writers = this.spilled.map(
    (chunks) =>
      new Writer((chunk) => {
        const spool = (this.spool ??= new Spool());
        chunks.push([spool.size, chunk.length]);
        spool.append(chunk);
      }, PARTITION_BUFFER),
  );

  /** Equal names must come with an equal `hash`. */
  add(hash: number, ordinal: number, { db, name }: KeyInfo, copy: KeyCopy): void {
    const out = this.writers[(hash >>> 0) % PARTITIONS];
    out.reserve(NAME);
    const { buffer, position } = out;
    buffer.writeUIntLE(ordinal, position + ORDINAL, ORDINAL_SIZE);
    buffer.writeUInt32LE(copy.input, position + INPUT);
    buffer.writeUInt32LE(copy.storedDb, position + STORED_DB);
    buffer[position + HAS_EXPIRED] = Number(copy.hasExpired);
    buffer.writeUInt32LE(name.length, position + NAME_LENGTH);
    buffer.writeUInt32LE(db, position + DB);
    out.position += NAME;
    out.bytes(name.buffer, name.start, name.end);
  }

  *[Symbol.iterator](): Generator<NameRecords> {
    const source = this.spool?.source('a temporary file');
    for (const [partition, out] of this.writers.entries()) {
      const bytes = Buffer.allocUnsafeSlow(out.offset);
      let at = 0;
      for (const [start, size] of this.spilled[partition]) {
        if (source) readFully(source, bytes, at, size, start);
        at += size;
      }
      out.buffer.copy(bytes, at, 0, out.position);
      yield new NameRecords(bytes);
    }
  }

  close(): void {
    this.spool?.close();
  }
}
