import { edited, replacement, type Edit } from '../../io/edits.js';
import { readRange, type Source } from '../../io/source.js';
import { checksumOf } from '../checksum/checksum.js';
import { CRC_TABLE, highHalf, lowHalf } from '../checksum/crc64.js';
import { CHECKSUM_SIZE, HEADER_SIZE } from '../format.js';
import { isWhole, scanSnapshot, snapshotVersion, type SnapshotScan } from '../check/scan.js';
import { storedChecksumBefore } from '../check/trailer.js';

export interface ByteError {
  offset: number;
  /** The bits that are wrong. */
  flipped: number;
}

let backwardTable: Int32Array | undefined;

/** As `CRC_TABLE`, but for stepping a checksum back over eight zero bytes. */
function buildBackwardTable(): Int32Array {
  // The top byte of a table entry identifies the entry, which makes one step reversible.
  const byTopByte = new Uint8Array(256);
  for (let byte = 0; byte < 256; byte++) byTopByte[CRC_TABLE[2 * byte + 1] >>> 24] = byte;
  const table = new Int32Array(8 * 512);
  for (let entry = 0; entry < 8 * 256; entry++) {
    const state = BigInt(entry & 255) << BigInt(8 * (entry >> 8));
    let [high, low] = [highHalf(state), lowHalf(state)];
    for (let step = 0; step < 8; step++) {
      const byte = byTopByte[high >>> 24];
      low ^= CRC_TABLE[2 * byte];
      high = ((high ^ CRC_TABLE[2 * byte + 1]) << 8) | (low >>> 24);
      low = (low << 8) | byte;
    }
    table[2 * entry] = low;
    table[2 * entry + 1] = high;
  }
  return table;
}

/**
 * Every single wrong byte that would explain a wrong checksum. `difference` is the stored checksum XOR the
 * computed one, and `end` the offset after the checksum. The CRC is linear, so the difference is the CRC of
 * the error alone; stepped backwards, it shrinks to one byte at the place of the error.
 */
export function locateByteErrors(difference: bigint, end: number): ByteError[] {
  const table = (backwardTable ??= buildBackwardTable());
  const errors: ByteError[] = [];
  let low = lowHalf(difference) | 0;
  let high = highHalf(difference) | 0;
  for (let offset = end - CHECKSUM_SIZE; offset > -8; offset -= 8) {
    if (low === 0 || high === 0) {
      const word = low | high;
      const index = (31 - Math.clz32(word)) >> 3;
      const flipped = (word >>> (8 * index)) & 255;
      const at = offset + index + (low === 0 ? 4 : 0);
      if (word !== 0 && flipped << (8 * index) === word && at >= 0) errors.push({ offset: at, flipped });
    }
    let [nextLow, nextHigh] = [0, 0];
    for (let byte = 0; byte < 4; byte++) {
      const fromLow = 512 * byte + 2 * ((low >>> (8 * byte)) & 255);
      const fromHigh = 512 * (byte + 4) + 2 * ((high >>> (8 * byte)) & 255);
      nextLow ^= table[fromLow] ^ table[fromHigh];
      nextHigh ^= table[fromLow + 1] ^ table[fromHigh + 1];
    }
    low = nextLow;
    high = nextHigh;
  }
  return errors;
}

export interface ByteRepair {
  offset: number;
  found: number;
  original: number;
  edit: Edit;
  /** Of the snapshot with the byte put back. */
  scan: SnapshotScan & { end: number };
}

/**
 * The one byte whose repair makes a snapshot pass every check, if there is exactly one. `ends` are the
 * offsets at which the snapshot may end.
 */
export function findByteRepair(source: Source, ends: number[]): ByteRepair | null {
  let [crc, summed] = [0n, 0];
  for (const end of [...new Set(ends)].sort((a, b) => a - b)) {
    if (end <= HEADER_SIZE + CHECKSUM_SIZE || end > source.size) continue;
    const stored = storedChecksumBefore(source, end);
    if (stored === 0n) continue;
    crc = checksumOf(source, summed, (summed = end - CHECKSUM_SIZE), crc);
    const errors = locateByteErrors(stored ^ crc, end);
    if (errors.length !== 1) continue;
    const [{ offset, flipped }] = errors;
    const [found] = readRange(source, offset, offset + 1);
    const edit = replacement(offset, 1, Buffer.from([found ^ flipped]));
    const repaired = edited(source, [edit]);
    const version = snapshotVersion(repaired);
    const scan = version === null ? null : scanSnapshot(repaired, version);
    if (scan && isWhole(scan) && scan.checksum === 'valid')
      return { offset, found, original: found ^ flipped, edit, scan };
  }
  return null;
}
