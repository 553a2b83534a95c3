import { Reader } from '../../io/reader.js';
import { readRange, trailingZerosStart, type Source } from '../../io/source.js';
import { findCommand } from '../../model/command.js';
import { commandHeadAt, CRLF, isSelect, lengthLineAt, timestampBefore } from '../../model/resp.js';
import { LogCursor, type CursorOptions } from '../decode/cursor.js';
import type { LogDecoder } from '../decode/decoder.js';
import { DOLLAR, STAR } from '../decode/framing.js';

const LOOK = 4096;
/** A run this long is taken for the log itself, however it ends. */
const CONVINCING_RUN = { commands: 1000, bytes: 64 << 20 };
const FEW_COMMANDS = 16;
/** The rest of a text value, and its line end. */
const VALUE_END = /^[^\0-\x08\n-\x1f]*(?:\r?$|\r\n)/;
/** Blank lines or a program's messages, with no trace of a command. */
const STRAY_TEXT = /^[\t\r\n -#%-)+-~]*$/;

interface Run {
  commands: number;
  end: number;
  /** Whether it stops where a command should begin but none does. */
  stopsBetweenCommands: boolean;
  reachesEnd: boolean;
}

/**
 * Finds where a log goes on after damage. Values may hold whole commands, so a place counts only if the
 * run of commands from it does not end the way a value does.
 */
export class ResumptionFinder {
  private readonly scanner: Reader;
  private readonly probe: LogCursor;
  /** Bytes that false starts may still cost. Past that they are skipped whole, which keeps the search linear. */
  private allowance: number;
  /** Where the zeros at the end of the file begin. */
  private readonly contentEnd: number;

  constructor(
    private readonly source: Source,
    options: CursorOptions,
  ) {
    this.scanner = new Reader(source);
    this.probe = new LogCursor(source, 0, options);
    this.allowance = 4 * source.size;
    this.contentEnd = trailingZerosStart(source);
  }

  /** After `failed` stopped at damage: the offset of the next real command, or the size of the file. `isTorn`: it ran into the end, or into the zeros there. */
  after(failed: LogDecoder, isTorn: boolean): number {
    const damageStart = failed.command.offset;
    const { faultOffset } = failed;
    const tornValue = isTorn ? failed.openValueOffset : -1;
    // The end of the furthest value seen whose length is borne out.
    let valuesEnd = failed.wholeUpTo;
    for (let at = this.nextMarker(damageStart + 1); at < this.source.size; at = this.nextMarker(at + 1)) {
      if (this.scanner.buffer[this.scanner.position] === DOLLAR) {
        valuesEnd = Math.max(valuesEnd, this.valueEndAt(at));
        continue;
      }
      const run = this.follow(at);
      if (run.commands === 0) {
        const reached = this.reached();
        if ((this.allowance -= Math.max(0, reached - at)) < 0) at = Math.max(at, reached - 1);
        continue;
      }
      // A restarted server begins with SELECT. Anything else at the very start of a torn value is its content.
      const isTornValue = at === tornValue && run.reachesEnd && !this.isSelectAt(at);
      // Had a garbled length swallowed real commands, they would run on past the place where it failed.
      const isInDamagedValue =
        !isTorn && !run.reachesEnd && run.end <= faultOffset && run.commands < FEW_COMMANDS;
      const isInValue =
        run.end < valuesEnd || isTornValue || isInDamagedValue || this.endsLikeValue(run, damageStart, at);
      if (!isInValue) return this.withTimestamp(at, damageStart);
      at = run.end - 1;
    }
    return this.source.size;
  }

  /** The first whole command between two offsets, even if it may lie in a value. Null if there is none. */
  firstCommand(from: number, to: number): number | null {
    const { scanner, probe } = this;
    for (let at = this.nextMarker(from); at < to && this.allowance > 0; at = this.nextMarker(at + 1)) {
      if (scanner.buffer[scanner.position] === DOLLAR) continue;
      probe.decoder.reader.seek(at);
      if (probe.next() === 'command') return at;
      this.allowance -= Math.max(0, this.reached() - at);
    }
    return null;
  }

  /** How far the last false start was followed. */
  private reached(): number {
    const { wholeUpTo, triedUpTo } = this.probe.decoder;
    return Math.max(wholeUpTo, triedUpTo);
  }

  /** The next `*` or `$` before a digit. The scanner is left on it. */
  private nextMarker(from: number): number {
    const { scanner } = this;
    const { buffer } = scanner;
    for (scanner.seek(from); scanner.fill(2);) {
      const last = scanner.end - 1;
      for (let i = scanner.position; i < last; i++) {
        if ((buffer[i] !== STAR && buffer[i] !== DOLLAR) || buffer[i + 1] < 48 || buffer[i + 1] > 57)
          continue;
        scanner.position = i;
        return scanner.offset;
      }
      scanner.position = last;
    }
    return this.source.size;
  }

  private valueEndAt(at: number): number {
    const { scanner } = this;
    scanner.fill(16);
    const line = lengthLineAt(
      scanner.buffer.toString('latin1', scanner.position, Math.min(scanner.position + 16, scanner.end)),
    );
    if (line?.lineEnd !== CRLF) return -1;
    const end = at + line.end + line.number;
    return this.text(end, 2) === CRLF ? end + 2 : -1;
  }

  private isSelectAt(at: number): boolean {
    const head = commandHeadAt(this.text(at, 16));
    return head !== null && isSelect(head);
  }

  private follow(start: number): Run {
    const { probe } = this;
    const { command, decoder } = probe;
    decoder.reader.seek(start);
    for (let commands = 0; ;) {
      const event = probe.next();
      const isOver = event === 'end' || event === 'torn' || event === 'malformed';
      if (
        isOver ||
        (commands === 0 && event !== 'command') ||
        command.offset - start > CONVINCING_RUN.bytes
      ) {
        if (!isOver) decoder.wholeUpTo = decoder.triedUpTo = command.endOffset;
        const stopsBetweenCommands = event === 'malformed' && decoder.faultOffset === command.offset;
        return {
          commands,
          end: command.offset,
          stopsBetweenCommands,
          reachesEnd:
            event === 'end' || event === 'torn' || (isOver && decoder.faultOffset >= this.contentEnd),
        };
      }
      if (event === 'command') commands++;
    }
  }

  private endsLikeValue(run: Run, damageStart: number, start: number): boolean {
    if (!run.stopsBetweenCommands || run.commands >= CONVINCING_RUN.commands) return false;
    if (start - damageStart <= LOOK && STRAY_TEXT.test(this.text(damageStart, start - damageStart)))
      return false;
    const text = this.text(run.end, LOOK);
    const after = VALUE_END.exec(text)?.[0].length;
    if (after === undefined) return false;
    if (after === text.length || '*#'.includes(text[after])) return true;
    const argument = lengthLineAt(text, after);
    if (argument?.lineEnd !== CRLF) return false;
    // A command whose first line was hit looks the same, but its name follows.
    const next = Buffer.from(text.slice(argument.end).split('\r', 1)[0], 'latin1');
    return findCommand(next, 0, next.length) === undefined;
  }

  private withTimestamp(start: number, damageStart: number): number {
    const from = Math.max(damageStart + 1, start - 24);
    return from + timestampBefore(this.text(from, start - from), start - from);
  }

  private text(start: number, length: number): string {
    return readRange(this.source, start, start + length).toString('latin1');
  }
}

/** Whether commands run from `start` to the end of the file, or for longer than they would inside a value. */
export function beginsLog(source: Source, start: number): boolean {
  const cursor = new LogCursor(source, start, { abridge: true, allowUnknown: true, windowSize: LOOK });
  for (let count = 0; count < 2 * FEW_COMMANDS; count++) {
    const event = cursor.next();
    if (event === 'malformed') return false;
    if (event === 'end' || event === 'torn') break;
  }
  return true;
}

/** The first offset from `from` on at which a run of real commands begins, or the size of the file. */
export function findLogStart(source: Source, from: number, options: CursorOptions = {}): number {
  const reading = { ...options, abridge: true };
  const cursor = new LogCursor(source, from, reading);
  const event = cursor.next();
  if (event === 'command' || event === 'end' || (event === 'annotation' && cursor.time !== null)) return from;
  return new ResumptionFinder(source, reading).after(cursor.decoder, false);
}
