import { Reader } from '../io/reader.js';
import type { Source } from '../io/source.js';
import type { Writer } from '../io/writer.js';
import { Span } from '../model/span.js';
import { writeArgument, writeCommandHead } from './encoder.js';

const [CR, LF] = [13, 10];
const LONGEST_LINE = 1024;
const LARGEST_VALUE = 512 << 20;
const LOOK_AHEAD = 32;

/** `to-lf`: every CRLF became LF. `to-crlf`: every LF that stood alone became CRLF. */
export type Conversion = 'to-lf' | 'to-crlf';

/** Why the original cannot be worked out. */
export class Unprovable extends Error {
  constructor(
    reason: string,
    readonly offset: number,
  ) {
    super(reason);
  }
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
  private readonly reader: Reader;
  private readonly eol: string;
  private readonly window = new Span();

  constructor(
    source: Source,
    private readonly conversion: Conversion,
    private readonly out: Writer,
    private readonly onDoubt?: (key: Buffer) => void,
  ) {
    this.reader = new Reader(source);
    this.eol = conversion === 'to-lf' ? '\n' : '\r\n';
  }

  run(): void {
    const { reader, out } = this;
    while (reader.remaining > 0) {
      const start = reader.offset;
      const line = this.line();
      if (line.startsWith('#')) out.text(`${line}\r\n`);
      else if (/^\*[1-9]\d*$/.test(line)) this.restoreCommand(Number(line.slice(1)));
      else if (line !== '') throw new Unprovable('no command begins where one should', start);
    }
  }

  private restoreCommand(count: number): void {
    const { reader, out } = this;
    writeCommandHead(out, count);
    let key: Buffer = Buffer.alloc(0);
    for (let index = 0; index < count; index++) {
      const start = reader.offset;
      const declared = Number(/^\$(\d+)$/.exec(this.line())?.[1]);
      if (!(declared <= LARGEST_VALUE)) throw new Unprovable('an argument has no valid length', start);
      const value = this.restoreValue(declared, index === count - 1, key);
      if (index === 1) key = Buffer.from(value.subarray(0, LONGEST_LINE));
      writeArgument(out, value);
    }
  }

  private restoreValue(declared: number, isLast: boolean, key: Buffer): Buffer {
    const { reader, window, eol } = this;
    const start = reader.offset;
    const longest = this.conversion === 'to-lf' ? declared : 2 * declared;
    reader.take(Math.min(reader.remaining, longest + LOOK_AHEAD), window);
    const bytes = window.view();
    const follower = isLast ? /^(\*\d+\r?\n\$|#|\s*$)/ : /^\$\d+\r?\n/;
    const readings = this.readings(bytes, declared).filter(({ length }) => {
      const after = bytes.toString('latin1', length, length + LOOK_AHEAD);
      return after === '' ? isLast : after.startsWith(eol) && follower.test(after.slice(eol.length));
    });
    if (readings.length !== 1) {
      throw new Unprovable(
        readings.length
          ? 'a value can be read in more than one way'
          : 'a value fits no reading of its length',
        start,
      );
    }
    const [{ length, converted, lineEnds }] = readings;
    const value = bytes.subarray(0, length);
    reader.seek(Math.min(start + length + eol.length, reader.source.size));
    if (converted === 0) return value;
    if (converted < lineEnds) {
      if (!this.onDoubt)
        throw new Unprovable('a value held both kinds of line end, and nothing says which was where', start);
      this.onDoubt(key);
      return value;
    }
    return Buffer.from(value.toString('latin1').replaceAll(eol, eol === '\n' ? '\r\n' : '\n'), 'latin1');
  }

  /** Every place where the value could end and have had its declared length. */
  private readings(bytes: Buffer, declared: number): Reading[] {
    const toLf = this.conversion === 'to-lf';
    const found: Reading[] = [];
    const consider = (length: number, lineEnds: number): void => {
      const converted = toLf ? declared - length : length - declared;
      if (converted >= 0 && converted <= lineEnds) found.push({ length, converted, lineEnds });
    };
    let lineEnds = 0;
    for (let at = bytes.indexOf(LF); at >= 0; at = bytes.indexOf(LF, at + 1)) {
      if (toLf || bytes[at - 1] === CR) consider(toLf ? at : at - 1, lineEnds++);
    }
    // An editor may have dropped the very last line end.
    if (this.reader.remaining === 0 && bytes.at(-1) !== LF) consider(bytes.length, lineEnds);
    return found;
  }

  private line(): string {
    const { reader } = this;
    reader.fill(LONGEST_LINE);
    const { buffer, position } = reader;
    const end = buffer.indexOf(LF, position);
    if (end < 0 || end >= Math.min(reader.end, position + LONGEST_LINE)) {
      throw new Unprovable('a line has no end', reader.offset);
    }
    reader.position = end + 1;
    return buffer.toString('latin1', position, buffer[end - 1] === CR && end > position ? end - 1 : end);
  }
}

/** Writes the log as it was before `conversion`. With `onDoubt`, a value it cannot prove is kept as it now reads. */
export function restoreLineEnds(
  source: Source,
  conversion: Conversion,
  out: Writer,
  onDoubt?: (key: Buffer) => void,
): void {
  new LineEndRestorer(source, conversion, out, onDoubt).run();
}
