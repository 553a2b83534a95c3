import type { Span } from './span.js';

/** An exact 64-bit integer: a `number` whenever that is safe, so that equal values are `===`. */
export type Int64 = number | bigint;

export const MAX_UINT64 = 2n ** 64n - 1n;

export function toInt64(value: bigint): Int64 {
  const near = Number(value);
  return Number.isSafeInteger(near) ? near : value;
}

export function readInt64LE(buffer: Buffer, at: number): Int64 {
  const value = buffer.readInt32LE(at + 4) * 2 ** 32 + buffer.readUInt32LE(at);
  return Number.isSafeInteger(value) ? value : buffer.readBigInt64LE(at);
}

const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const EXACT_DIGITS = 15;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const INFINITY = /^[+-]?inf(inity)?$/i;

/** Reads `-123.45` of at most `maxDigits` digits without making a string; NaN for any other form. */
export function parsePlainDecimal(buffer: Buffer, start: number, end: number, maxDigits: number): number {
  const negative = buffer[start] === 0x2d;
  let value = 0;
  let digits = 0;
  let beforePoint = -1;
  for (let i = negative ? start + 1 : start; i < end; i++) {
    const digit = buffer[i] - 48;
    if (digit >= 0 && digit <= 9) {
      value = value * 10 + digit;
      digits++;
    } else if (digit === -2 && beforePoint < 0) beforePoint = digits;
    else return NaN;
  }
  if (digits === 0 || digits > maxDigits) return NaN;
  if (beforePoint >= 0) value /= POWERS_OF_TEN[digits - beforePoint];
  return negative ? -value : value;
}

/** Reads a decimal or an infinity, correctly rounded; NaN if the text is neither. */
export function parseDouble(text: Span): number {
  const plain = parsePlainDecimal(text.buffer, text.start, text.end, EXACT_DIGITS);
  if (!Number.isNaN(plain) || text.length > 5120) return plain;
  const written = text.latin1();
  if (DECIMAL.test(written)) return Number(written);
  if (INFINITY.test(written)) return written.startsWith('-') ? -Infinity : Infinity;
  return NaN;
}

/** The shortest text that reads back as `value`, laid out as Redis 7.2 and later do. */
export function formatDouble(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (value < 0 || Object.is(value, -0)) return `-${formatDouble(-value)}`;
  if (value === Infinity) return 'inf';
  if (Number.isSafeInteger(value)) return String(value);
  if (Number.isInteger(value) && value <= 2 ** 62) return BigInt(value).toString();
  if (value >= 1e-3 && value < 1e4) return String(value);
  const scientific = value.toExponential();
  const [mantissa, exponentText] = scientific.split('e');
  const digits = mantissa.replace('.', '');
  const exponent = Number(exponentText);
  const scale = exponent - digits.length + 1;
  if (scale >= 0) return exponent < digits.length + 7 ? digits + '0'.repeat(scale) : scientific;
  if (scale <= -7 && Math.abs(exponent) >= 4) return scientific;
  if (exponent < 0) return `0.${'0'.repeat(-exponent - 1)}${digits}`;
  return `${digits.slice(0, exponent + 1)}.${digits.slice(exponent + 1)}`;
}

/** JSON has no number for these three, so they become the words that a server prints. */
export const jsonNumber = (value: number): number | string =>
  Number.isFinite(value) ? value : Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
