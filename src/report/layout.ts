import { escapeControls } from '../model/text.js';

export const WIDTH = 80;

// East Asian wide characters and emoji take two columns.
const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\u{1f300}-\u{3fffd}]/u;

const columnsOf = (character: string): number => (character > '\u10ff' && WIDE.test(character) ? 2 : 1);

export const widthOf = (text: string): number =>
  [...text].reduce((sum, character) => sum + columnsOf(character), 0);

function splitWord(word: string, width: number): string[] {
  const pieces = [''];
  let used = 0;
  for (const character of word) {
    if ((used += columnsOf(character)) > width) {
      pieces.push('');
      used = columnsOf(character);
    }
    pieces[pieces.length - 1] += character;
  }
  return pieces;
}

/** Breaks text into lines of at most `width` columns. Everything shown passes through here, so it is escaped here. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of escapeControls(text).split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && widthOf(last) + 1 + widthOf(word) <= width)
      lines[lines.length - 1] += ` ${word}`;
    else lines.push(...splitWord(word, width));
  }
  return lines;
}

/** Wraps text behind a label, with later lines under the first. */
export function hanging(label: string, text: string): string[] {
  const indent = ' '.repeat(widthOf(label));
  return wrap(text, WIDTH - indent.length).map((line, index) => (index === 0 ? label : indent) + line);
}

/** Narrows the widest columns until all fit in `room`. */
export function fitColumns(rows: string[][], room: number): number[] {
  const widths = rows[0].map((_, column) =>
    rows.reduce((widest, row) => Math.min(room, Math.max(widest, widthOf(escapeControls(row[column])))), 2),
  );
  while (widths.reduce((sum, width) => sum + width) > room) widths[widths.indexOf(Math.max(...widths))]--;
  return widths;
}
