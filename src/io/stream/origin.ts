import { pipeChunks } from '../pipe.js';
import { chunksOf, rangeSource, type FileRange } from '../source.js';
import type { Packing } from './pour.js';

/** Where a stream's bytes come from, as plain data that a thread can follow. */
export interface Origin extends Packing {
  /** The first bytes, which have been read already. */
  start: Uint8Array;
  /** What follows them: part of a file, the rest of a pipe, or nothing. */
  rest: FileRange | { pipe: number } | null;
}

export const isPipe = ({ rest }: Origin): boolean => rest !== null && 'pipe' in rest;

/** Null for a pipe. */
export const packedSizeOf = ({ start, rest }: Origin): number | null =>
  rest && 'pipe' in rest ? null : start.length + (rest?.size ?? 0);

/** The bytes as they are stored, in borrowed chunks. */
export function* packedChunksOf({ name, start, rest }: Origin): Generator<Buffer> {
  yield Buffer.from(start.buffer, start.byteOffset, start.length);
  if (rest) yield* 'pipe' in rest ? pipeChunks(rest.pipe) : chunksOf(rangeSource(name, rest));
}
