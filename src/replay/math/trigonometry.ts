export type Trigonometry = Pick<Math, 'sin' | 'cos' | 'asin' | 'atan2'>;

const BITS = 160n;
const SCALE = 2 ** Number(BITS);

const toFixed = (value: number): bigint => BigInt(Math.round(value * SCALE));
const toDouble = (fixed: bigint): number => Number(fixed) / SCALE;

/** The Taylor series of the sine (from power 1) or the cosine (from power 0). */
function series(angle: bigint, firstPower: bigint): bigint {
  const square = (angle * angle) >> BITS;
  let sum = 0n;
  let term = firstPower === 0n ? 1n << BITS : angle;
  for (let power = firstPower; term !== 0n; power += 2n) {
    sum += term;
    term = -((term * square) >> BITS) / ((power + 1n) * (power + 2n));
  }
  return sum;
}

/**
 * Correctly rounded, as a server's C library is nearly always. `Math` is often one bit off, which would show
 * in a stored distance. For angles within a turn or so.
 */
export const ROUNDED_TRIGONOMETRY: Trigonometry = {
  sin: (angle) => toDouble(series(toFixed(angle), 1n)),
  cos: (angle) => toDouble(series(toFixed(angle), 0n)),
  asin(sine) {
    if (!(Math.abs(sine) < 1)) return Math.asin(sine);
    // One step of Newton's method doubles the digits.
    const guess = toFixed(Math.asin(sine));
    return toDouble(guess - ((series(guess, 1n) - toFixed(sine)) << BITS) / series(guess, 0n));
  },
  atan2(y, x) {
    const guess = toFixed(Math.atan2(y, x));
    const [sine, cosine, rise, run] = [series(guess, 1n), series(guess, 0n), toFixed(y), toFixed(x)];
    const along = run * cosine + rise * sine;
    return toDouble(along === 0n ? guess : guess + ((rise * cosine - run * sine) << BITS) / along);
  },
};
