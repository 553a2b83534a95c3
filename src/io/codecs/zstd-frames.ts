// Follows the framing of a zstd stream (RFC 8878), and leaves the decoding to the library. The library returns all
// that its input unpacks to, which for a few kilobytes can be gigabytes, so it is given one block at a time.
import type { ChunkCursor } from './chunk-cursor.js';
import { CodecFault } from './fault.js';

/** The largest that the library allocates. */
const LARGEST_WINDOW = 1 << 27;
const LARGEST_WINDOW_DESCRIPTOR = (27 - 10) << 3;
const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a50;
const [SINGLE_SEGMENT, RESERVED, HAS_CHECKSUM] = [0x20, 0x08, 0x04];
const REPEATED_BYTE_BLOCK = 1;

/** Borrowed bytes of a frame. A header comes whole, and says how much the frame can safely unpack to. */
export type FramePiece =
  { part: 'header'; bytes: Buffer; limit: number } | { part: 'block' | 'checksum'; bytes: Buffer };

const littleEndian = (bytes: Buffer): number => bytes.reduceRight((sum, byte) => sum * 256 + byte, 0);

function readHeader(cursor: ChunkCursor, magic: Buffer, flags: number): FramePiece {
  if (flags & RESERVED) throw new CodecFault('invalid');
  const isSingleSegment = (flags & SINGLE_SEGMENT) !== 0;
  const window = cursor.copy(isSingleSegment ? 0 : 1);
  const dictionary = cursor.copy([0, 1, 2, 4][flags & 3]);
  const size = cursor.copy([isSingleSegment ? 1 : 0, 2, 4, 8][flags >> 6]);
  if (littleEndian(dictionary) !== 0) throw new CodecFault('dictionary');
  // A match never reaches back past its frame's start. So up to its own size, the largest window is as good as the
  // one that was asked for: `zstd --long=31` in a pipe asks for 2 GB, whatever passes through.
  const isTooWide = !isSingleSegment && window[0] > LARGEST_WINDOW_DESCRIPTOR;
  if (isTooWide) window[0] = LARGEST_WINDOW_DESCRIPTOR;
  const limit = isTooWide || isSingleSegment ? LARGEST_WINDOW : Infinity;
  if (littleEndian(size) > limit) throw new CodecFault('window');
  return { part: 'header', bytes: Buffer.concat([magic, Buffer.of(flags), window, dictionary, size]), limit };
}

function* blocksOfFrame(cursor: ChunkCursor): Generator<FramePiece> {
  for (let isLast = false; !isLast;) {
    const header = cursor.copy(3);
    const fields = littleEndian(header);
    isLast = (fields & 1) === 1;
    yield { part: 'block', bytes: header };
    for (let left = ((fields >> 1) & 3) === REPEATED_BYTE_BLOCK ? 1 : fields >> 3; left > 0;) {
      const bytes = cursor.borrow(left);
      left -= bytes.length;
      yield { part: 'block', bytes };
    }
  }
}

/** The next frame, in pieces that unpack to 128 kB at most. A skippable frame has none. */
export function* framePieces(cursor: ChunkCursor): Generator<FramePiece> {
  const magic = cursor.copy(4);
  if ((magic.readUInt32LE() & ~15) === SKIPPABLE_MAGIC) {
    for (let left = cursor.copy(4).readUInt32LE(); left > 0;) left -= cursor.borrow(left).length;
    return;
  }
  if (magic.readUInt32LE() !== FRAME_MAGIC) throw new CodecFault('invalid');
  const [flags] = cursor.copy(1);
  yield readHeader(cursor, magic, flags);
  yield* blocksOfFrame(cursor);
  if (flags & HAS_CHECKSUM) yield { part: 'checksum', bytes: cursor.copy(4) };
}
