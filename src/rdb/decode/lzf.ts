import type { Reader } from '../../io/reader.js';
import { viewOf } from '../../model/span.js';

// A token is either a run of literals (first byte below 32) or a copy of earlier output.
const LONGEST_TOKEN_HEAD = 3;
/** Bytes are moved this many at a time, overshooting the token, where both sides have the room. */
const STRIDE = 8;

/** Decompresses `from[start..end)` into `to[0..length)`. False unless it fits exactly. */
export function decompressLzf(from: Buffer, start: number, end: number, to: Buffer, length: number): boolean {
  const input = viewOf(from);
  const output = viewOf(to);
  const lastInputStride = from.length - STRIDE;
  const lastOutputStride = length - STRIDE;
  let read = start;
  let written = 0;
  while (read < end) {
    const control = from[read++];
    if (control < 32) {
      const stop = read + control + 1;
      const goal = written + control + 1;
      if (stop > end || goal > length) return false;
      if (stop > lastInputStride || goal > lastOutputStride) while (read < stop) to[written++] = from[read++];
      for (; read < stop; read += STRIDE, written += STRIDE) {
        output.setInt32(written, input.getInt32(read, true), true);
        output.setInt32(written + 4, input.getInt32(read + 4, true), true);
      }
      read = stop;
      written = goal;
      continue;
    }
    let count = control >> 5;
    if (count === 7 && read < end) count += from[read++];
    if (read >= end) return false;
    let earlier = written - ((control & 31) << 8) - from[read++] - 1;
    const stop = written + count + 2;
    if (earlier < 0 || stop > length) return false;
    if (written - earlier < 4 || stop > lastOutputStride)
      while (written < stop) to[written++] = to[earlier++];
    for (; written < stop; earlier += STRIDE, written += STRIDE) {
      output.setInt32(written, output.getInt32(earlier, true), true);
      output.setInt32(written + 4, output.getInt32(earlier + 4, true), true);
    }
    written = stop;
  }
  return written === length;
}

/** Passes over `storedLength` compressed bytes and says whether they would decompress to `length`. */
export function skipLzf(reader: Reader, storedLength: number, length: number): boolean {
  const { buffer } = reader;
  const endOffset = reader.offset + storedLength;
  let written = 0;
  let valid = true;
  for (let left = storedLength; left > 0 && valid; left = endOffset - reader.offset) {
    reader.fill(Math.min(left, LONGEST_TOKEN_HEAD));
    let read = reader.position;
    const stop = left <= reader.end - read ? (read + left) | 0 : reader.end - LONGEST_TOKEN_HEAD + 1;
    // A copy reaches back 8 KiB at most, so beyond that the exact count is not needed in the loop.
    const before = Math.min(written, 8192) | 0;
    let produced = before;
    while (read < stop) {
      const control = buffer[read++];
      if (control < 32) {
        read += control + 1;
        produced += control + 1;
        continue;
      }
      const count = control >= 224 ? 7 + (buffer[read++] | 0) : control >> 5;
      if ((((control & 31) << 8) | buffer[read++]) >= produced) valid = false;
      produced += count + 2;
    }
    written += produced - before;
    reader.seek(reader.base + read);
  }
  valid &&= reader.offset === endOffset && written === length;
  reader.seek(endOffset);
  return valid;
}
