// The LZ4 frame format. A frame is a list of blocks. A block is a list of sequences, and each sequence has some
// literal bytes, and then a match that repeats earlier output. Unless the blocks are independent, a match may reach
// 64 kB back into the blocks before its own.
import type { ChunkCursor } from './chunk-cursor.js';
import { CodecFault } from './fault.js';
import { Xxh32 } from './xxh32.js';

const MAGIC = 0x184d2204;
const [INDEPENDENT, BLOCK_CHECKSUMS, HAS_SIZE, CONTENT_CHECKSUM, DICTIONARY] = [0x20, 0x10, 0x08, 0x04, 0x01];
const STORED = 2 ** 31;
const FURTHEST_MATCH = 1 << 16;
const SHORTEST_MATCH = 4;
/** From this length on, a call to copy costs less than a loop. */
const LONG_RUN = 48;

/** Unpacks a block to `out` at `start`, and returns where it ends. Matches may reach back to the start of `out`. */
function decodeBlock(block: Buffer, out: Buffer, start: number, limit: number): number {
  const end = block.length;
  let from = 0;
  let to = start;
  while (from < end) {
    const token = block[from++];
    let literals = token >> 4;
    if (literals === 15) for (let more = 255; more === 255 && from < end;) literals += more = block[from++];
    if (literals > end - from || literals > limit - to) break;
    if (literals < LONG_RUN) while (literals-- > 0) out[to++] = block[from++];
    else to += block.copy(out, to, from, (from += literals));
    if (from === end) return to;

    if (from + 2 > end) break;
    const distance = block[from] | (block[from + 1] << 8);
    from += 2;
    let length = token & 15;
    if (length === 15) for (let more = 255; more === 255 && from < end;) length += more = block[from++];
    length += SHORTEST_MATCH;
    if (distance === 0 || distance > to || length > limit - to) break;
    let source = to - distance;
    if (length < LONG_RUN || distance < length) while (length-- > 0) out[to++] = out[source++];
    else {
      out.copyWithin(to, source, source + length);
      to += length;
    }
  }
  throw new CodecFault('invalid');
}

function requireChecksum(cursor: ChunkCursor, hash: Xxh32): void {
  if (cursor.copy(4).readUInt32LE() !== hash.digest()) throw new CodecFault('checksum');
}

function readHeader(cursor: ChunkCursor): { flags: number; largestBlock: number; size: number | null } {
  if (cursor.copy(4).readUInt32LE() !== MAGIC) throw new CodecFault('invalid');
  const descriptor = cursor.copy(2);
  const [flags, sizes] = descriptor;
  const isVersion1 = (flags & 0xc2) === 0x40 && (sizes & 0xcf) === 0x40;
  if (!isVersion1) throw new CodecFault('invalid');
  const extras = cursor.copy((flags & HAS_SIZE ? 8 : 0) + (flags & DICTIONARY ? 4 : 0));
  const expected = (new Xxh32().update(descriptor).update(extras).digest() >> 8) & 255;
  if (cursor.copy(1)[0] !== expected) throw new CodecFault('checksum');
  if (flags & DICTIONARY) throw new CodecFault('dictionary');
  // A size of 0 stands for an unknown one.
  const size = (flags & HAS_SIZE && Number(extras.readBigUInt64LE())) || null;
  return { flags, largestBlock: 1 << (8 + 2 * (sizes >> 4)), size };
}

/** Unpacks the next frame, in borrowed chunks. It throws a `CodecFault`. */
export function* decodeLz4Frame(cursor: ChunkCursor): Generator<Buffer> {
  const { flags, largestBlock, size } = readHeader(cursor);
  const packed = Buffer.allocUnsafe(largestBlock);
  const out = Buffer.allocUnsafe(FURTHEST_MATCH + largestBlock);
  const content = flags & CONTENT_CHECKSUM ? new Xxh32() : null;
  let [start, total] = [0, 0];
  for (let field; (field = cursor.copy(4).readUInt32LE()) !== 0;) {
    if (field % STORED > largestBlock) throw new CodecFault('invalid');
    const block = cursor.fill(packed.subarray(0, field % STORED));
    if (flags & BLOCK_CHECKSUMS) requireChecksum(cursor, new Xxh32().update(block));
    const end =
      field >= STORED ? start + block.copy(out, start) : decodeBlock(block, out, start, start + largestBlock);
    content?.update(out.subarray(start, end));
    total += end - start;
    yield out.subarray(start, end);
    start = flags & INDEPENDENT ? 0 : Math.min(end, FURTHEST_MATCH);
    out.copyWithin(0, end - start, end);
  }
  if (size !== null && size !== total) throw new CodecFault('invalid');
  if (content) requireChecksum(cursor, content);
}
