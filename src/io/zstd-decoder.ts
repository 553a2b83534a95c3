import { Zstd } from '#zstd';
import { framePieces, ZstdFault, type FramePiece, type ZstdFaultKind } from './zstd-frames.js';

/**
 * Packed chunks in, which may be borrowed; unpacked chunks of at most 128 kB out, which are the caller's to keep.
 * It throws a `ZstdFault`. What it gave before that is not vouched for, since a frame's checksum comes last.
 * A thread has one decoder, so starting a stream ends any other.
 */
export type ZstdDecoder = (chunks: Iterable<Buffer>) => Generator<Buffer>;

/** What it means if the library refuses a piece. A header has been checked already, and is where it allocates. */
const FAULT_IN: Record<FramePiece['part'], ZstdFaultKind> = {
  header: 'memory',
  block: 'invalid',
  checksum: 'checksum',
};

const LARGEST_BLOCK = 1 << 17;

let streamsBegun = 0;

function attempt<Result>(kind: ZstdFaultKind, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    throw new ZstdFault(error instanceof RangeError ? 'memory' : kind);
  }
}

function* decode(library: Zstd, chunks: Iterable<Buffer>): Generator<Buffer> {
  const stream = ++streamsBegun;
  let allowance = 0;
  let hasFrames = false;
  library.resetDecompression();
  for (const piece of framePieces(chunks)) {
    if (stream !== streamsBegun) throw new Error('two zstd streams were read at once');
    if (piece.part === 'header') [allowance, hasFrames] = [piece.limit, true];
    // A block that crosses the limit may refer to bytes that are gone, and that is no damage.
    const mayCross = piece.part === 'block' && allowance < LARGEST_BLOCK;
    const { buffer, byteOffset, length } = attempt(mayCross ? 'window' : FAULT_IN[piece.part], () =>
      library.decompressChunk(piece.bytes),
    );
    if (length === 0) continue;
    if ((allowance -= length) < 0) throw new ZstdFault('window');
    yield Buffer.from(buffer, byteOffset, length);
  }
  if (hasFrames) attempt('cut', () => library.decompressEnd());
}

export async function loadZstdDecoder(): Promise<ZstdDecoder> {
  const library = await Zstd.load().catch((error: Error) => {
    // WebAssembly reserves address space, which `ulimit -v` can forbid. The library then aborts.
    throw error.name === 'RuntimeError' ? new ZstdFault('memory') : error;
  });
  return (chunks) => decode(library, chunks);
}
