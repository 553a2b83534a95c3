import type { Span } from '../../model/span.js';

const MULTIPLIER = 0xc6a4a7935bd1e995n;
const SHIFT = 47n;

const times = (value: bigint): bigint => BigInt.asUintN(64, value * MULTIPLIER);

/** MurmurHash64A. */
export function murmur64({ buffer, start, end }: Span, seed: bigint): bigint {
  let hash = seed ^ times(BigInt(end - start));
  let at = start;
  for (; at + 8 <= end; at += 8) {
    const word = times(buffer.readBigUInt64LE(at));
    hash = times(hash ^ times(word ^ (word >> SHIFT)));
  }
  if (at < end) {
    const low = buffer.readUIntLE(at, Math.min(end - at, 4));
    const high = end - at > 4 ? buffer.readUIntLE(at + 4, end - at - 4) : 0;
    hash = times(hash ^ BigInt(low) ^ (BigInt(high) << 32n));
  }
  hash = times(hash ^ (hash >> SHIFT));
  return hash ^ (hash >> SHIFT);
}
