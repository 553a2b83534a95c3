import { foldKernel, type FoldKernel } from './fold-kernel.js';

// CRC-64/Jones as the servers use it: reflected, starting from 0, with no final inversion.
// That makes it linear, which `appendCrc` and the single-byte repair rely on.

const POLYNOMIAL = 0x95ac9329ac4bc9b5n;
const SLICES = 8;

export const lowHalf = (value: bigint): number => Number(BigInt.asIntN(32, value));
export const highHalf = (value: bigint): number => lowHalf(value >> 32n);
const joinHalves = (high: number, low: number): bigint => (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);

function buildTable(): Int32Array {
  const table = new Int32Array(SLICES * 512);
  const polynomialHigh = highHalf(POLYNOMIAL);
  const polynomialLow = lowHalf(POLYNOMIAL);
  for (let byte = 0; byte < 256; byte++) {
    let high = 0;
    let low = byte;
    for (let bit = 0; bit < 8; bit++) {
      const carry = -(low & 1);
      low = ((low >>> 1) | (high << 31)) ^ (carry & polynomialLow);
      high = (high >>> 1) ^ (carry & polynomialHigh);
    }
    table[2 * byte] = low;
    table[2 * byte + 1] = high;
  }
  for (let at = 512; at < table.length; at += 2) {
    const low = table[at - 512];
    const high = table[at - 511];
    table[at] = table[2 * (low & 255)] ^ ((low >>> 8) | (high << 24));
    table[at + 1] = table[2 * (low & 255) + 1] ^ (high >>> 8);
  }
  return table;
}

/** At `512 * n + 2 * byte`: the low and the high half of the CRC of that byte followed by n zeros. */
export const CRC_TABLE = buildTable();

function crcByTable(bytes: Buffer, crc: bigint): bigint {
  const table = CRC_TABLE;
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const length = bytes.length;
  let low = lowHalf(crc) | 0;
  let high = highHalf(crc) | 0;
  let i = 0;
  for (; i < length % 8; i++) {
    const index = ((low ^ bytes[i]) & 255) << 1;
    low = table[index] ^ ((low >>> 8) | (high << 24));
    high = table[index + 1] ^ (high >>> 8);
  }
  for (; i < length; i += 8) {
    low ^= words.getInt32(i, true);
    high ^= words.getInt32(i + 4, true);
    const a = 3584 + ((low & 255) << 1);
    const b = 3072 + ((low >>> 7) & 510);
    const c = 2560 + ((low >>> 15) & 510);
    const d = 2048 + ((low >>> 23) & 510);
    const e = 1536 + ((high & 255) << 1);
    const f = 1024 + ((high >>> 7) & 510);
    const g = 512 + ((high >>> 15) & 510);
    const h = (high >>> 23) & 510;
    low = table[a] ^ table[b] ^ table[c] ^ table[d] ^ (table[e] ^ table[f] ^ table[g] ^ table[h]);
    high = table[a + 1] ^ table[b + 1] ^ table[c + 1] ^ table[d + 1];
    high ^= table[e + 1] ^ table[f + 1] ^ table[g + 1] ^ table[h + 1];
  }
  return joinHalves(high, low);
}

// The polynomial divides one with only eight terms: x^2921 + x^(2921 - 344) + ... + 1, at distances of 344,
// 389, 473, 1897, 1952, 2714 and 2921 from the first. It also divides that one's 64th power. So a 64-bit word can be
// cleared, with no effect on the checksum, by XORing it into the seven words at those distances after it. That is
// many times as fast as the table.
const REACH = 8 * 2921;
const STEP = 1 << 18;
let kernel: FoldKernel | null | undefined;

type Read = (into: Buffer, at: number, length: number, position: number) => unknown;

function crcWithoutFolding(length: number, crc: bigint, read: Read): bigint {
  const window = Buffer.allocUnsafe(Math.min(length, STEP));
  for (let done = 0; done < length; done += STEP) {
    const count = Math.min(STEP, length - done);
    read(window, 0, count, done);
    crc = crcByTable(window.subarray(0, count), crc);
  }
  return crc;
}

const readFrom =
  (bytes: Buffer): Read =>
  (into, at, length, from) =>
    bytes.copy(into, at, from, from + length);

/** All but the last few thousand bytes are folded away. */
function crcByFolding({ fold, memory }: FoldKernel, length: number, crc: bigint, read: Read): bigint {
  const cleared = length - (length % 8) - REACH;
  memory.fill(0, 0, REACH);
  for (let done = 0; done < cleared; done += STEP) {
    const count = Math.min(STEP, cleared - done) | 0;
    read(memory, REACH, count, done);
    if (done === 0) memory.writeBigUInt64LE(memory.readBigUInt64LE(REACH) ^ crc, REACH);
    fold(0, REACH, count);
    memory.copyWithin(0, count, count + REACH);
  }
  // The words that stay pass nothing on, so zeros stand in their place.
  const kept = length - cleared;
  memory.fill(0, REACH, 2 * REACH);
  read(memory, 2 * REACH, kept, cleared);
  fold(0, 2 * REACH, REACH);
  return crcByTable(memory.subarray(2 * REACH, 2 * REACH + kept), 0n);
}

/** The kernel, if it agrees with the table. A wrong checksum would call a sound file damaged. */
function checkedKernel(): FoldKernel | null {
  const candidate = foldKernel();
  if (!candidate) return null;
  // Long enough for a word to be passed on over every distance.
  const sample = Buffer.alloc(REACH + 4099, Buffer.from(CRC_TABLE.buffer));
  if (crcByFolding(candidate, sample.length, 1n, readFrom(sample)) === crcByTable(sample, 1n))
    return candidate;
  process.emitWarning('The fast checksum gives wrong results here, so kvtool uses a slower one.', {
    code: 'KVTOOL_CHECKSUM_KERNEL',
  });
  return null;
}

/** Continues `crc` over `length` bytes that `read` supplies. */
export function crcOfReads(length: number, crc: bigint, read: Read): bigint {
  if (length >= STEP && kernel === undefined) kernel = checkedKernel();
  return length >= STEP && kernel
    ? crcByFolding(kernel, length, crc, read)
    : crcWithoutFolding(length, crc, read);
}

/** Continues the checksum `crc` over more bytes. */
export function crc64(bytes: Buffer, crc = 0n): bigint {
  if (bytes.length < STEP) return crcByTable(bytes, crc);
  return crcOfReads(bytes.length, crc, readFrom(bytes));
}

/** The product of two polynomials modulo the CRC's, bit-reflected like the CRC itself. */
function multiply(left: bigint, right: bigint): bigint {
  const [polynomialHigh, polynomialLow] = [highHalf(POLYNOMIAL), lowHalf(POLYNOMIAL)];
  let [high, low] = [highHalf(right), lowHalf(right)];
  let [productHigh, productLow] = [0, 0];
  for (const half of [highHalf(left), lowHalf(left)]) {
    for (let bit = 0; bit < 32; bit++) {
      const isSet = (half << bit) >> 31;
      const carry = -(low & 1);
      productHigh ^= high & isSet;
      productLow ^= low & isSet;
      low = ((low >>> 1) | (high << 31)) ^ (carry & polynomialLow);
      high = (high >>> 1) ^ (carry & polynomialHigh);
    }
  }
  return joinHalves(productHigh, productLow);
}

/** At n: the factor that moves a checksum past 2^n bytes. */
const shifts = [1n << 55n];

/** Returns a function that joins a checksum with that of the `length` bytes which follow. */
export function appendCrc(length: number): (before: bigint, after: bigint) => bigint {
  let shift = 1n << 63n;
  for (let bit = 0, rest = length; rest > 0; bit++, rest = Math.floor(rest / 2)) {
    shifts[bit] ??= multiply(shifts[bit - 1], shifts[bit - 1]);
    if (rest % 2) shift = multiply(shift, shifts[bit]);
  }
  return (before, after) => multiply(before, shift) ^ after;
}
