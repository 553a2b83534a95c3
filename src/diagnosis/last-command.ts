import { LogCursor, NO_TRANSACTION, type CursorOptions } from '../aof/decode/cursor.js';
import type { DamagedLogRange, LogDamage } from '../aof/salvage/damage.js';
import { edited, replacement, type Edit } from '../io/edits.js';
import { readRange, trailingZerosStart, type Source } from '../io/source.js';
import { CRLF } from '../model/resp.js';

/** How to finish a last command that lacks only its line end. A server, and a fix, cut such a command off. */
export interface Completion {
  range: DamagedLogRange;
  edit: Edit;
  /** Whole commands that the range then holds: more than one if the command is an EXEC. */
  commands: number;
}

/** Zero unless they are all whole, and leave no transaction open. */
function commandsFrom(source: Source, start: number, options: CursorOptions): number {
  const cursor = new LogCursor(source, start, { ...options, abridge: true });
  let commands = 0;
  let event = cursor.next();
  for (; event === 'command' || event === 'annotation'; event = cursor.next())
    if (event === 'command') commands++;
  return event === 'end' && cursor.transactionStart === NO_TRANSACTION ? commands : 0;
}

export function completionOf(
  source: Source,
  { ranges }: LogDamage,
  options: CursorOptions,
): Completion | null {
  const range = ranges.at(-1);
  if (range?.end !== source.size || range.expected !== 'line-end-after-value' || range.overshoots)
    return null;
  // Zeros may stand for the line end, but not for any of the value.
  const end = Math.max(range.commandOffset, trailingZerosStart(source));
  const hasHalf = /[\r\n]/.test(readRange(source, end - 1, end).toString('latin1'));
  for (const offset of hasHalf ? [end - 1, end] : [end]) {
    const edit = replacement(offset, source.size - offset, Buffer.from(CRLF));
    const commands = commandsFrom(edited(source, [edit]), range.start, options);
    if (commands > 0) return { range, edit, commands };
  }
  return null;
}
