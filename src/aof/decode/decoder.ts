import { Reader } from '../../io/reader.js';
import { extentOf, readFully, readRange, type Source } from '../../io/source.js';
import { arityFits, COMMANDS } from '../../model/command-table.js';
import { Command } from '../../model/command.js';
import { Failure } from '../../model/finding.js';
import type { Rename } from '../../model/renames.js';
import { beginsEntry, isTornHead, timestampAt } from '../../model/resp.js';
import { Span } from '../../model/span.js';
import {
  DOLLAR,
  frameCommand,
  isLineEndAt,
  lineAt,
  LONGEST_LINE,
  NOT_PLAIN,
  numberIn,
  sizeOf,
  STAR,
} from './framing.js';
import { SeenNames, UNSEEN } from './seen-names.js';

const [HASH, CR, LF] = Buffer.from('#\r\n');
const LONGEST_ANNOTATION = 1023;
const MOST_DIGITS = 10;
const LARGEST_COMMAND = 2 ** 31 - 1;
/** An abridged command keeps this many arguments, and this many bytes of each. */
const ABRIDGED = 1024;
const NO_NUMBER = -1;
/** Enough to hold the first two lines of a command. */
const HEAD_SIZE = 32;

export type LogEvent =
  | 'command'
  | 'annotation'
  | 'end'
  /** The file ends inside a command or an annotation. */
  | 'torn'
  | 'malformed';

/** What should have stood where a log stops making sense. */
export type Expected =
  | 'command'
  | 'positive-count'
  | 'argument'
  | 'number'
  | 'line-end-after-number'
  | 'line-end-after-value'
  | 'annotation-end';

export const EXPECTED_IN_WORDS: Record<Expected, string> = {
  command: 'a command ("*")',
  'positive-count': 'a count above 0',
  argument: 'an argument ("$")',
  number: 'a number',
  'line-end-after-number': 'the line end after a number',
  'line-end-after-value': 'the line end after a value',
  'annotation-end': 'the end of an annotation',
};

/** A byte of a line end that is not what a server wrote, in a place where no server looks. */
export interface WrongByte {
  offset: number;
  original: number;
}

export interface DecoderOptions {
  /** Keep only the start of a command that is larger than the window, so that memory stays constant. */
  abridge?: boolean;
  windowSize?: number;
}

/** Reads the commands and annotations of one file. */
export class LogDecoder {
  readonly reader: Reader;
  /** The last command. Its `offset` is set for every event. */
  readonly command = new Command();
  /** The Unix seconds of the last annotation, or null if it was not a timestamp. */
  timestamp: number | null = null;
  /** After `torn` or `malformed`: where the trouble showed, and what should have stood there. */
  faultOffset = 0;
  expected: Expected = 'command';
  /** After `torn` or `malformed`: where the value that was being read begins; -1 if none was. */
  openValueOffset = -1;
  /** After `torn` or `malformed`: where the last argument that was whole ends. */
  wholeUpTo = 0;
  /** How far arguments were followed past a wrong line end, in vain. A search counts that among its costs. */
  triedUpTo = 0;
  /** Those of all commands read so far. */
  readonly wrongLineEnds: WrongByte[] = [];
  /** Takes the wrong bytes in line ends, while a command is read as leniently as a server reads it. */
  private tolerated: WrongByte[] | null = null;
  private failure: LogEvent = 'torn';
  private readonly abridge: boolean;
  private readonly renames: readonly Rename[] | undefined;
  private readonly gathered = new Span();
  private readonly names = new SeenNames();

  constructor(source: Source, start: number, options: DecoderOptions = {}) {
    this.reader = new Reader(source, options.windowSize);
    this.reader.seek(start);
    this.renames = source.renames;
    this.abridge = options.abridge ?? false;
  }

  /** After `torn` or `malformed`, the caller must move `reader` before it asks again. */
  next(): LogEvent {
    const { reader, command } = this;
    command.offset = reader.offset;
    if (this.readFromWindow() || (reader.topUp() && this.readFromWindow())) this.identifyInWindow();
    else {
      const event = this.readCarefully();
      if (event !== 'command') return event;
      command.identify(this.renames);
    }
    command.endOffset = reader.offset;
    return 'command';
  }

  /**
   * Passes over the commands that are `isRoutine` by their id, for a caller that only counts them in `byId`. It goes
   * up to the first boundary from `stop` on, or to anything that `next` must look at, and returns how many there were.
   */
  skipRoutine(stop: number, isRoutine: Uint8Array, byId: Float64Array): number {
    const { reader, names } = this;
    const { view } = reader;
    const lastLine = reader.end - LONGEST_LINE;
    const lastStart = Math.min(lastLine, stop - reader.base - 1) | 0;
    let start = reader.position;
    let skipped = 0;
    for (; start <= lastStart; skipped++) {
      const head = lineAt(view, start, STAR);
      const count = numberIn(head);
      let at = start + sizeOf(head);
      let id = UNSEEN;
      let left = count;
      for (; left > 0 && at <= lastLine; left--) {
        const line = lineAt(view, at, DOLLAR);
        const end = at + sizeOf(line) + numberIn(line);
        if (line === NOT_PLAIN || end > lastLine || !isLineEndAt(view, end)) break;
        if (left === count) id = names.idOf(view, end - numberIn(line), numberIn(line));
        at = end + 2;
      }
      if (left !== 0 || id === UNSEEN || isRoutine[id] === 0 || !arityFits(COMMANDS[id], count)) break;
      byId[id]++;
      start = at;
    }
    reader.position = start;
    return skipped;
  }

  /**
   * For a caller that has a copy of the window's next bytes in `view`, up to `end`: reads the command at `at` into
   * `command`, if it is a write that `next` would only identify. Returns where it ends, or `NOT_PLAIN`.
   */
  readWrite(view: DataView, at: number, end: number, command: Command): number {
    const next = frameCommand(view, at, end, command);
    if (next === NOT_PLAIN) return NOT_PLAIN;
    const start = command.starts[0];
    const id = this.names.idOf(view, start, command.ends[0] - start);
    if (id === UNSEEN) return NOT_PLAIN;
    const spec = (command.spec = COMMANDS[id]);
    return spec.role === 'write' && arityFits(spec, command.count) ? next : NOT_PLAIN;
  }

  /** The common case: a well-formed command that lies in the window. It leaves all else to `readCarefully`. */
  private readFromWindow(): boolean {
    const { reader, command } = this;
    const next = frameCommand(reader.view, reader.position, reader.end, command);
    if (next === NOT_PLAIN) return false;
    reader.position = next;
    if (command.buffer !== reader.buffer) command.buffer = reader.buffer;
    return true;
  }

  private identifyInWindow(): void {
    const { command, names } = this;
    const { view } = this.reader;
    const start = command.starts[0];
    const length = command.ends[0] - start;
    const id = names.idOf(view, start, length);
    if (id !== UNSEEN) {
      command.spec = COMMANDS[id];
      return;
    }
    command.identify(this.renames);
    const { spec } = command;
    // A container's name alone does not say which command it is.
    if (spec && spec.role !== 'container' && !spec.name.includes('|'))
      names.add(view, start, length, spec.id);
  }

  /** Follows the framing across windows, and gathers the command only once all of it is proved. */
  private readCarefully(): LogEvent {
    const { reader, command } = this;
    if (!reader.fill(1)) return 'end';
    this.openValueOffset = -1;
    this.wholeUpTo = this.triedUpTo = command.offset;
    if (reader.buffer[reader.position] === HASH) return this.readAnnotation();
    const count = this.skipCommand();
    if (count !== NO_NUMBER) return this.gather(count);
    const isAtLineEnd = this.expected === 'line-end-after-value' || this.expected === 'line-end-after-number';
    return this.failure === 'malformed' && isAtLineEnd ? this.readPastWrongLineEnds() : this.failure;
  }

  /**
   * A server skips the two bytes after a value, and the byte before a line's LF, without a look. A garbled length
   * fails in the same places, so the command counts only if it ends just where the next one begins.
   */
  private readPastWrongLineEnds(): LogEvent {
    const { reader, command, faultOffset, expected, openValueOffset, wholeUpTo } = this;
    const wrong: WrongByte[] = [];
    reader.seek(command.offset);
    this.tolerated = wrong;
    const count = this.skipCommand();
    const end = reader.offset;
    const next =
      count === NO_NUMBER ? null : readRange(reader.source, end, end + HEAD_SIZE).toString('latin1');
    const endsWrong = (wrong.at(-1)?.offset ?? 0) >= end - 2;
    if (next === null || (endsWrong && !beginsEntry(next) && !isTornHead(next))) {
      Object.assign(this, { triedUpTo: this.wholeUpTo, tolerated: null, openValueOffset, wholeUpTo });
      return this.fail('malformed', faultOffset, expected);
    }
    this.tolerated = [];
    this.gather(count);
    this.tolerated = null;
    for (const byte of wrong) {
      this.wrongLineEnds.push(byte);
      if (!this.isAbridged(end - command.offset))
        command.buffer[byte.offset - command.offset] = byte.original;
    }
    return 'command';
  }

  /** Returns how many arguments it has. */
  private skipCommand(): number {
    const { reader, command } = this;
    const count = this.readNumberLine(STAR, 'command');
    if (count === 0) this.fail('malformed', command.offset + 1, 'positive-count');
    if (count <= 0) return NO_NUMBER;
    reader.source.stream?.keep(command.offset, Infinity);
    let skipped = 0;
    for (; skipped < count && this.skipArgument(); skipped++) this.wholeUpTo = reader.offset;
    reader.source.stream?.keep(command.offset, reader.offset);
    return skipped === count ? count : NO_NUMBER;
  }

  private skipArgument(): boolean {
    const { reader } = this;
    const length = this.readNumberLine(DOLLAR, 'argument');
    if (length === NO_NUMBER) return false;
    this.openValueOffset = reader.offset;
    reader.seek(extentOf(reader.source, reader.offset + length, reader.offset + length));
    if (!this.readLineEnd('line-end-after-value')) return false;
    this.openValueOffset = -1;
    return true;
  }

  private isAbridged(size: number): boolean {
    return this.abridge && size > Math.max(this.reader.buffer.length, ABRIDGED * ABRIDGED);
  }

  /** Reads the command that was just skipped. */
  private gather(count: number): 'command' {
    const { reader, command, gathered } = this;
    const size = reader.offset - command.offset;
    const abridged = this.isAbridged(size);
    if (!abridged && size > LARGEST_COMMAND) {
      const details = { file: reader.source.name, offset: command.offset };
      throw new Failure('limit-exceeded', 'A single command is larger than 2 GB.', details);
    }
    const held = abridged ? Math.min(count, ABRIDGED) : count;
    const buffer = gathered.reserve(abridged ? ABRIDGED * ABRIDGED : size | 0);
    if (!abridged) readFully(reader.source, buffer, 0, size, command.offset);
    command.reserve(held);
    reader.seek(command.offset);
    this.readNumberLine(STAR, 'command');
    for (let index = 0; index < held; index++) {
      const length = this.readNumberLine(DOLLAR, 'argument');
      const start = abridged ? index * ABRIDGED : reader.offset - command.offset;
      const kept = abridged
        ? readRange(reader.source, reader.offset, reader.offset + Math.min(length, ABRIDGED))
        : null;
      command.starts[index] = start;
      command.ends[index] = start + (kept?.copy(buffer, start) ?? length);
      reader.seek(reader.offset + length + 2);
    }
    command.buffer = buffer;
    command.count = count | 0;
    command.held = held | 0;
    reader.seek(command.offset + size);
    return 'command';
  }

  private readAnnotation(): LogEvent {
    const { reader, command } = this;
    let text = '';
    for (let byte = this.peek(); byte !== LF; byte = this.peek()) {
      if (byte < 0) return this.fail('torn', reader.offset, 'annotation-end');
      if ((byte < 32 && byte !== CR && byte !== 9) || text.length === LONGEST_ANNOTATION - 1) {
        return this.fail('malformed', reader.offset, 'annotation-end');
      }
      text += String.fromCharCode(byte);
      reader.position++;
    }
    reader.position++;
    command.endOffset = reader.offset;
    this.timestamp = timestampAt(`${text}\n`)?.seconds ?? null;
    return 'annotation';
  }

  private readNumberLine(marker: number, what: Expected): number {
    const { reader } = this;
    if (!this.expect(marker, what)) return NO_NUMBER;
    let [number, digits] = [0, 0];
    for (let byte = this.peek(); byte >= 48 && byte <= 57 && digits < MOST_DIGITS; byte = this.peek()) {
      number = number * 10 + byte - 48;
      digits++;
      reader.position++;
    }
    if (digits === 0) this.expect(48, 'number');
    return digits > 0 && this.readLineEnd('line-end-after-number') ? number : NO_NUMBER;
  }

  private readLineEnd(what: Expected): boolean {
    if (this.tolerated) return this.readLineEndLeniently(what, this.tolerated);
    return this.expect(CR, what) && this.expect(LF, what);
  }

  private readLineEndLeniently(what: Expected, wrong: WrongByte[]): boolean {
    const { reader } = this;
    const { offset } = reader;
    if (!reader.fill(2)) return false;
    const [first, second] = [reader.buffer[reader.position], reader.buffer[reader.position + 1]];
    if (what === 'line-end-after-number' && (second !== LF || first === LF || (first >= 48 && first <= 57)))
      return false;
    // Zeros that run up to here have taken the end of the value too.
    const zeros = second === LF ? 4 : 1;
    if (first === 0 && readRange(reader.source, offset - zeros, offset).every((byte) => byte === 0))
      return false;
    if (first !== CR) wrong.push({ offset, original: CR });
    if (second !== LF) wrong.push({ offset: offset + 1, original: LF });
    reader.position += 2;
    return true;
  }

  private expect(wanted: number, what: Expected): boolean {
    const byte = this.peek();
    if (byte === wanted) this.reader.position++;
    else this.fail(byte < 0 ? 'torn' : 'malformed', this.reader.offset, what);
    return byte === wanted;
  }

  private peek(): number {
    const { reader } = this;
    return reader.fill(1) ? reader.buffer[reader.position] : -1;
  }

  private fail(event: LogEvent, offset: number, expected: Expected): LogEvent {
    this.faultOffset = offset;
    this.expected = expected;
    return (this.failure = event);
  }
}
