import { toInt64, type Int64 } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';

export const MAX_INT64 = 2n ** 63n - 1n;
const SAFE_DIGITS = 15;
const [MINUS, ZERO] = Buffer.from('-0');

/** Null if the value does not fit in 64 bits. */
export const checkedInt64 = (value: bigint): Int64 | null =>
  BigInt.asIntN(64, value) === value ? toInt64(value) : null;

/** Reads an integer as strictly as a server does: no plus sign, space or leading zero. Null if it is none. */
export function parseInteger(text: Span): Int64 | null {
  const { buffer, start, end } = text;
  const first = start < end && buffer[start] === MINUS ? start + 1 : start;
  if (first === end || end - start > 20 || (buffer[first] === ZERO && end - start > 1)) return null;
  let value = 0;
  for (let i = first; i < end; i++) {
    const digit = buffer[i] - ZERO;
    if (digit < 0 || digit > 9) return null;
    value = value * 10 + digit;
  }
  if (end - first > SAFE_DIGITS) return checkedInt64(BigInt(text.latin1()));
  return first > start ? -value : value;
}

/** Null on overflow. */
export function addInt64(a: Int64, b: Int64): Int64 | null {
  if (typeof a === 'number' && typeof b === 'number' && Number.isSafeInteger(a + b)) return a + b;
  return checkedInt64(BigInt(a) + BigInt(b));
}

/** Reads an unsigned 64-bit number, with the plus sign, spaces and leading zeros that C allows. */
export function parseUnsigned(text: string): bigint | null {
  const digits = /^\s*\+?0*(\d{1,20})$/.exec(text)?.[1];
  const value = digits === undefined ? -1n : BigInt(digits);
  return BigInt.asUintN(64, value) === value ? value : null;
}
