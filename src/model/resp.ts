// Recognises the framing of a log in a few bytes of Latin-1 text, for code that has to guess what it is
// looking at: an unknown file, a damaged range, a log whose line ends an editor changed. To read whole
// commands, use `LogDecoder`.

export const CRLF = '\r\n';

/** What servers write, and what editors and text-mode transfers make of it. */
export type LineEnd = typeof CRLF | '\n' | '\r' | '\r\r\n' | '\r\r';

const NUMBER_LINE = /(\d{1,10})(\r\r\n|\r\n|\n|\r\r|\r)/y;
const ANNOTATIONS = /(?:#[^\r\n]*[\r\n]+)*/y;
const TIMESTAMP = '#TS:';
const TIMESTAMP_LINE = /#TS:(\d{1,15})(\r?\n)/y;

/** `*3` or `$5`, with its line end. */
export interface NumberLine {
  number: number;
  lineEnd: LineEnd;
  end: number;
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function numberLineAt(marker: '*' | '$', text: string, at: number): NumberLine | null {
  const match = text[at] === marker ? matchAt(NUMBER_LINE, text, at + 1) : null;
  return match && { number: Number(match[1]), lineEnd: match[2] as LineEnd, end: at + 1 + match[0].length };
}

/** The line that opens a command, and counts its arguments. */
export const countLineAt = (text: string, at = 0): NumberLine | null => numberLineAt('*', text, at);

/** The line that opens an argument, and gives its length. */
export const lengthLineAt = (text: string, at = 0): NumberLine | null => numberLineAt('$', text, at);

/** The first two lines of a command, which end alike, and its name. */
export interface CommandHead {
  start: number;
  count: number;
  lineEnd: LineEnd;
  /** As much of it as the text holds. */
  name: string;
  nameLength: number;
  nameEnd: number;
}

export function commandHeadAt(text: string, start = 0): CommandHead | null {
  const count = countLineAt(text, start);
  const length = count && lengthLineAt(text, count.end);
  if (!count || length?.lineEnd !== count.lineEnd) return null;
  const nameEnd = length.end + length.number;
  const name = text.slice(length.end, nameEnd);
  return { start, count: count.number, lineEnd: count.lineEnd, name, nameLength: length.number, nameEnd };
}

export function commandHeadsIn(text: string): CommandHead[] {
  const heads: CommandHead[] = [];
  for (let at = text.indexOf('*'); at >= 0; at = text.indexOf('*', at + 1)) {
    const head = commandHeadAt(text, at);
    if (head) heads.push(head);
  }
  return heads;
}

/** Whether its name begins with a letter, as that of every real command does. */
export const isNamed = ({ name }: CommandHead): boolean => /^[a-z]/i.test(name);

export const isSelect = ({ count, name }: CommandHead): boolean =>
  count === 2 && name.toLowerCase() === 'select';

/** Where the annotation lines at the start of the text end. */
export const afterAnnotations = (text: string): number => matchAt(ANNOTATIONS, text, 0)?.[0].length ?? 0;

/** The Unix seconds of a timestamp annotation. */
export function timestampAt(text: string, at = 0): { seconds: number; lineEnd: LineEnd; end: number } | null {
  const match = matchAt(TIMESTAMP_LINE, text, at);
  return match && { seconds: Number(match[1]), lineEnd: match[2] as LineEnd, end: at + match[0].length };
}

/** Where the timestamp annotation that ends at `end` begins; `end` if there is none. */
export function timestampBefore(text: string, end: number, lineEnd: LineEnd = CRLF): number {
  const start = text.lastIndexOf(TIMESTAMP, end - 1);
  const found = start < 0 ? null : timestampAt(text, start);
  return found?.end === end && found.lineEnd === lineEnd ? start : end;
}

/** Whether a command or a timestamp begins here, just as a server writes one. */
export function beginsEntry(text: string): boolean {
  const head = commandHeadAt(text);
  if (head) return head.lineEnd === CRLF && head.nameLength < 100;
  return text.startsWith(TIMESTAMP) && /\d/.test(text.charAt(TIMESTAMP.length));
}

/** Whether the text is all that a crash left of a command's first line. */
export const isTornCountLine = (text: string): boolean => /^\*\d*\r?\n?$/.test(text);

/** Whether the text is all that a crash left of a command's first two lines, or of a timestamp. It may be empty. */
export const isTornHead = (text: string): boolean =>
  isTornCountLine(text) || /^\*\d+\r\n\$\d*\r?$/.test(text) || TIMESTAMP.startsWith(text);

/** Whether a file that begins with this text is a log, be it torn or its line ends changed. */
export function looksLikeLog(text: string): boolean {
  const start = afterAnnotations(text);
  return (
    countLineAt(text, start) !== null ||
    isTornCountLine(text.slice(start)) ||
    text.startsWith(TIMESTAMP, start) ||
    text
      .slice(0, start)
      .split(/[\r\n]+/)
      .some((line) => line.startsWith(TIMESTAMP))
  );
}
