import { Reader } from '../../io/reader.js';
import type { Source } from '../../io/source.js';
import type { Writer } from '../../io/writer.js';
import {
  commandHeadAt,
  countLineAt,
  CRLF,
  isNamed,
  isTornCountLine,
  lengthLineAt,
} from '../../model/resp.js';
import { Span } from '../../model/span.js';
import { STAR } from '../decode/framing.js';
import { writeCommand } from '../write/encoder.js';

const [CR, LF] = Buffer.from('\r\n');
const LONGEST_LINE = 1024;
const LARGEST_VALUE = 512 << 20;
const LOOK_AHEAD = 32;
const MOST_DOUBTS = 1000;

/**
 * `to-lf`: every CRLF became LF. `to-crlf`: every LF that stood alone became CRLF. `to-cr`: every CRLF became one
 * CR or two, and an LF that stood alone may have become CR too.
 */
export type Conversion = 'to-lf' | 'to-crlf' | 'to-cr';

/** What a restoration could and could not prove. */
export interface Restoration {
  /** How many values had line ends put back. */
  convertedValues: number;
  /** Keys with a value that held both kinds of line end. It is kept as it now reads. */
  doubtfulKeys: Buffer[];
  /** The first range that fits no reading. Such ranges are copied as they are. */
  unreadable: { reason: string; offset: number } | null;
}

class Unreadable extends Error {
  constructor(
    reason: string,
    readonly offset: number,
  ) {
    super(reason);
  }
}

function mayFollowCommand(text: string): boolean {
  const count = countLineAt(text);
  if (count && text[count.end] === '$') return true;
  return isTornCountLine(text) || text.startsWith('#') || text.trim() === '';
}

/** One reading of a value: how long it is now, and how many of its line ends were converted. */
interface Reading {
  length: number;
  converted: number;
  lineEnds: number;
}

/**
 * Undoes a line-end conversion. The framing's own line ends are known. For those inside a value, its
 * declared length says how many were converted, which proves the value only if that is none or all.
 */
class LineEndRestorer {
  readonly restoration: Restoration = { convertedValues: 0, doubtfulKeys: [], unreadable: null };
  private readonly reader: Reader;
  private readonly window = new Span();
  /** The end of the last line. An editor may have converted only some commands. */
  private eol = '\r\n';
  /** Bytes that unreadable commands may still cost, since each is searched again from its start. */
  private allowance: number;

  constructor(
    source: Source,
    private readonly conversion: Conversion,
    private readonly out: Writer,
  ) {
    this.reader = new Reader(source);
    this.allowance = 4 * source.size;
  }

  run(): void {
    const { reader, out } = this;
    while (reader.remaining > 0) {
      const [start, fetched] = [reader.offset, reader.fetched];
      try {
        const line = this.line(true);
        const count = countLineAt(line + this.eol)?.number ?? 0;
        if (line.startsWith('#')) out.text(line + CRLF);
        else if (count > 0) writeCommand(out, this.readArguments(count));
        else if (line !== '') throw new Unreadable('no command begins where one should', start);
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error;
        this.restoration.unreadable ??= { reason: error.message, offset: error.offset };
        // Framing that was not converted gives no reason to believe in a conversion that does not fit.
        if (this.conversion === 'to-crlf') return;
        this.copyUpToNextCommand(
          start,
          (this.allowance -= reader.fetched - fetched) < 0 ? reader.offset : start + 1,
        );
      }
    }
  }

  private copyUpToNextCommand(start: number, from: number): void {
    const { reader } = this;
    const { buffer } = reader;
    const beginsCommand = (at: number): boolean => {
      if (buffer[at] !== STAR) return false;
      const head = commandHeadAt(buffer.toString('latin1', at, Math.min(reader.end, at + LOOK_AHEAD)));
      return head !== null && isNamed(head);
    };
    for (reader.seek(from); reader.remaining > 0; reader.position++) {
      reader.fill(LOOK_AHEAD);
      if (beginsCommand(reader.position)) break;
    }
    this.out.copy(reader.source, start, reader.offset);
  }

  private readArguments(count: number): Buffer[] {
    const args: Buffer[] = [];
    while (args.length < count) {
      const start = this.reader.offset;
      const declared = lengthLineAt(this.line() + this.eol)?.number ?? Infinity;
      if (declared > LARGEST_VALUE) throw new Unreadable('an argument has no valid length', start);
      args.push(Buffer.from(this.restoreValue(declared, args.length === count - 1, args[1])));
    }
    return args;
  }

  private restoreValue(declared: number, isLast: boolean, key: Buffer | undefined): Buffer {
    const { reader, window, eol } = this;
    const start = reader.offset;
    const longest = this.conversion === 'to-crlf' ? 2 * declared : declared;
    reader.take(Math.min(reader.remaining, longest + LOOK_AHEAD), window);
    const bytes = window.view();
    const mayFollow = isLast ? mayFollowCommand : (text: string): boolean => lengthLineAt(text) !== null;
    const keepsLength = this.conversion !== 'to-crlf' && eol.length === 2;
    const possible = keepsLength
      ? [{ length: declared, converted: 0, lineEnds: 0 }]
      : this.readings(bytes, declared);
    const readings = possible.filter(({ length }) => {
      const after = bytes.toString('latin1', length, length + LOOK_AHEAD);
      return after === ''
        ? isLast && length === bytes.length
        : after.startsWith(eol) && mayFollow(after.slice(eol.length));
    });
    if (readings.length !== 1) {
      throw new Unreadable(
        readings.length
          ? 'a value can be read in more than one way'
          : 'a value fits no reading of its length',
        start,
      );
    }
    const [{ length, converted, lineEnds }] = readings;
    const value = bytes.subarray(0, length);
    reader.seek(Math.min(start + length + eol.length, reader.source.size));
    // A CR that did not shorten the value was a CR or an LF.
    const mayHideLf = converted === 0 && eol !== CRLF && this.conversion === 'to-cr' && value.includes(CR);
    if (converted === 0 && !mayHideLf) return value;
    const { restoration } = this;
    if (mayHideLf || converted < lineEnds) {
      if (restoration.doubtfulKeys.length < MOST_DOUBTS)
        restoration.doubtfulKeys.push(Buffer.from(key ?? value));
      return value;
    }
    restoration.convertedValues++;
    return Buffer.from(value.toString('latin1').replaceAll(eol, eol === CRLF ? '\n' : CRLF), 'latin1');
  }

  /** Every place where the value could end and have had its declared length. */
  private readings(bytes: Buffer, declared: number): Reading[] {
    const isShortened = this.conversion !== 'to-crlf';
    const last = this.conversion === 'to-cr' ? CR : LF;
    const found: Reading[] = [];
    const consider = (length: number, lineEnds: number): void => {
      const converted = isShortened ? declared - length : length - declared;
      if (converted >= 0 && converted <= lineEnds) found.push({ length, converted, lineEnds });
    };
    let lineEnds = 0;
    for (let at = bytes.indexOf(last); at >= 0; at = bytes.indexOf(last, at + 1)) {
      if (isShortened || bytes[at - 1] === CR) consider(isShortened ? at : at - 1, lineEnds++);
    }
    // An editor may have dropped the very last line end.
    if (this.reader.remaining === 0 && bytes.at(-1) !== last) consider(bytes.length, lineEnds);
    return found;
  }

  /** A value may begin with CR or LF, so only the first line of a command shows how its lines end. */
  private line(isFirst = false): string {
    const { reader } = this;
    reader.fill(LONGEST_LINE);
    const { buffer, position } = reader;
    const end = buffer.indexOf(this.conversion === 'to-cr' ? CR : LF, position);
    if (end < 0 || end >= Math.min(reader.end, position + LONGEST_LINE)) {
      throw new Unreadable('a line has no end', reader.offset);
    }
    if (this.conversion === 'to-cr') {
      const next = end + 1 < reader.end ? buffer[end + 1] : 0;
      if (isFirst) this.eol = next === LF ? CRLF : next === CR ? '\r\r' : '\r';
      reader.position = Math.min(reader.end, end + this.eol.length);
      return buffer.toString('latin1', position, end);
    }
    reader.position = end + 1;
    this.eol = buffer[end - 1] === CR && end > position ? '\r\n' : '\n';
    return buffer.toString('latin1', position, end + 1 - this.eol.length);
  }
}

/** Writes the log as it was before `conversion`, as far as that can be told. */
export function restoreLineEnds(source: Source, conversion: Conversion, out: Writer): Restoration {
  const restorer = new LineEndRestorer(source, conversion, out);
  restorer.run();
  return restorer.restoration;
}
