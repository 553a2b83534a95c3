// XXH3 with 128 bits and the default secret, for inputs of 8 bytes or more: all that XADD IDMPAUTO hashes.

const SECRET = Buffer.from(
  'b8fe6c3923a44bbe7c01812cf721ad1cded46de9839097db7240a4a4b7b3671fcb79e64eccc0e578825ad07dccff7221' +
    'b8084674f743248ee03590e6813a264c3c2852bb91c300cb88d0658b1b532ea371644897a20df94e3819ef46a9deacd8' +
    'a8fa763fe39c343ff9dcbbc7c70b4f1d8a51e04bcdb45931c89f7ec9d9787364eac5ac8334d3ebc3c581a0fffa1363eb' +
    '170ddd51b7f0da49d316552629d4689e2b16be587d47a1fc8ff8b8d17ad031ce45cb3a8f95160428afd7fbcabb4b407e',
  'hex',
);
const [SMALL_1, SMALL_2, SMALL_3] = [0x9e3779b1n, 0x85ebca77n, 0xc2b2ae3dn];
const [PRIME_1, PRIME_2, PRIME_3] = [0x9e3779b185ebca87n, 0xc2b2ae3d27d4eb4fn, 0x165667b19e3779f9n];
const [PRIME_4, PRIME_5] = [0x85ebca77c2b2ae63n, 0x27d4eb2f165667c5n];
const STRIPE = 64;
const STRIPES_IN_BLOCK = 16;

export type Hash128 = [low: bigint, high: bigint];

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
const low32 = (value: bigint): bigint => BigInt.asUintN(32, value);
const secret = (at: number): bigint => SECRET.readBigUInt64LE(at);
const xorShift = (value: bigint, bits: bigint): bigint => wrap(value) ^ (wrap(value) >> bits);
const avalanche = (value: bigint): bigint => xorShift(xorShift(value, 37n) * 0x165667919e3779f9n, 32n);
const fold = (product: bigint): bigint => wrap(product) ^ (product >> 64n);

function swapBytes(value: bigint): bigint {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(value);
  return bytes.readBigUInt64BE();
}

function hash8(input: Buffer): Hash128 {
  const product = (input.readBigUInt64LE() ^ secret(16) ^ secret(24)) * (PRIME_1 + 32n);
  const high = wrap((product >> 64n) + (product << 1n));
  const low = xorShift(wrap(product) ^ (high >> 3n), 35n);
  return [xorShift(low * 0x9fb21c651e98df25n, 28n), avalanche(high)];
}

function hashUpTo16(input: Buffer): Hash128 {
  const last = input.readBigUInt64LE(input.length - 8);
  const first = (input.readBigUInt64LE() ^ last ^ secret(32) ^ secret(40)) * PRIME_1;
  const keyed = last ^ secret(48) ^ secret(56);
  const high = wrap((first >> 64n) + keyed + low32(keyed) * (SMALL_2 - 1n));
  const second = (wrap(first + (BigInt(input.length - 1) << 54n)) ^ swapBytes(high)) * PRIME_2;
  return [avalanche(second), avalanche((second >> 64n) + high * PRIME_2)];
}

function hashUpTo240(input: Buffer): Hash128 {
  const { length } = input;
  const word = (at: number): bigint => input.readBigUInt64LE(at);
  let [low, high] = [BigInt(length) * PRIME_1, 0n];
  const absorb = (sum: bigint, at: number, other: number, key: number): bigint =>
    wrap(sum + fold((word(at) ^ secret(key)) * (word(at + 8) ^ secret(key + 8)))) ^
    wrap(word(other) + word(other + 8));
  const mix = (first: number, second: number, key: number): void => {
    low = absorb(low, first, second, key);
    high = absorb(high, second, first, key + 16);
  };
  if (length <= 128) {
    for (let i = (length - 1) >> 5; i >= 0; i--) mix(16 * i, length - 16 * (i + 1), 32 * i);
  } else {
    for (let at = 0; at < 128; at += 32) mix(at, at + 16, at);
    [low, high] = [avalanche(low), avalanche(high)];
    for (let at = 128; at + 32 <= length; at += 32) mix(at, at + 16, at - 125);
    mix(length - 16, length - 32, 103);
  }
  return [avalanche(low + high), wrap(-avalanche(low * PRIME_1 + high * PRIME_4 + BigInt(length) * PRIME_2))];
}

function hashLong(input: Buffer): Hash128 {
  let lanes = [SMALL_3, PRIME_1, PRIME_2, PRIME_3, PRIME_4, SMALL_2, PRIME_5, SMALL_1];
  const absorb = (at: number, key: number): void => {
    for (let lane = 0; lane < 8; lane++) {
      const word = input.readBigUInt64LE(at + 8 * lane);
      const keyed = word ^ secret(key + 8 * lane);
      lanes[lane ^ 1] = wrap(lanes[lane ^ 1] + word);
      lanes[lane] = wrap(lanes[lane] + low32(keyed) * (keyed >> 32n));
    }
  };
  for (let stripe = 0; STRIPE * (stripe + 1) < input.length; stripe++) {
    absorb(STRIPE * stripe, 8 * (stripe % STRIPES_IN_BLOCK));
    if ((stripe + 1) % STRIPES_IN_BLOCK !== 0) continue;
    lanes = lanes.map((value, lane) => wrap((xorShift(value, 47n) ^ secret(128 + 8 * lane)) * SMALL_1));
  }
  absorb(input.length - STRIPE, 121);
  const merge = (sum: bigint, key: number): bigint => {
    for (let lane = 0; lane < 8; lane += 2) {
      sum += fold((lanes[lane] ^ secret(key + 8 * lane)) * (lanes[lane + 1] ^ secret(key + 8 * lane + 8)));
    }
    return avalanche(sum);
  };
  const length = BigInt(input.length);
  return [merge(length * PRIME_1, 11), merge(~(length * PRIME_2), 117)];
}

export function xxh3(input: Buffer): Hash128 {
  if (input.length <= 16) return input.length === 8 ? hash8(input) : hashUpTo16(input);
  return input.length <= 240 ? hashUpTo240(input) : hashLong(input);
}
