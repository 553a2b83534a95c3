import { createGunzip, type Gunzip } from 'node:zlib';
import type { ChunkCursor } from './chunk-cursor.js';
import { CodecFault } from './fault.js';

const UNPACKED_CHUNK = 1 << 18;

const isZeros = (bytes: Buffer): boolean => bytes.equals(Buffer.alloc(bytes.length));

/**
 * Stops where zlib does, and says whether only zeros are left. zlib takes a zero after a member for padding, even
 * if more members follow it. A pipeline would take that early end for an error of its own.
 */
async function feed(inflater: Gunzip, cursor: ChunkCursor): Promise<boolean> {
  let [fed, isClean] = [0, true];
  for (const chunk of cursor.rest()) {
    if (inflater.bytesWritten === fed) await new Promise((done) => inflater.write(chunk, done));
    if (inflater.errored) break;
    isClean = isZeros(chunk.subarray(Math.max(0, inflater.bytesWritten - fed)));
    fed += chunk.length;
    if (!isClean) break;
  }
  inflater.end();
  return isClean;
}

function faultOf(error: unknown): unknown {
  const { code } = error as NodeJS.ErrnoException;
  if (!code?.startsWith('Z_')) return error;
  return new CodecFault(code === 'Z_BUF_ERROR' ? 'cut' : code === 'Z_MEM_ERROR' ? 'memory' : 'invalid');
}

/** Calls `sink` with the content of every member. It throws a `CodecFault`. */
export async function gunzip(cursor: ChunkCursor, sink: (chunk: Buffer) => void): Promise<void> {
  const inflater = createGunzip({ chunkSize: UNPACKED_CHUNK });
  const fed = feed(inflater, cursor);
  fed.catch((error: Error) => inflater.destroy(error));
  try {
    for await (const chunk of inflater) sink(chunk as Buffer);
  } catch (error) {
    throw faultOf(error);
  }
  if (!(await fed)) throw new CodecFault('trailing-data');
}
