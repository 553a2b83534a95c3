import { isUtf8 } from 'node:buffer';
import { stringify } from 'csv-stringify/sync';
import { writeAscii } from '../../io/json-bytes.js';
import { Literal, type Writer } from '../../io/writer.js';
import type { Span } from '../../model/span.js';
import { printable } from '../../model/text.js';

const ROWS_AT_ONCE = 1000;
/** Far more than a spreadsheet's cell holds, and far less than the longest string. */
const LONGEST_KEY_SHOWN = 1 << 16;
/** Control characters, less the white space that CSV can quote. */
const CONTROL = /[^\P{Cc}\t\r\n]/u;

function keyCells(name: Buffer): [text: string, encoding: string] {
  if (name.length > LONGEST_KEY_SHOWN) return [printable(name, LONGEST_KEY_SHOWN), 'cut'];
  const text = isUtf8(name) ? name.toString() : null;
  return text === null || CONTROL.test(text) ? [printable(name), 'escaped'] : [text, 'text'];
}

type Cell = string | number | null;

const COMMA = 0x2c;
const PLAIN_ENDING = new Literal(',text\n');
const IS_PLAIN = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[ !#-+\--:<-~]/.test(String.fromCharCode(byte))),
);
const BEGINS_FORMULA = Buffer.from('=+-@');

/** Whether a name is a cell as it stands. */
function isPlain({ buffer, start, end }: Span): boolean {
  let all = Number(end > start && end - start <= LONGEST_KEY_SHOWN);
  for (let at = start; all && at < end; at++) all &= IS_PLAIN[buffer[at]];
  const first = buffer[start];
  return all === 1 && (first > 0x40 || !BEGINS_FORMULA.includes(first));
}

/** A word of ours needs no quotes, but the time of a year before 0 or after 9999 has a sign. */
const isPlainCell = (cell: Cell): boolean =>
  typeof cell === 'number'
    ? cell >= 0 && Number.isSafeInteger(cell)
    : cell === null || cell.charCodeAt(0) >= 0x30;

/**
 * Writes a row for each key, so that a spreadsheet takes no cell for a formula. The columns are the database, the
 * key, the caller's own, and how the key is shown. Most rows need no quoting, and go out without becoming strings.
 */
export class CsvTable {
  private rows: Cell[][] = [];

  constructor(
    private readonly out: Writer,
    columns: string[],
  ) {
    this.rows.push(['db', 'key', ...columns, 'key_encoding']);
    this.flush();
  }

  /** `cells` are numbers, times and words of ours. Null is an empty cell. */
  add(db: number, name: Span, cells: Cell[]): void {
    if (this.rows.length === 0 && isPlain(name) && cells.every(isPlainCell))
      return this.writePlain(db, name, cells);
    const [key, encoding] = keyCells(name.view());
    if (this.rows.push([db, key, ...cells, encoding]) === ROWS_AT_ONCE) this.flush();
  }

  flush(): void {
    // Some spreadsheets split at semicolons and tabs, which would let a formula begin a cell.
    this.out.text(stringify(this.rows, { escape_formulas: true, quoted_match: /[;\t\r]/ }));
    this.rows = [];
  }

  private writePlain(db: number, name: Span, cells: Cell[]): void {
    const { out } = this;
    out.natural(db);
    out.byte(COMMA);
    out.bytes(name.buffer, name.start, name.end);
    for (const cell of cells) {
      out.byte(COMMA);
      if (typeof cell === 'number') out.natural(cell);
      else if (cell !== null) writeAscii(out, cell);
    }
    out.literal(PLAIN_ENDING);
  }
}
