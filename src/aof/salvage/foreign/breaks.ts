import { bufferSource, readRange, type Source } from '../../../io/source.js';
import { BLOCK, hasBoundary, roundUp, SECTOR } from '../../../rdb/salvage/sectors.js';
import { LogCursor, type CursorOptions } from '../../decode/cursor.js';
import { LogDecoder } from '../../decode/decoder.js';
import { ResumptionFinder } from '../resume.js';

const ZERO_SECTOR = Buffer.alloc(SECTOR);
const CONTROL_BYTE = /[\0-\x08\x0e-\x1f]/;
const FRAMING_BYTES = Buffer.from('*$\r\n0123456789');
const LONGEST_COMMAND_TRIED = 1 << 16;

// Evidence is the natural logarithm of a ratio of likelihoods, so pieces of it add up.
/** Blocks that are missing from a copy leave the same mark, so one seam alone proves no more than this. */
const STRONGEST_SEAM = 3.5;
/** Most breaks that one changed byte would explain are just that, and few seams look so. */
const ONE_BYTE = 1.5;
/** A bad block needs no foreign data next to it to explain it. */
const UNREADABLE = -4;

/** A place where the framing of a log stops, and goes on again. */
export interface Break {
  /** Where the whole commands before it end, and where those after it begin. */
  start: number;
  end: number;
  /** The sector boundary at which the bytes of two files would meet. Null if nothing looks like that. */
  seam: number | null;
  /** How much likelier it is if foreign data begins or ends here. */
  evidence: number;
  isOnPage: boolean;
  /** The framing is whole here. Only the commands on its two sides suggest a seam. */
  isHidden?: boolean;
  /** Neither a changed byte nor noise explains it: pieces of two commands meet here. */
  isSplice?: boolean;
}

/** Whole commands, from one break to the next. */
export interface Run {
  start: number;
  end: number;
}

/** The first sector boundary from `from` to `to`, and how unlikely it is that other damage has one so near. */
export function seamWithin(from: number, to: number): Pick<Break, 'seam' | 'evidence' | 'isOnPage'> {
  const seam = roundUp(from, SECTOR);
  if (seam > to) return { seam: null, evidence: -Infinity, isOnPage: false };
  const width = to - from + 1;
  const isOnPage = hasBoundary(from, to, BLOCK);
  // The blocks of most file systems are whole pages.
  const ifPage = isOnPage ? 0.8 * Math.max(1, BLOCK / width) : 0;
  return { seam, isOnPage, evidence: Math.log(ifPage + 0.2 * Math.max(1, SECTOR / width)) };
}

/** Calls `visit` for each command and annotation of a run. */
export function readRun(
  source: Source,
  { start, end }: Run,
  visit: (cursor: LogCursor, isCommand: boolean) => void,
): void {
  const cursor = new LogCursor(source, start, { abridge: true, windowSize: Math.min(end - start, 1 << 18) });
  while (cursor.decoder.reader.offset < end) {
    const event = cursor.next();
    if (event === 'end' || event === 'torn' || event === 'malformed') return;
    visit(cursor, event !== 'annotation');
  }
}

function isOneCommand(bytes: Buffer): boolean {
  const decoder = new LogDecoder(bufferSource('command', bytes), 0);
  return decoder.next() === 'command' && decoder.command.endOffset === bytes.length;
}

/** Whether another byte at the fault, or another digit in the count or the last length, makes it one command. */
function isOneByteOff(source: Source, { start, end }: Run, decoder: LogDecoder): boolean {
  if (end - start > LONGEST_COMMAND_TRIED) return false;
  const bytes = readRange(source, start, end);
  const lastLength = decoder.wholeUpTo - start + 1;
  const places = [decoder.faultOffset - start, 1, 2, ...[0, 1, 2, 3, 4].map((digit) => lastLength + digit)];
  return places.some((at) => {
    const found = bytes[at];
    const fits =
      at < bytes.length && FRAMING_BYTES.some((byte) => isOneCommand(bytes.fill(byte, at, at + 1)));
    bytes[at] = found;
    return fits;
  });
}

/** Whether it holds binary bytes, in a log that is text around it. */
function isNoise(source: Source, { start, end }: Run): boolean {
  const isBinary = (from: number, to: number): boolean =>
    CONTROL_BYTE.test(readRange(source, from, to).toString('latin1'));
  return (
    isBinary(start, Math.min(end, start + LONGEST_COMMAND_TRIED)) &&
    !isBinary(start - BLOCK, start) &&
    !isBinary(end, end + BLOCK)
  );
}

/** Whether the bytes from `start` to `end` are more than the halves of two commands. */
function isUnreadable(source: Source, { start, end }: Run, longestCommand: number): boolean {
  if (end - start < SECTOR) return false;
  if (end - start > 2 * longestCommand) return true;
  const bytes = readRange(source, start, Math.min(end, start + LONGEST_COMMAND_TRIED));
  return bytes.includes(ZERO_SECTOR) || isNoise(source, { start, end });
}

/** A line that another program wrote ends in a bare LF. So does a seam that parts the LF from its CR. */
const isStrayLine = (source: Source, { start, end }: Run): boolean =>
  end - start > 1 &&
  end < source.size &&
  (end - 1) % SECTOR !== 0 &&
  /^[^\r]\n$/.test(readRange(source, end - 2, end).toString('latin1'));

/** Every break from `start` on. One that reaches the end of the file is the last. */
export function findBreaks(source: Source, start: number, options: CursorOptions): Break[] {
  const reading = { ...options, abridge: true };
  const { decoder, command } = new LogCursor(source, start, reading);
  const finder = new ResumptionFinder(source, reading);
  const breaks: Break[] = [];
  let [previous, longestCommand] = [start, SECTOR / 2];
  for (let event = decoder.next(); event !== 'end'; event = decoder.next()) {
    const { offset } = command;
    if (event === 'command' || event === 'annotation') {
      previous = offset;
      longestCommand = Math.max(longestCommand, command.endOffset - offset);
      continue;
    }
    const gap = { start: offset, end: finder.after(decoder, event === 'torn') };
    // A stale block can end just as a value does, and is then skipped whole.
    if (gap.end - offset >= SECTOR && event === 'malformed')
      gap.end =
        finder.firstCommand(decoder.wholeUpTo + 1, Math.min(gap.end, offset + 2 * longestCommand)) ?? gap.end;
    if (isUnreadable(source, gap, longestCommand) || isStrayLine(source, gap))
      breaks.push({ ...gap, seam: null, evidence: UNREADABLE, isOnPage: false });
    else {
      // A command that spans a seam may end on a line end by chance. Then the next one fails at its first byte.
      const mayBeEarlier = decoder.faultOffset === offset && offset % SECTOR !== 0;
      const { seam, evidence, isOnPage } = seamWithin(
        mayBeEarlier ? Math.min(previous + 1, offset) : offset,
        Math.min(decoder.faultOffset, gap.end),
      );
      const isOneByte = seam !== null && isOneByteOff(source, gap, decoder);
      const total = Math.min(evidence + (isOneByte ? -ONE_BYTE : ONE_BYTE), STRONGEST_SEAM);
      const isSplice = seam !== null && !isOneByte && !isNoise(source, gap);
      breaks.push({ ...gap, seam, isOnPage, isSplice, evidence: total });
    }
    decoder.reader.seek((previous = gap.end));
  }
  return breaks;
}
