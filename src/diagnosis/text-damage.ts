import { isAscii, isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { restoreLineEnds, type Conversion, type Restoration } from '../aof/salvage/line-ends.js';
import type { DamagedLogRange } from '../aof/salvage/damage.js';
import { Spool } from '../io/disk.js';
import { edited, type Edit } from '../io/edits.js';
import type { Resources } from '../io/folder.js';
import { chunksOf, readRange, sliceOf, type Source } from '../io/source.js';
import { detectTextEncoding, type TextEncoding } from '../io/text-encoding.js';
import { pour, type Content } from '../io/writer.js';
import {
  afterAnnotations,
  commandHeadAt,
  commandHeadsIn,
  CRLF,
  isSelect,
  timestampBefore,
} from '../model/resp.js';
import { isReplicationMark } from '../rdb/check/trailer.js';

// What editors and text-mode transfers do to a file, and how to undo it.

const [CR, LF] = [13, 10];
const LOOK = 1 << 16;
const REPLACEMENT_CHARACTER = '\xef\xbf\xbd';
/** Bytes 128 to 159, as Windows shows them. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
/** Fewer values than this may fit a conversion by chance, as when one length is garbled. */
const CONVINCING_VALUES = 3;

export type TextDamageKind =
  | 'utf-16'
  | 'byte-order-mark'
  | 'utf-8'
  | 'utf-8-with-mark'
  | 'replaced-bytes'
  | 'zeros-as-spaces'
  | 'lf-line-ends'
  | 'cr-line-ends'
  | 'extra-cr'
  | 'crlf-in-values'
  | 'blank-lines'
  | 'trailing-blanks'
  /** No editor's doing, but undone in the same way. */
  | 'replication-mark'
  | 'joined-logs';

/** Why the original of a changed file cannot be proved. */
export type TextDoubt =
  | { kind: 'mixed-line-ends' | 'bytes-replaced' | 'checksum-still-wrong' | 'zeros-unknown' }
  /** Part of a snapshot that commands cannot hold. */
  | { kind: 'not-commands'; lost: string }
  | { kind: 'unreadable'; offset: number; reason: string };

export interface TextDamage {
  kind: TextDamageKind;
  offset: number;
  /** What takes it back. The result still has to pass a check. */
  edit: Edit | null;
  /** With a doubt, the `edit` is only the best guess. */
  doubt?: TextDoubt;
  /** Keys with a value that is kept as it now reads. */
  doubtfulKeys?: Buffer[];
  /** The lengths fit the `edit`, but too few of them to make it unasked. */
  isPresumed?: boolean;
  /** It changed bytes all over a snapshot, so that no key can be trusted. */
  ruinsKeys?: boolean;
}

export function spooled(source: Source, resources: Resources, content: Content): Source {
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

/** Null if it holds a character that no single byte stood for. */
function transcoded(
  source: Source,
  resources: Resources,
  from: TextEncoding,
  to: 'utf8' | 'latin1',
): Edit | null {
  let isExact = true;
  const toSingleByte = (character: string): string => {
    isExact &&= WINDOWS_1252.includes(character);
    return String.fromCharCode(128 + WINDOWS_1252.indexOf(character));
  };
  const restored = spooled(source, resources, (out) => {
    const decoder = new StringDecoder(from.encoding === 'utf-8' ? 'utf8' : 'utf16le');
    for (const chunk of chunksOf(source, from.markSize)) {
      if (from.encoding === 'utf-16be') chunk.subarray(0, chunk.length & ~1).swap16();
      const text = decoder.write(chunk);
      out.bytes(Buffer.from(to === 'latin1' ? text.replace(/[^\0-\xff]/g, toSingleByte) : text, to));
      if (!isExact) return;
    }
  });
  return isExact ? replaceFrom(source, 0, restored) : null;
}

/** The ways to undo a change of encoding, likeliest first. */
export function* encodingDamage(source: Source, resources: Resources): Generator<TextDamage> {
  const from = detectTextEncoding(readRange(source, 0, 8));
  const isUtf16 = from.encoding !== 'utf-8';
  if (isUtf16) yield { kind: 'utf-16', offset: 0, edit: transcoded(source, resources, from, 'utf8') };
  else if (from.markSize > 0)
    yield { kind: 'byte-order-mark', offset: 0, edit: { offset: 0, length: from.markSize } };
  else return;
  const edit = transcoded(source, resources, from, 'latin1');
  if (edit)
    yield {
      kind: isUtf16 ? 'utf-16' : 'utf-8-with-mark',
      offset: 0,
      edit,
    };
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

function restoredByLengths(
  source: Source,
  resources: Resources,
  offset: number,
  conversion: Conversion,
): Omit<TextDamage, 'kind'> & Restoration {
  let restoration!: Restoration;
  const restored = spooled(source, resources, (out) => {
    restoration = restoreLineEnds(sliceOf(source, offset, source.size - offset), conversion, out);
  });
  const { unreadable, doubtfulKeys } = restoration;
  let doubt: TextDoubt | undefined;
  if (unreadable)
    doubt = { kind: 'unreadable', offset: offset + unreadable.offset, reason: unreadable.reason };
  else if (doubtfulKeys.length > 0) doubt = { kind: 'mixed-line-ends' };
  return { ...restoration, offset, edit: replaceFrom(source, offset, restored), doubt };
}

/** Where commands with LF or CR line ends follow a snapshot. The conversion has shortened that too, so it does not say where it ends. */
export function lfLogStart(source: Source): number | null {
  for (let position = 0; position < source.size; position += 16 * LOOK) {
    const text = readRange(source, position, position + 16 * LOOK + 64).toString('latin1');
    for (const head of commandHeadsIn(text)) {
      if (head.lineEnd === CRLF || head.lineEnd === '\r\r\n' || !isSelect(head)) continue;
      const start = timestampBefore(text, head.start, '\n');
      // The checksum after the end mark may have lost a byte too.
      if (text[start - 9] === '\xff' || text[start - 8] === '\xff') return position + start;
    }
  }
  return null;
}

/** Line ends that were converted, as the first command at `start` shows. */
export function lineEndDamage(source: Source, resources: Resources, start: number): TextDamage | null {
  const text = readRange(source, start, start + 4096).toString('latin1');
  const lineEnd = commandHeadAt(text, afterAnnotations(text))?.lineEnd;
  if (lineEnd === '\r' || lineEnd === '\r\r')
    return { kind: 'cr-line-ends', ...restoredByLengths(source, resources, start, 'to-cr') };
  if (lineEnd !== '\n' && lineEnd !== '\r\r\n') return null;
  if (lineEnd === '\n')
    return {
      kind: 'lf-line-ends',
      ...restoredByLengths(source, resources, start, 'to-lf'),
    };
  return { kind: 'extra-cr', offset: start, edit: dropOneCrOfEachLine(source, resources, start) };
}

/** Where the command before `offset` begins, going by its first two lines. */
function previousCommand(source: Source, offset: number): number {
  const text = readRange(source, offset - LOOK, offset).toString('latin1');
  const head = commandHeadsIn(text).findLast(({ lineEnd }) => lineEnd === CRLF);
  return offset - text.length + (head?.start ?? text.length);
}

/** A conversion to CRLF leaves the framing alone, and shows only at or just after the first value that had a lone LF. */
export function valueLineEndDamage(
  source: Source,
  resources: Resources,
  logStart: number,
  range: DamagedLogRange,
): TextDamage | null {
  const { commandOffset, faultOffset, end } = range;
  const start = Math.max(
    logStart,
    faultOffset === commandOffset ? previousCommand(source, commandOffset) : commandOffset,
  );
  if (!hasOnlyCrLf(source, logStart) || !hasOnlyCrLf(source, start) || trailingBlanks(source, commandOffset))
    return null;
  const damage = restoredByLengths(source, resources, start, 'to-crlf');
  if (damage.unreadable) return null;
  if (damage.convertedValues + damage.doubtfulKeys.length === 0) return { ...damage, kind: 'blank-lines' };
  const isPresumed = damage.convertedValues < CONVINCING_VALUES;
  // A length that counts characters is too short in just the same way.
  if (isPresumed && !isAscii(readRange(source, start, Math.min(end, start + LOOK)))) return null;
  return { ...damage, kind: 'crlf-in-values', isPresumed };
}

/** What `redis-cli --rdb -` leaves after a snapshot. A server skips it in a dump.rdb, but not in an AOF. */
export function replicationMark(source: Source, offset: number): TextDamage | null {
  if (offset === 0 || !isReplicationMark(source, offset)) return null;
  return {
    kind: 'replication-mark',
    offset,
    edit: { offset, length: source.size - offset },
  };
}

/** Blank lines, or a DOS end-of-file mark, from `offset` to the end. */
export function trailingBlanks(source: Source, offset: number): TextDamage | null {
  const length = source.size - offset;
  const isBlank =
    length <= 256 &&
    readRange(source, offset, source.size).every((byte) => '\r\n \t\x1a'.includes(String.fromCharCode(byte)));
  return isBlank ? { kind: 'trailing-blanks', offset, edit: { offset, length } } : null;
}

/** Bytes that an editor could not show, and replaced for good. */
export function replacedBytes(source: Source, start: number, end: number): TextDamage | null {
  const at = readRange(source, start, Math.min(end, start + LOOK)).indexOf(
    REPLACEMENT_CHARACTER,
    0,
    'latin1',
  );
  if (at < 0) return null;
  return { kind: 'replaced-bytes', offset: start + at, edit: null, doubt: { kind: 'bytes-replaced' } };
}

/**
 * What may have happened to a damaged snapshot. Only its checksum can confirm an `edit`; `doubt` holds
 * if it does not, and is absent where the signs are too weak to say anything.
 */
export function snapshotTextDamage(source: Source, resources: Resources): TextDamage | null {
  const head = readRange(source, 0, LOOK);
  if (!/^(REDIS|VALKEY)\d/.test(head.toString('latin1', 0, 8))) return null;
  const doubt: TextDoubt = { kind: 'checksum-still-wrong' };
  // Every snapshot has an opcode above 127 after its header, which is no UTF-8.
  if (
    head.length > 12 &&
    head[9] > 127 &&
    [0, 1, 2].some((cut) => isUtf8(head.subarray(0, head.length - cut)))
  ) {
    const edit = transcoded(source, resources, { encoding: 'utf-8', markSize: 0 }, 'latin1');
    return {
      ...(replacedBytes(source, 0, LOOK) ?? { kind: 'utf-8', offset: 9, edit, doubt }),
      ruinsKeys: true,
    };
  }
  // The field "aof-base" or "aof-preamble" holds a zero in every snapshot that is not part of a log.
  if (!head.includes(0) && /aof-(base|preamble)\xc0 /.test(head.toString('latin1', 0, 1024))) {
    return {
      kind: 'zeros-as-spaces',
      offset: head.indexOf(32),
      edit: null,
      doubt: { kind: 'zeros-unknown' },
      ruinsKeys: true,
    };
  }
  if (!hasOnlyCrLf(source, 0)) return null;
  // The length of the name "redis-bits" is a line feed.
  const isEvident = head.subarray(0, 1024).includes('\r\nredis-bits');
  return {
    kind: 'extra-cr',
    offset: head.indexOf('\r\n'),
    edit: dropOneCrOfEachLine(source, resources, 0),
    doubt: isEvident ? doubt : undefined,
  };
}
