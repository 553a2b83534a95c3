import stringWidth from 'string-width';
import { escapeControls } from '../model/text.js';

export const WIDTH = 80;

/** Terminal columns, as cli-table3 counts them: it would cut short a cell that it finds wider than we did. */
export const widthOf = (text: string): number => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text));

function splitWord(word: string, width: number): string[] {
  if (widthOf(word) <= width) return [word];
  const pieces = [''];
  // An accent or an emoji's modifier stays with its character.
  for (const character of word.match(/.[\p{M}\p{Emoji_Modifier}]{0,8}/gsu) ?? []) {
    const last = pieces[pieces.length - 1];
    if (last === '' || widthOf(last + character) <= width) pieces[pieces.length - 1] += character;
    else pieces.push(character);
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

/** Wraps text after a label, with later lines under the first. */
export function hanging(label: string, text: string): string[] {
  const indent = ' '.repeat(widthOf(label));
  return wrap(text, WIDTH - indent.length).map((line, index) => (index === 0 ? label : indent) + line);
}

/** Narrows the widest columns until all fit in `total`. */
export function fitColumns(rows: string[][], total: number): number[] {
  const widths = rows[0].map((_, column) =>
    rows.reduce((widest, row) => Math.min(total, Math.max(widest, widthOf(escapeControls(row[column])))), 2),
  );
  while (widths.reduce((sum, width) => sum + width) > total) widths[widths.indexOf(Math.max(...widths))]--;
  return widths;
}
