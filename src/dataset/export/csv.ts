import { Literal, type Writer } from '../../io/writer.js';
import {
  VALUE_TYPES,
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
  type StreamId,
} from '../../model/dataset.js';
import type { Span } from '../../model/span.js';
import { formatTime } from '../../model/text.js';
import { CsvTable } from './csv-table.js';

const COLUMNS = ['type', 'size', 'elements', 'expires_at'];
const TYPE_CELLS = VALUE_TYPES.map((type) => new Literal(type));
const SCORE_SIZE = 8;
const ID_SIZE = 16;

/** Writes a row for each key. `size` is the bytes of its content, however a server stores it. */
export class CsvWriter implements DatasetSink {
  keys = 0;
  private readonly table: CsvTable;
  private type = new Literal('');
  private size = 0;
  private elements = 0;

  constructor(out: Writer) {
    this.table = new CsvTable(out, COLUMNS);
  }

  beginKey(): boolean {
    return true;
  }

  endKey({ db, name, type, expiresAt }: KeyInfo): void {
    if (type !== this.type.text) this.type = TYPE_CELLS[VALUE_TYPES.indexOf(type)];
    this.table.add(db, name, [
      this.type,
      this.size,
      this.elements,
      expiresAt === null ? null : formatTime(expiresAt),
    ]);
    this.keys++;
    this.size = this.elements = 0;
  }

  flush(): void {
    this.table.flush();
  }

  string(value: Span): void {
    this.add(value.length);
  }
  element(value: Span): void {
    this.add(value.length);
  }
  field(name: Span, value: Span): void {
    this.add(name.length + value.length);
  }
  scored(member: Span): void {
    this.add(member.length + SCORE_SIZE);
  }
  streamEntry(_id: StreamId, fields: Buffer[]): void {
    this.add(fields.reduce((sum, { length }) => sum + length, ID_SIZE));
  }
  arrayEntry(_index: bigint, value: Span): void {
    this.add(value.length);
  }
  opaque({ payload }: OpaqueValue): void {
    this.add(payload.length);
  }

  // These have no row, and are no part of a key's size.
  streamState(): void {}
  arrayCursor(): void {}
  functionLibrary(): void {}
  moduleData(): void {}
  unportable(): void {}

  private add(bytes: number): void {
    this.size += bytes;
    this.elements++;
  }
}
