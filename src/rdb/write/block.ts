import { copyBytes } from '../../model/span.js';
import { LzfCompressor } from './lzf-compressor.js';

export const BLOCK_SIZE = 1 << 20;
/** Shorter strings hardly ever shrink, and there are many of them. */
export const SHORTEST_COMPRESSED = 48;
/** Two numbers for each string that a block can hold. */
export const MOST_MARKS = 2 * Math.ceil(BLOCK_SIZE / SHORTEST_COMPRESSED);
const LZF_STRING = 0xc3;
/** The type byte, a second length, and something gained. */
const LEAST_SAVING = 8;

/** A run of a snapshot's bytes whose strings are not compressed yet, so that any thread can do that. */
export interface Block {
  bytes: Buffer;
  length: number;
  /** For each string worth a try, in order: where its length stands, and that length. */
  marks: Int32Array;
  markCount: number;
}

export interface BlockSink {
  /** The block is the caller's again afterwards. */
  put(block: Block): void;
  /** Where in the file the next block will begin. */
  nextPosition(): number;
  /** Overwrites bytes that were put as zeros, and not compressed. */
  fillIn(position: number, bytes: Buffer): void;
}

export const lengthWidth = (length: number): number => (length < 64 ? 1 : length < 16384 ? 2 : 5);

/** Writes a length below 2^32, and returns the position after it. */
export function putLength(bytes: Buffer, at: number, length: number): number {
  if (length < 64) bytes[at++] = length;
  else if (length < 16384) {
    bytes[at++] = 0x40 | (length >> 8);
    bytes[at++] = length;
  } else {
    bytes[at] = 0x80;
    return bytes.writeUInt32BE(length, at + 1);
  }
  return at;
}

/** Shrinks the block by compressing its marked strings where that pays. `scratch` is as long as the block. */
export function compressBlock(block: Block, scratch: Buffer): void {
  const { bytes, marks, markCount } = block;
  if (markCount === 0) return;
  const compressor = new LzfCompressor(bytes, scratch);
  let read = 0;
  let written = 0;
  for (let mark = 0; mark < markCount; mark += 2) {
    const head = marks[mark];
    const length = marks[mark + 1];
    const width = lengthWidth(length);
    // The size is not known yet, and is seldom narrower than the length.
    const body = written + head - read + 1 + 2 * width;
    const size = compressor.compress(head + width, head + width + length, body, length - LEAST_SAVING);
    if (size === 0) continue;
    copyBytes(bytes, read, head, scratch, written);
    written += head - read;
    scratch[written++] = LZF_STRING;
    written = putLength(scratch, putLength(scratch, written, size), length);
    if (written < body) scratch.copyWithin(written, body, body + size);
    written += size;
    read = head + width + length;
  }
  // What follows the last compressed string moves within the block.
  bytes.copyWithin(written, read, block.length);
  scratch.copy(bytes, 0, 0, written);
  block.length -= read - written;
  block.markCount = 0;
}
