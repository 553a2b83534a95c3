import { Span } from '../../model/span.js';
import { CommandError } from '../errors.js';
import { murmur64 } from '../math/murmur.js';
import { Kind, type Key } from './key.js';

const INDEX_BITS = 14;
export const REGISTERS = 1 << INDEX_BITS;
const HASH_BITS_LEFT = 64 - INDEX_BITS;
const SEED = 0xadc83b19n;

const MAGIC = 'HYLL';
const [ENCODING, CACHED_COUNT, HEADER_SIZE] = [4, 8, 16];
const [DENSE, SPARSE] = [0, 1];
/** In the last byte of the cached count. */
const STALE = 0x80;
const DENSE_SIZE = HEADER_SIZE + (6 * REGISTERS) / 8;
/** The default of hll-sparse-max-bytes. */
const LARGEST_SPARSE = 3000;
const EMPTY = Span.of(Buffer.from([...Buffer.from(MAGIC), SPARSE, ...Buffer.alloc(11), 0x7f, 0xff]));

// The sparse form is a series of runs: 00nnnnnn and 01nnnnnn nnnnnnnn for zeros, 1vvvvvnn for a value.
const [LONG_ZEROS, VALUE] = [0x40, 0x80];
const [LARGEST_SPARSE_VALUE, LONGEST_VALUE_RUN, LONGEST_SHORT_ZEROS] = [32, 4, 64];
/** After a change a server tries to join this many runs, and no more. */
const RUNS_TO_JOIN = 5;

const runSize = (code: number): number => (code >> 6 === 1 ? 2 : 1);
const runValue = (code: number): number => (code & VALUE ? ((code >> 2) & 31) + 1 : 0);

function runLength(buffer: Buffer, at: number): number {
  const code = buffer[at];
  return 1 + (code & VALUE ? code & 3 : code & LONG_ZEROS ? ((code & 63) << 8) | buffer[at + 1] : code);
}

function encodeRun(value: number, length: number): number[] {
  if (length === 0) return [];
  if (value > 0) return [VALUE | ((value - 1) << 2) | (length - 1)];
  return length > LONGEST_SHORT_ZEROS ? [LONG_ZEROS | ((length - 1) >> 8), (length - 1) & 255] : [length - 1];
}

function denseRegister({ buffer, start }: Span, index: number): number {
  const at = start + HEADER_SIZE + ((6 * index) >> 3);
  const shift = (6 * index) & 7;
  return ((buffer[at] | (shift > 2 ? buffer[at + 1] << 8 : 0)) >> shift) & 63;
}

function raiseDense(bytes: Span, index: number, value: number): boolean {
  const old = denseRegister(bytes, index);
  if (old >= value) return false;
  const at = bytes.start + HEADER_SIZE + ((6 * index) >> 3);
  const change = (old ^ value) << ((6 * index) & 7);
  bytes.buffer[at] ^= change;
  if (change > 255) bytes.buffer[at + 1] ^= change >> 8;
  return true;
}

/** Sums a series until a term no longer changes it. */
function converge(sum: number, nextTerm: () => number): number {
  for (let before = NaN; before !== sum; sum += nextTerm()) before = sum;
  return sum;
}

/** Ertl's estimator, as in Redis 5 and later. */
function estimate(registers: Uint8Array): number {
  const histogram = new Int32Array(64);
  for (const value of registers) histogram[value]++;
  let [share, weight] = [1 - histogram[HASH_BITS_LEFT + 1] / REGISTERS, 1];
  let sum =
    share === 0
      ? 0
      : REGISTERS * (converge(1 - share, () => -((1 - (share = Math.sqrt(share))) ** 2) * (weight /= 2)) / 3);
  for (let value = HASH_BITS_LEFT; value >= 1; value--) sum = (sum + histogram[value]) / 2;
  [share, weight] = [histogram[0] / REGISTERS, 0.5];
  sum += REGISTERS * converge(share, () => (share *= share) * (weight *= 2));
  return Math.round(((0.5 / Math.LN2) * REGISTERS * REGISTERS) / sum);
}

const corrupt = (): CommandError => new CommandError('the value is not a valid HyperLogLog');

/** The HyperLogLog in a string, changed byte for byte as a server changes it. */
export class HyperLogLog {
  constructor(readonly key: Key) {
    if (key.expect(Kind.string).isEmpty) return;
    const { buffer, start, length } = key.bytes();
    const hasMagic =
      length >= HEADER_SIZE && [0, 1, 2, 3].every((i) => buffer[start + i] === MAGIC.charCodeAt(i));
    if (!hasMagic || buffer[start + ENCODING] > SPARSE || (this.isDense && length !== DENSE_SIZE))
      throw corrupt();
  }

  get isDense(): boolean {
    const { buffer, start } = this.key.bytes();
    return !this.key.isEmpty && buffer[start + ENCODING] === DENSE;
  }

  /** Creates the key if need be. */
  ensure(): void {
    if (!this.key.isEmpty) return;
    this.key.write(Kind.string, EMPTY);
    this.forgetCount();
  }

  add(element: Span): void {
    const hash = murmur64(element, SEED);
    const rest = Number(hash >> BigInt(INDEX_BITS)) + 2 ** HASH_BITS_LEFT;
    const word = rest | 0 || rest / 2 ** 32;
    const zeros = 31 - Math.clz32(word & -word) + (rest | 0 ? 0 : 32);
    this.raise(Number(BigInt.asUintN(INDEX_BITS, hash)), zeros + 1);
  }

  raise(index: number, value: number): void {
    if (this.isDense ? raiseDense(this.key.bytes(), index, value) : this.raiseSparse(index, value))
      this.forgetCount();
  }

  /** Raises each of `registers` to this one's. */
  mergeInto(registers: Uint8Array): Uint8Array {
    const bytes = this.key.bytes();
    const { buffer, start, end } = bytes;
    if (this.isDense) {
      for (let i = 0; i < REGISTERS; i++) registers[i] = Math.max(registers[i], denseRegister(bytes, i));
    } else if (!this.key.isEmpty) {
      let index = 0;
      for (let at = start + HEADER_SIZE; at < end; at += runSize(buffer[at])) {
        const [value, next] = [runValue(buffer[at]), index + runLength(buffer, at)];
        for (; value > 0 && index < next; index++) registers[index] = Math.max(registers[index], value);
        index = next;
      }
      if (index !== REGISTERS) throw corrupt();
    }
    return registers;
  }

  makeDense(): void {
    if (this.isDense) return;
    const registers = this.mergeInto(new Uint8Array(REGISTERS));
    this.key.resize(HEADER_SIZE);
    const bytes = this.key.pad(DENSE_SIZE);
    bytes.buffer[bytes.start + ENCODING] = DENSE;
    registers.forEach((value, index) => raiseDense(bytes, index, value));
  }

  forgetCount(): void {
    const { buffer, start } = this.key.bytes();
    buffer[start + HEADER_SIZE - 1] |= STALE;
  }

  cacheCount(): void {
    const { buffer, start } = this.key.bytes();
    if (this.key.isEmpty || (buffer[start + HEADER_SIZE - 1] & STALE) === 0) return;
    const count = estimate(this.mergeInto(new Uint8Array(REGISTERS)));
    if (count < 2 ** 63) buffer.writeBigUInt64LE(BigInt(count), start + CACHED_COUNT);
  }

  private raiseSparse(index: number, value: number): boolean {
    const { buffer, start, end } = this.key.bytes();
    let at = start + HEADER_SIZE;
    let previous = at;
    let first = 0;
    for (; at < end && first + runLength(buffer, at) <= index; at += runSize(buffer[at])) {
      first += runLength(buffer, at);
      previous = at;
    }
    if (at >= end) throw corrupt();
    const old = runValue(buffer[at]);
    if (old >= value) return false;
    const after = first + runLength(buffer, at) - index - 1;
    const runs = [...encodeRun(old, index - first), ...encodeRun(value, 1), ...encodeRun(old, after)];
    const growth = runs.length - runSize(buffer[at]);
    if (value > LARGEST_SPARSE_VALUE || (growth > 0 && end - start + growth > LARGEST_SPARSE)) {
      this.makeDense();
      return raiseDense(this.key.bytes(), index, value);
    }
    const place = this.key.splice(at - start, runSize(buffer[at]), runs.length);
    this.key.bytes().buffer.set(runs, place);
    this.joinRuns(previous - start);
    return true;
  }

  private joinRuns(offset: number): void {
    for (let left = RUNS_TO_JOIN; left > 0; left--) {
      const { buffer, start, end } = this.key.bytes();
      const at = start + offset;
      if (at + 1 >= end) return;
      const value = runValue(buffer[at]);
      const length =
        value > 0 && value === runValue(buffer[at + 1])
          ? runLength(buffer, at) + runLength(buffer, at + 1)
          : Infinity;
      if (length > LONGEST_VALUE_RUN) offset += runSize(buffer[at]);
      else {
        [buffer[at]] = encodeRun(value, length);
        this.key.splice(offset + 1, 1, 0);
      }
    }
  }
}
