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
  // Nine digits at a time, since integers multiply faster.
  let value = 0;
  let group = 0;
  let inGroup = 0;
  let digits = 0;
  let beforePoint = -1;
  for (let i = negative ? start + 1 : start; i < end; i++) {
    const digit = buffer[i] - 48;
    if (digit >>> 0 <= 9) {
      group = (Math.imul(group, 10) + digit) | 0;
      digits++;
      if (++inGroup < 9) continue;
      value = value * 1e9 + group;
      group = inGroup = 0;
    } else if (digit === -2 && beforePoint < 0) beforePoint = digits;
    else return NaN;
  }
  if (digits === 0 || digits > maxDigits) return NaN;
  value = value * POWERS_OF_TEN[inGroup] + group;
  if (beforePoint >= 0) value /= POWERS_OF_TEN[digits - beforePoint];
  return negative ? -value : value;
}

/** The upper 26 bits of a double, so that products of such halves are exact. */
function upperHalf(value: number): number {
  const scaled = value * 134217729;
  return scaled - (scaled - value);
}

/** By how much the exact product of two doubles exceeds the rounded one (Dekker's method). */
function productError(a: number, b: number): number {
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * Reads a plain decimal of 16 to 19 digits, as servers before Redis 7.2 write scores. It divides with twice a
 * double's precision. NaN for any other form, and where even that leaves the rounding in doubt.
 */
function parseLongDecimal({ buffer, start, end }: Span): number {
  const negative = buffer[start] === 0x2d;
  let head = 0;
  let tail = 0;
  let digits = 0;
  let beforePoint = -1;
  for (let i = negative ? start + 1 : start; i < end; i++) {
    const digit = buffer[i] - 48;
    if (digit === -2 && beforePoint < 0) beforePoint = digits;
    else if (digit < 0 || digit > 9) return NaN;
    else if (digits++ < EXACT_DIGITS) head = head * 10 + digit;
    else tail = tail * 10 + digit;
  }
  if (digits <= EXACT_DIGITS || digits > 19 || beforePoint < 0) return NaN;
  const shift = POWERS_OF_TEN[digits - EXACT_DIGITS];
  const divisor = POWERS_OF_TEN[digits - beforePoint];
  const high = head * shift;
  const quotient = high / divisor;
  const remainder = high - quotient * divisor - productError(quotient, divisor);
  const correction = (remainder + (productError(head, shift) + tail)) / divisor;
  const doubt = 1e-9 * Math.abs(correction) + 1e-25 * quotient;
  const value = quotient + (correction - doubt);
  if (value !== quotient + (correction + doubt)) return NaN;
  return negative ? -value : value;
}

/** Reads a decimal or an infinity, correctly rounded; NaN if the text is neither. */
export function parseDouble(text: Span): number {
  let plain = text.length > EXACT_DIGITS + 1 ? parseLongDecimal(text) : NaN;
  if (Number.isNaN(plain)) plain = parsePlainDecimal(text.buffer, text.start, text.end, EXACT_DIGITS);
  if (!Number.isNaN(plain) || text.length > 5120) return plain;
  const written = text.latin1();
  if (DECIMAL.test(written)) return Number(written);
  if (INFINITY.test(written)) return written.startsWith('-') ? -Infinity : Infinity;
  return NaN;
}

/** The digits of the largest safe integer. */
export const LONGEST_NATURAL = 16;

/** Puts a whole number from 0 on at `start`, in decimal, and returns where it ends. */
export function putNatural(buffer: Buffer, start: number, value: number): number {
  if (value < 10) {
    buffer[start] = 48 + value;
    return start + 1;
  }
  let end = start + 2;
  for (let limit = 100; value >= limit; limit *= 10) end++;
  let at = end;
  let rest = value;
  // Division is much faster in 32 bits.
  for (; rest > 0x7fffffff; rest = Math.floor(rest / 10)) buffer[--at] = 48 + (rest % 10);
  for (let small = rest | 0; at > start; small = (small / 10) | 0) buffer[--at] = 48 + (small % 10);
  return end;
}

/**
 * Puts a number above 0 and below a billion at `start`, if it has at most six decimals, and returns where it ends;
 * else -1. That is how both JSON and servers write it. It takes at most `LONGEST_NATURAL` bytes.
 */
export function putShortDecimal(buffer: Buffer, start: number, value: number): number {
  const millionths = Math.round(value * 1e6);
  if (!(value > 0 && value < 1e9) || millionths / 1e6 !== value) return -1;
  const whole = value | 0;
  let at = putNatural(buffer, start, whole);
  let rest = (millionths - whole * 1e6) | 0;
  if (rest > 0) buffer[at++] = 0x2e;
  for (; rest > 0; rest = (rest % 100_000) * 10) buffer[at++] = 48 + ((rest / 100_000) | 0);
  return at;
}

/** `formatDouble`, mostly without making a string. */
export function setDouble(span: Span, value: number): Span {
  const buffer = span.reserve(LONGEST_NATURAL);
  const end = putShortDecimal(buffer, 0, value);
  return end < 0 ? span.setLatin1(formatDouble(value)) : span.point(buffer, 0, end);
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
