// The first items of a packed block that zeros or the end of the file cut off. Other damage does not show where it
// begins, and in a compressed block nothing after it can be read.
import { readRange, type Source } from '../../../io/source.js';
import { DecodeFault } from '../../decode/fault.js';
import { RdbReader } from '../../decode/rdb-reader.js';
import type { LayoutName } from '../../format.js';
import { storedLength } from '../edits.js';

const COMPRESSED = 0xc3;
const END = 0xff;
const UNCOUNTED = 0xffff;
const ZERO_RUN = Buffer.alloc(64);
const MOST_BYTES = 1 << 24;

interface Format {
  headerSize: number;
  /** The size of the entry at `at`; NaN if it has none. */
  entrySize: (block: Buffer, at: number) => number;
  countOf: (block: Buffer) => number;
  /** Makes a sound block of a header and `count` entries, the last of which begins at `last`. */
  close: (block: Buffer, count: number, last: number) => Buffer;
}

function closed(block: Buffer, countAt: number, count: number): Buffer {
  const whole = Buffer.concat([block, Buffer.of(END)]);
  whole.writeUInt32LE(whole.length, 0);
  whole.writeUInt16LE(Math.min(count, UNCOUNTED), countAt);
  return whole;
}

const LISTPACK: Format = {
  headerSize: 6,
  entrySize(block, at) {
    const first = block[at];
    let size = first < 0x80 ? 1 : first < 0xc0 ? 1 + (first & 63) : ([3, 4, 5, 9][first - 0xf1] ?? NaN);
    if (first >= 0xc0 && first < 0xf0) size = first < 0xe0 ? 2 : 2 + (((first & 15) << 8) | block[at + 1]);
    if (first === 0xf0 && at + 5 <= block.length) size = 5 + block.readUInt32LE(at + 1);
    return size + Math.ceil(Math.log2(size + 1) / 7);
  },
  countOf: (block) => block.readUInt16LE(4),
  close: (block, count) => closed(block, 4, count),
};

const ZIPLIST_INTEGERS: Partial<Record<number, number>> = { 0xfe: 1, 0xc0: 2, 0xf0: 3, 0xd0: 4, 0xe0: 8 };

const ZIPLIST: Format = {
  headerSize: 10,
  entrySize(block, start) {
    const link = block[start] === 254 ? 5 : 1;
    const first = block[start + link];
    if (first < 0x40) return link + 1 + first;
    if (first < 0x80) return link + 2 + (((first & 63) << 8) | block[start + link + 1]);
    if (first < 0xc0)
      return start + link + 5 <= block.length ? link + 5 + block.readUInt32BE(start + link + 1) : NaN;
    return link + 1 + (first >= 0xf1 && first <= 0xfd ? 0 : (ZIPLIST_INTEGERS[first] ?? NaN));
  },
  countOf: (block) => block.readUInt16LE(8),
  close(block, count, last) {
    const whole = closed(block, 8, count);
    whole.writeUInt32LE(last, 4);
    return whole;
  },
};

const INTSET: Format = {
  headerSize: 8,
  entrySize: (block) => block.readUInt32LE(0) || NaN,
  countOf: (block) => block.readUInt32LE(4),
  close(block, count) {
    const whole = Buffer.from(block);
    whole.writeUInt32LE(count, 4);
    return whole;
  },
};

/** Each layout's format, and the entries that make one item. */
const PACKINGS: Partial<Record<LayoutName, [Format, number]>> = {
  intset: [INTSET, 1],
  'set-listpack': [LISTPACK, 1],
  'hash-listpack': [LISTPACK, 2],
  'hash-listpack-expiring': [LISTPACK, 3],
  'zset-listpack': [LISTPACK, 2],
  quicklist: [LISTPACK, 1],
  'hash-ziplist': [ZIPLIST, 2],
  'zset-ziplist': [ZIPLIST, 2],
  'list-ziplist': [ZIPLIST, 1],
  'quicklist-ziplist': [ZIPLIST, 1],
};

/** What the whole tokens at the start of compressed bytes stand for. */
function decompressedStart(from: Buffer, length: number): Buffer {
  const to = Buffer.alloc(Math.min(length, MOST_BYTES, 100 * from.length));
  let written = 0;
  for (let read = 0; read < from.length && written < to.length;) {
    const control = from[read++];
    if (control < 32) {
      written += from.copy(to, written, read, Math.min(from.length, (read += control + 1)));
      continue;
    }
    const count = 2 + (control >= 224 ? 7 + from[read++] : control >> 5);
    const distance = ((control & 31) << 8) + from[read++] + 1;
    if (!(distance <= written)) break;
    for (const stop = Math.min(to.length, written + count); written < stop; written++)
      to[written] = to[written - distance];
  }
  return to.subarray(0, written);
}

/** The bytes of the string at `start` up to the damage, and where that begins. */
function stringStart(source: Source, start: number, isCut: boolean): { bytes: Buffer; end: number } | null {
  const reader = new RdbReader(source, 64);
  try {
    reader.seek(start);
    const isCompressed = reader.byte() === COMPRESSED;
    if (!isCompressed) reader.seek(start);
    const size = reader.length();
    const length = isCompressed ? reader.length() : size;
    const stored = readRange(
      source,
      reader.offset,
      reader.offset + Math.min(size, MOST_BYTES) + ZERO_RUN.length,
    );
    const zeros = stored.indexOf(ZERO_RUN);
    if (zeros >= size || (zeros < 0 && !(isCut && stored.length < Math.min(size, MOST_BYTES)))) return null;
    const sound = zeros < 0 ? stored : stored.subarray(0, zeros);
    return {
      bytes: isCompressed ? decompressedStart(sound, length) : sound,
      end: reader.offset + sound.length,
    };
  } catch (error) {
    if (!(error instanceof DecodeFault)) throw error;
    return null;
  }
}

export interface PackedStart {
  /** A sound block, as a snapshot stores a string. */
  stored: Buffer;
  kept: number;
  missing: number;
  /** Where the damage begins. */
  end: number;
}

/** Of the block that is stored at `start`. `isCut`: the source ends where the file does. */
export function packedStart(
  source: Source,
  layout: LayoutName,
  start: number,
  isCut: boolean,
): PackedStart | null {
  const [format, width] = PACKINGS[layout] ?? [];
  const found = format && stringStart(source, start, isCut);
  if (!found || !width || found.bytes.length <= format.headerSize) return null;
  const { bytes } = found;
  const total = format.countOf(bytes);
  let whole = { count: 0, last: 0, end: 0 };
  for (let [at, count] = [format.headerSize, 0]; count < total && at < bytes.length;) {
    const end = at + format.entrySize(bytes, at);
    if (!(end <= bytes.length)) break;
    if (++count % width === 0) whole = { count, last: at, end };
    at = end;
  }
  if (whole.count === 0) return null;
  const block = format.close(bytes.subarray(0, whole.end), whole.count, whole.last);
  const stored = Buffer.concat([storedLength(block.length), block]);
  return {
    stored,
    kept: whole.count / width,
    missing: Math.floor((total - whole.count) / width),
    end: found.end,
  };
}
