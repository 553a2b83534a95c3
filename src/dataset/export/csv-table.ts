import { isUtf8 } from 'node:buffer';
import { stringify } from 'csv-stringify/sync';
import { COPY_SLACK } from '../../io/recent-views.js';
import { Literal, type Writer } from '../../io/writer.js';
import { putNatural } from '../../model/numbers.js';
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

/** A `Literal` is a word of ours that many rows repeat. */
type Cell = Literal | string | number | null;

const COMMA = 0x2c;
const PLAIN_ENDING = new Literal(',text\n');
/** The room for a number, a time or a word of ours, with its comma. */
const LONGEST_CELL = 32;

const beginsFormula = (code: number): boolean =>
  code === 0x3d || code === 0x2b || code === 0x2d || code === 0x40;

/** Not zero if any byte of the word is not printable ASCII, or is a quote, a comma or a semicolon. */
function unusualIn(word: number): number {
  const marks =
    ((word ^ 0x22222222) - 0x01010101) |
    ((word ^ 0x2c2c2c2c) - 0x01010101) |
    ((word ^ 0x3b3b3b3b) - 0x01010101);
  return (marks | (word - 0x20202020) | word | (word + 0x01010101)) & 0x80808080;
}

/** Puts a name at `at` if it is a cell as it stands, and returns where it ends; else -1. */
function putName({ buffer: to, words, views }: Writer, at: number, { buffer, start, end }: Span): number {
  const stop = at + end - start;
  views.copy(buffer, start, end, to, words, at);
  // Letters fill up the last word.
  words.setInt32(stop, 0x61616161, true);
  let unusual = 0;
  for (let i = at; i < stop; i += 4) unusual |= unusualIn(words.getInt32(i, true));
  return unusual === 0 && !beginsFormula(buffer[start]) ? stop : -1;
}

/** The same for another cell. The time of a year before 0 or after 9999 begins with a sign. */
function putCell({ buffer: to, words }: Writer, at: number, cell: Cell): number {
  if (typeof cell === 'number')
    return cell >= 0 && Number.isSafeInteger(cell) ? putNatural(to, at, cell) : -1;
  if (cell === null) return at;
  if (typeof cell !== 'string') return cell.putAt(words, at);
  if (cell.length >= LONGEST_CELL || beginsFormula(cell.charCodeAt(0))) return -1;
  for (let i = 0; i < cell.length; i++) to[at++] = cell.charCodeAt(i);
  return at;
}

/**
 * Writes a row for each key, so that a spreadsheet takes no cell for a formula. The columns are the database, the
 * key, the caller's own, and how the key is shown. Most rows need no quoting, and go out without becoming strings.
 */
export class CsvTable {
  private rows: Exclude<Cell, Literal>[][] = [];

  constructor(
    private readonly out: Writer,
    columns: string[],
  ) {
    this.rows.push(['db', 'key', ...columns, 'key_encoding']);
    this.flush();
  }

  /** `cells` are numbers, times and words of ours. Null is an empty cell. */
  add(db: number, name: Span, cells: Cell[]): void {
    if (this.rows.length === 0 && this.writePlain(db, name, cells)) return;
    const [key, encoding] = keyCells(name.view());
    const texts = cells.map((cell) => (cell instanceof Literal ? cell.text : cell));
    if (this.rows.push([db, key, ...texts, encoding]) === ROWS_AT_ONCE) this.flush();
  }

  flush(): void {
    // Some spreadsheets split at semicolons and tabs, which would let a formula begin a cell.
    this.out.text(stringify(this.rows, { escape_formulas: true, quoted_match: /[;\t\r]/ }));
    this.rows = [];
  }

  /** False, with nothing written, if a cell needs the library. */
  private writePlain(db: number, name: Span, cells: Cell[]): boolean {
    const { out } = this;
    const { buffer } = out;
    if (name.length === 0 || name.length > LONGEST_KEY_SHOWN) return false;
    out.reserve(name.length + LONGEST_CELL * (cells.length + 1) + COPY_SLACK);
    let at = putNatural(buffer, out.position, db);
    buffer[at++] = COMMA;
    at = putName(out, at, name);
    for (let i = 0; i < cells.length && at >= 0; i++) {
      buffer[at++] = COMMA;
      at = putCell(out, at, cells[i]);
    }
    if (at < 0) return false;
    out.position = at;
    out.literal(PLAIN_ENDING);
    return true;
  }
}
