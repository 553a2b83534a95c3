import { Zstd } from '#zstd';
import type { ChunkCursor } from './chunk-cursor.js';
import { CodecFault, type CodecFaultKind } from './fault.js';
import { framePieces, type FramePiece } from './zstd-frames.js';

/**
 * Unpacks the next frame, in chunks of at most 128 kB that are the caller's to keep. It throws a `CodecFault`.
 * A thread has one decoder, so starting a frame ends any other.
 */
export type ZstdDecoder = (cursor: ChunkCursor) => Generator<Buffer>;

/** What it means if the library refuses a piece. A header has been checked already, and is where it allocates. */
const FAULT_IN: Record<FramePiece['part'], CodecFaultKind> = {
  header: 'memory',
  block: 'invalid',
  checksum: 'checksum',
};

const LARGEST_BLOCK = 1 << 17;

let framesBegun = 0;

function attempt<Result>(kind: CodecFaultKind, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    throw new CodecFault(error instanceof RangeError ? 'memory' : kind);
  }
}

function* decode(library: Zstd, cursor: ChunkCursor): Generator<Buffer> {
  const frame = ++framesBegun;
  let allowance = 0;
  let hasHeader = false;
  library.resetDecompression();
  for (const piece of framePieces(cursor)) {
    if (frame !== framesBegun) throw new Error('two zstd streams were read at once');
    if (piece.part === 'header') [allowance, hasHeader] = [piece.limit, true];
    // A block that crosses the limit may refer to bytes that are gone, and that is no damage.
    const mayCross = piece.part === 'block' && allowance < LARGEST_BLOCK;
    const { buffer, byteOffset, length } = attempt(mayCross ? 'window' : FAULT_IN[piece.part], () =>
      library.decompressChunk(piece.bytes),
    );
    if (length === 0) continue;
    if ((allowance -= length) < 0) throw new CodecFault('window');
    yield Buffer.from(buffer, byteOffset, length);
  }
  if (hasHeader) attempt('cut', () => library.decompressEnd());
}

export async function loadZstdDecoder(): Promise<ZstdDecoder> {
  const library = await Zstd.load().catch((error: Error) => {
    // WebAssembly reserves address space, which `ulimit -v` can forbid. The library then aborts.
    throw error.name === 'RuntimeError' ? new CodecFault('memory') : error;
  });
  return (cursor) => decode(library, cursor);
}
