import { isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { restoreLineEnds, Unprovable, type Conversion } from '../../aof/line-ends.js';
import type { Hole } from '../../aof/survey.js';
import { Spool } from '../../io/disk.js';
import { edited, type Edit } from '../../io/edits.js';
import type { Resources } from '../../io/folder.js';
import { chunksOf, readRange, sliceOf, type Source } from '../../io/source.js';
import { detectTextEncoding, type TextEncoding } from '../../io/text-encoding.js';
import { pour, type Content } from '../../io/writer.js';

// What editors and text-mode transfers do to a file, and how to undo it.

const [CR, LF] = [13, 10];
const LOOK = 1 << 16;
const REPLACEMENT_CHARACTER = '\xef\xbf\xbd';
const MOST_DOUBTS = 1000;

export interface TextDamage {
  /** What was done to the file, to follow "it": "has a byte order mark". */
  what: string;
  offset: number;
  /** What takes it back. The result still has to pass a check. */
  edit: Edit | null;
  /** Why the original cannot be proved. With an `edit`, that is then only the best guess. */
  doubt?: string;
  /** Keys with a value that is kept as it now reads. */
  doubtfulKeys?: Buffer[];
  /** Bytes at the end that could not be read back at all. */
  lostBytes?: number;
}

function spooled(source: Source, resources: Resources, content: Content): Source {
  const spool = new Spool();
  resources.own(() => spool.close());
  pour(content, (chunk) => spool.append(chunk));
  return spool.source(source.name);
}

const replaceFrom = (source: Source, offset: number, insert: Source): Edit => ({
  offset,
  length: source.size - offset,
  insert,
});

export const undone = (source: Source, { edit }: TextDamage): Source => edited(source, edit ? [edit] : []);

function transcode(source: Source, from: TextEncoding, to: 'utf8' | 'latin1'): Content {
  return (out) => {
    const decoder = new StringDecoder(from.encoding === 'utf-8' ? 'utf8' : 'utf16le');
    for (const chunk of chunksOf(source, from.markSize)) {
      if (from.encoding === 'utf-16be') chunk.subarray(0, chunk.length & ~1).swap16();
      out.bytes(Buffer.from(decoder.write(chunk), to));
    }
  };
}

/** The ways to undo a change of encoding, likeliest first. */
export function* encodingDamage(source: Source, resources: Resources): Generator<TextDamage> {
  const encoding = detectTextEncoding(readRange(source, 0, 8));
  const transcoded = (what: string, to: 'utf8' | 'latin1'): TextDamage => ({
    what,
    offset: 0,
    edit: replaceFrom(source, 0, spooled(source, resources, transcode(source, encoding, to))),
  });
  if (encoding.encoding !== 'utf-8') {
    yield transcoded('was saved as UTF-16', 'utf8');
    yield transcoded('was saved as UTF-16', 'latin1');
  } else if (encoding.markSize > 0) {
    yield {
      what: 'has a byte order mark in front',
      offset: 0,
      edit: { offset: 0, length: encoding.markSize },
    };
    yield transcoded('was converted to UTF-8, with a byte order mark', 'latin1');
  }
}

/** Whether the first line feeds from `start` on all have a carriage return before them. */
function hasOnlyCrLf(source: Source, start: number): boolean {
  const text = readRange(source, start, start + 16 * LOOK).toString('latin1');
  return text.includes('\r\n') && !/[^\r]\n/.test(text);
}

function dropOneCrOfEachLine(source: Source, resources: Resources, start: number): Edit {
  const content: Content = (out) => {
    let heldCr = false;
    for (const chunk of chunksOf(source, start)) {
      if (heldCr && chunk[0] !== LF) out.byte(CR);
      heldCr = chunk.at(-1) === CR;
      let from = 0;
      for (let at = chunk.indexOf('\r\n'); at >= 0; at = chunk.indexOf('\r\n', at + 2)) {
        out.bytes(chunk, from, at);
        from = at + 1;
      }
      out.bytes(chunk, from, chunk.length - Number(heldCr));
    }
    if (heldCr) out.byte(CR);
  };
  return replaceFrom(source, start, spooled(source, resources, content));
}

const EXTRA_CR = 'has a carriage return added before each line feed';

function restoredByLengths(
  source: Source,
  resources: Resources,
  start: number,
  conversion: Conversion,
): TextDamage {
  const what =
    conversion === 'to-lf'
      ? 'has LF line ends, where a server writes CRLF'
      : 'has line ends added, or CRLF in place of the LF inside its values';
  const damage: TextDamage = { what, offset: start, edit: null };
  const noteDoubt = (key: Buffer): void => {
    damage.doubt ??= 'a value held both kinds of line end, and nothing says which was where';
    if ((damage.doubtfulKeys ??= []).length < MOST_DOUBTS) damage.doubtfulKeys.push(key);
  };
  const restored = spooled(source, resources, (out) => {
    try {
      restoreLineEnds(sliceOf(source, start, source.size - start), conversion, out, noteDoubt);
    } catch (error) {
      if (!(error instanceof Unprovable)) throw error;
      damage.doubt = `at offset ${start + error.offset}, ${error.message}`;
      damage.lostBytes = source.size - start - error.offset;
    }
  });
  return { ...damage, edit: replaceFrom(source, start, restored) };
}

/** Line ends that were converted, as the first command at `start` shows. */
export function lineEndDamage(source: Source, resources: Resources, start: number): TextDamage | null {
  const [, lineEnd] =
    /^(?:#[^\n]*\n)*\*\d+(\n|\r\r\n)\$\d+\1/.exec(
      readRange(source, start, start + 4096).toString('latin1'),
    ) ?? [];
  if (lineEnd === undefined) return null;
  if (lineEnd === '\n') return restoredByLengths(source, resources, start, 'to-lf');
  return { what: EXTRA_CR, offset: start, edit: dropOneCrOfEachLine(source, resources, start) };
}

/** Where the command before `offset` begins, going by its first two lines. */
function previousCommand(source: Source, offset: number): number {
  const text = readRange(source, offset - LOOK, offset).toString('latin1');
  return offset - text.length + ([...text.matchAll(/\*\d+\r\n\$\d+\r\n/g)].at(-1)?.index ?? text.length);
}

/** A conversion to CRLF leaves the framing alone, and shows only at or just after the first value that had a lone LF. */
export function valueLineEndDamage(source: Source, resources: Resources, hole: Hole): TextDamage | null {
  const { commandOffset, faultOffset } = hole;
  const start = faultOffset === commandOffset ? previousCommand(source, commandOffset) : commandOffset;
  if (!hasOnlyCrLf(source, 0) || !hasOnlyCrLf(source, start) || trailingBlanks(source, commandOffset))
    return null;
  const damage = restoredByLengths(source, resources, start, 'to-crlf');
  return damage.lostBytes === undefined ? damage : null;
}

/** Blank lines, or a DOS end-of-file mark, from `offset` to the end. */
export function trailingBlanks(source: Source, offset: number): TextDamage | null {
  const length = source.size - offset;
  const isBlank =
    length <= 256 &&
    readRange(source, offset, source.size).every((byte) => '\r\n \t\x1a'.includes(String.fromCharCode(byte)));
  return isBlank
    ? { what: 'has a line end added after its last command', offset, edit: { offset, length } }
    : null;
}

/** Bytes that an editor could not show, and replaced for good. */
export function replacedBytes(source: Source, start: number, end: number): TextDamage | null {
  const at = readRange(source, start, Math.min(end, start + LOOK)).indexOf(
    REPLACEMENT_CHARACTER,
    0,
    'latin1',
  );
  if (at < 0) return null;
  const doubt = 'each byte that was not valid text became the same replacement character';
  return { what: 'was saved as UTF-8 text', offset: start + at, edit: null, doubt };
}

/**
 * What may have happened to a damaged snapshot. Only its checksum can confirm an `edit`; `doubt` is what to
 * say if it does not, and is absent where the signs are too weak to say anything.
 */
export function snapshotTextDamage(source: Source, resources: Resources): TextDamage | null {
  const head = readRange(source, 0, LOOK);
  if (!/^(REDIS|VALKEY)\d/.test(head.toString('latin1', 0, 8))) return null;
  const doubt = 'undoing that does not make its checksum right';
  // Every snapshot has an opcode above 127 after its header, which is no UTF-8.
  if (
    head.length > 12 &&
    head[9] > 127 &&
    [0, 1, 2].some((cut) => isUtf8(head.subarray(0, head.length - cut)))
  ) {
    const content = transcode(source, { encoding: 'utf-8', markSize: 0 }, 'latin1');
    const converted = (): Edit => replaceFrom(source, 0, spooled(source, resources, content));
    return (
      replacedBytes(source, 0, LOOK) ?? {
        what: 'was converted to UTF-8',
        offset: 9,
        edit: converted(),
        doubt,
      }
    );
  }
  // The field "aof-base" or "aof-preamble" holds a zero in every snapshot that is not part of a log.
  if (!head.includes(0) && /aof-(base|preamble)\xc0 /.test(head.toString('latin1', 0, 1024))) {
    return {
      what: 'has spaces in place of its zero bytes',
      offset: head.indexOf(32),
      edit: null,
      doubt: 'nothing says which spaces were zeros',
    };
  }
  if (!hasOnlyCrLf(source, 0)) return null;
  // The length of the name "redis-bits" is a line feed.
  const isEvident = head.subarray(0, 1024).includes('\r\nredis-bits');
  return {
    what: EXTRA_CR,
    offset: head.indexOf('\r\n'),
    edit: dropOneCrOfEachLine(source, resources, 0),
    doubt: isEvident ? doubt : undefined,
  };
}
