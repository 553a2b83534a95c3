import { Reader } from '../../io/reader.js';
import { bufferSource, sliceOf, type Source } from '../../io/source.js';
import type { LogCursor } from './cursor.js';

const [ZERO, CR] = Buffer.from('0\r');
const LINE_END_SIZE = 2;
const WINDOW_SIZE = 4096;
/** A decoder holds every command up to this size whole. */
const NEVER_ABRIDGED = 1 << 20;

/** Where an argument stands in its file: its length line from `head`, and its bytes from `start` to `end`. */
export interface ArgumentRange {
  head: number;
  start: number;
  end: number;
}

/** Follows the framing of the cursor's command in the file, so it also serves for one that is held abridged. */
export function argumentRanges({ source, command }: LogCursor): ArgumentRange[] {
  const reader = new Reader(source, WINDOW_SIZE);
  const readNumberLine = (head: number): number => {
    let number = 0;
    for (reader.seek(head + 1); reader.fill(1) && reader.buffer[reader.position] !== CR; reader.position++)
      number = 10 * number + reader.buffer[reader.position] - ZERO;
    return number;
  };
  readNumberLine(command.offset);
  let head = reader.offset + LINE_END_SIZE;
  return Array.from({ length: command.count }, () => {
    const length = readNumberLine(head);
    const start = reader.offset + LINE_END_SIZE;
    const range = { head, start, end: start + length };
    head = range.end + LINE_END_SIZE;
    return range;
  });
}

/** The whole of one argument of the cursor's command. Borrowed, like the command. */
export function wholeArgument(cursor: LogCursor, index: number): Source {
  const { source, command } = cursor;
  if (command.endOffset - command.offset <= NEVER_ABRIDGED)
    return bufferSource(source.name, command.bytes(index));
  const { start, end } = argumentRanges(cursor)[index];
  return sliceOf(source, start, end - start);
}
