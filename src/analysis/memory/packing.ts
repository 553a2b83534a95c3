import { formatDouble } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';
import type { MemoryModel } from './models.js';

const [MINUS, ZERO] = Buffer.from('-0');
const LONGEST_INT64 = 20;

/** The value of text that a server stores as an integer, rounded above 2^53; else NaN. */
export function integerIn({ buffer, start, end }: Span): number {
  if (end - start > LONGEST_INT64) return NaN;
  const first = buffer[start] === MINUS ? start + 1 : start;
  if (first >= end || (buffer[first] === ZERO && end - start > 1)) return NaN;
  let value = 0;
  for (let at = first; at < end; at++) {
    const digit = buffer[at] - ZERO;
    if (digit < 0 || digit > 9) return NaN;
    value = value * 10 + digit;
  }
  if (end - first >= 19) {
    const exact = BigInt(buffer.toString('latin1', start, end));
    if (BigInt.asIntN(64, exact) !== exact) return NaN;
  }
  return first > start ? -value : value;
}

/** The bytes that a signed integer needs: 1 to 4, or 8. */
export function integerWidth(value: number): number {
  const size = value < 0 ? -value - 1 : value;
  return size < 2 ** 7 ? 1 : size < 2 ** 15 ? 2 : size < 2 ** 23 ? 3 : size < 2 ** 31 ? 4 : 8;
}

/** The length of `%.17g`. */
function longScoreLength(score: number): number {
  if (!Number.isFinite(score)) return score < 0 ? 4 : 3;
  const [mantissa, power] = Math.abs(score).toExponential(16).split('e');
  const digits = mantissa.replace('.', '').replace(/0+$/, '').length;
  const exponent = Number(power);
  const sign = score < 0 ? 1 : 0;
  if (exponent < -4 || exponent >= 17)
    return sign + digits + (digits > 1 ? 1 : 0) + 1 + Math.max(3, power.length);
  if (exponent < 0) return sign + 1 - exponent + digits;
  return sign + (digits > exponent + 1 ? digits + 1 : exponent + 1);
}

/** Works out the size of a listpack or a ziplist, without building it. */
export class PackedSize {
  bytes = 0;
  private readonly isZiplist: boolean;
  /** A ziplist entry begins with the size of the one before. */
  private previous = 0;

  constructor(private readonly model: MemoryModel) {
    this.isZiplist = model.packing === 'ziplist';
    this.reset();
  }

  reset(): void {
    this.bytes = this.isZiplist ? 11 : 7;
    this.previous = 0;
  }

  add(item: Span): void {
    const value = integerIn(item);
    if (Number.isNaN(value)) this.text(item.length);
    else this.integer(value);
  }

  integer(value: number): void {
    if (this.isZiplist) this.entry(value >= 0 && value <= 12 ? 1 : 1 + integerWidth(value));
    else if (value >= 0 && value < 128) this.entry(1);
    else this.entry(value >= -4096 && value < 4096 ? 2 : 1 + integerWidth(value));
  }

  /** `isLong`: it comes as text with 17 digits, whatever this server would write. */
  score(score: number, isLong: boolean): void {
    if (Number.isInteger(score) && Math.abs(score) <= 2 ** 62) this.integer(score);
    else this.text(isLong || this.model.longScores ? longScoreLength(score) : formatDouble(score).length);
  }

  private text(length: number): void {
    this.entry(length + (length < 64 ? 1 : length < (this.isZiplist ? 16384 : 4096) ? 2 : 5));
  }

  private entry(size: number): void {
    if (this.isZiplist) this.bytes += this.previous = size + (this.previous < 254 ? 1 : 5);
    else this.bytes += size + (size < 2 ** 7 ? 1 : size < 2 ** 14 ? 2 : size < 2 ** 21 ? 3 : 4);
  }
}
