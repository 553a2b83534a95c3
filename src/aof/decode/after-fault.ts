import { readRange, type Source } from '../../io/source.js';

// The decoder stops at the first byte that is wrong. A loading server is less strict: it reads a line, takes the
// digits that it begins with, and skips that many bytes and two more. So whether it meets a wrong byte or the end of
// the file first, which decides whether it starts, can be told only by taking the same steps.

const LONGEST_LINE = 1023;
const MOST_LINES = 10_000;

export interface ServerEnding {
  /** `end` also stands for reading on so far that it may have found its way again. */
  how: 'end' | 'short-read' | 'format-error';
  /** Before that, it runs a command that is not what was written. */
  takesGarbage: boolean;
}

/** How a loading server ends, from a command or an annotation that is not well formed. */
export function endingAfterFault(source: Source, start: number): ServerEnding {
  let at = start;
  const readLine = (): string => {
    const text = readRange(source, at, at + LONGEST_LINE).toString('latin1');
    const line = text.slice(0, text.indexOf('\n') + 1 || undefined);
    at += line.length;
    return line;
  };
  const numberIn = (line: string): number => parseInt(line.slice(1), 10) || 0;
  let takesGarbage = false;
  const ending = (how: ServerEnding['how']): ServerEnding => ({ how, takesGarbage });
  for (let lines = 0; lines < MOST_LINES; lines++) {
    const head = readLine();
    if (head === '') break;
    if (head.startsWith('#')) {
      // An annotation with no line end swallows what follows it.
      takesGarbage ||= at < source.size;
      continue;
    }
    if (/^\*(\0[^\n]*)?$/.test(head) && at === source.size) return ending('short-read');
    if (!head.startsWith('*') || numberIn(head) < 1) return ending('format-error');
    for (let left = numberIn(head); left > 0; left--, lines++) {
      const line = readLine();
      if (line === '') return ending('short-read');
      if (!line.startsWith('$') || numberIn(line) < 0) return ending('format-error');
      at += numberIn(line) + 2;
      if (at > source.size) return ending('short-read');
    }
    takesGarbage = true;
  }
  return ending('end');
}
