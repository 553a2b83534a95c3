import { isUtf8 } from 'node:buffer';
import { stringify } from 'csv-stringify/sync';
import type { Writer } from '../../io/writer.js';
import { printable } from '../../model/text.js';

const ROWS_AT_ONCE = 1000;
/** Far more than a spreadsheet's cell holds, and far less than the longest string. */
const LONGEST_KEY_SHOWN = 1 << 16;
/** Control characters, less the white space that CSV can quote. */
const CONTROL = /[^\P{Cc}\t\r\n]/u;

export function keyCells(name: Buffer): [text: string, encoding: string] {
  if (name.length > LONGEST_KEY_SHOWN) return [printable(name, LONGEST_KEY_SHOWN), 'cut'];
  const text = isUtf8(name) ? name.toString() : null;
  return text === null || CONTROL.test(text) ? [printable(name), 'escaped'] : [text, 'text'];
}

type Row = (string | number | null)[];

/** Writes rows so that a spreadsheet takes no cell for a formula. Null is an empty cell. */
export class CsvTable {
  private rows: Row[];

  constructor(
    private readonly out: Writer,
    columns: string[],
  ) {
    this.rows = [columns];
  }

  add(row: Row): void {
    if (this.rows.push(row) === ROWS_AT_ONCE) this.flush();
  }

  flush(): void {
    // Some spreadsheets split at semicolons and tabs, which would let a formula begin a cell.
    this.out.text(stringify(this.rows, { escape_formulas: true, quoted_match: /[;\t\r]/ }));
    this.rows = [];
  }
}
