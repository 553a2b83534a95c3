// Valkey's wrapper for a snapshot that is compressed as a whole: an envelope of seven bytes, and then one LZ4 or zstd
// frame. What follows the frame is not compressed. In a log it is commands, and otherwise a server ignores it.
import type { ChunkCursor } from './chunk-cursor.js';
import { CodecFault } from './fault.js';
import { decodeLz4Frame } from './lz4.js';

const ENVELOPE_SIZE = 7;
/** "VCS", version 1, the codec, a reserved zero, and the kind of stream, which is 1 for a snapshot. */
const ENVELOPE = /^VCS\x01([\x01\x02])\0\x01/;

/** Calls `sink` with borrowed chunks of the content. It throws a `CodecFault`. */
export async function unwrapVcs(cursor: ChunkCursor, sink: (chunk: Buffer) => void): Promise<void> {
  const codec = ENVELOPE.exec(cursor.copy(ENVELOPE_SIZE).toString('latin1'))?.[1];
  if (codec === undefined) throw new CodecFault('unknown-envelope');
  const decode =
    codec === '\x01' ? decodeLz4Frame : await (await import('./zstd-decoder.js')).loadZstdDecoder();
  for (const chunk of decode(cursor)) sink(chunk);
  for (const chunk of cursor.rest()) sink(chunk);
}
