import { isUtf8 } from 'node:buffer';
import { stringify } from 'csv-stringify/sync';
import type { Writer } from '../../io/writer.js';
import type { DatasetSink, KeyInfo, OpaqueValue, StreamId } from '../../model/dataset.js';
import type { Span } from '../../model/span.js';
import { formatTime, printable } from '../../model/text.js';

const COLUMNS = ['db', 'key', 'type', 'size', 'elements', 'expires_at', 'key_encoding'];
const ROWS_AT_ONCE = 1000;
const SCORE_SIZE = 8;
const ID_SIZE = 16;
/** Far more than a spreadsheet's cell holds, and far less than the longest string. */
const LONGEST_KEY_SHOWN = 1 << 16;
/** Control characters, less the white space that CSV can quote. */
const CONTROL = /[^\P{Cc}\t\r\n]/u;

function keyCells(name: Buffer): [text: string, encoding: string] {
  if (name.length > LONGEST_KEY_SHOWN) return [printable(name, LONGEST_KEY_SHOWN), 'cut'];
  const text = isUtf8(name) ? name.toString() : null;
  return text === null || CONTROL.test(text) ? [printable(name), 'escaped'] : [text, 'text'];
}

/** Writes a row for each key. `size` is the bytes of its content, however a server stores it. */
export class CsvWriter implements DatasetSink {
  keys = 0;
  private rows: (string | number)[][] = [COLUMNS];
  private size = 0;
  private elements = 0;

  constructor(private readonly out: Writer) {}

  beginKey(): boolean {
    return true;
  }

  endKey({ db, name, type, expiresAt }: KeyInfo): void {
    const [key, encoding] = keyCells(name.view());
    this.rows.push([
      db,
      key,
      type,
      this.size,
      this.elements,
      expiresAt === null ? '' : formatTime(expiresAt),
      encoding,
    ]);
    this.keys++;
    this.size = this.elements = 0;
    if (this.rows.length === ROWS_AT_ONCE) this.flush();
  }

  flush(): void {
    // Some spreadsheets split at semicolons and tabs, which would let a formula begin a cell.
    this.out.text(stringify(this.rows, { escape_formulas: true, quoted_match: /[;\t\r]/ }));
    this.rows = [];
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
