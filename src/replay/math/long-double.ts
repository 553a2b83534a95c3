// INCRBYFLOAT computes in C's long double. This is the x86 kind, with 64 significant bits.

const PRECISION = 64;
const DECIMALS = 17;
const LARGEST_EXPONENT = 4900;
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d+))?$/i;

type Fraction = [numerator: bigint, denominator: bigint];

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);
const bitLength = (value: bigint): number => magnitude(value).toString(2).length;

/** The nearest integer; of two, the even one. */
function nearest([numerator, denominator]: Fraction): bigint {
  if (numerator < 0n) return -nearest([-numerator, denominator]);
  const quotient = numerator / denominator;
  return 2n * (numerator % denominator) + (quotient & 1n) > denominator ? quotient + 1n : quotient;
}

const scaled = ([numerator, denominator]: Fraction, bits: number): Fraction =>
  bits >= 0 ? [numerator << BigInt(bits), denominator] : [numerator, denominator << BigInt(-bits)];

function toLongDouble(exact: Fraction): Fraction {
  let bits = PRECISION - bitLength(exact[0]) + bitLength(exact[1]);
  const [numerator, denominator] = scaled(exact, bits);
  if (bitLength(numerator / denominator) > PRECISION) bits--;
  return scaled([nearest(scaled(exact, bits)), 1n], -bits);
}

function parse(text: string): Fraction | null {
  const [, sign, whole, decimals, exponent = '0'] = (text.length < 5120 && DECIMAL.exec(text)) || [];
  if (sign === undefined || Math.abs(Number(exponent)) > LARGEST_EXPONENT) return null;
  const digits = BigInt(sign + whole + decimals);
  const power = BigInt(exponent) - BigInt(decimals.length);
  return toLongDouble(power < 0n ? [digits, 10n ** -power] : [digits * 10n ** power, 1n]);
}

/** The sum as a server writes it; null unless both are finite decimal numbers. */
export function addLongDoubles(first: string, second: string): string | null {
  const [a, b] = [parse(first), parse(second)];
  if (!a || !b) return null;
  const [numerator, denominator] = toLongDouble([a[0] * b[1] + b[0] * a[1], a[1] * b[1]]);
  const fixed = nearest([numerator * 10n ** BigInt(DECIMALS), denominator]);
  const digits = magnitude(fixed)
    .toString()
    .padStart(DECIMALS + 1, '0');
  const decimals = digits.slice(-DECIMALS).replace(/0+$/, '');
  return `${fixed < 0n ? '-' : ''}${digits.slice(0, -DECIMALS)}${decimals && '.'}${decimals}`;
}
