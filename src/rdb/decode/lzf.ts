import type { Reader } from '../../io/reader.js';
import { viewOf } from '../../model/span.js';

// A token is either a run of literals (first byte below 32) or a copy of earlier output.
const LONGEST_TOKEN_HEAD = 3;
/** Bytes are moved this many at a time, overshooting the token, where both sides have the room. */
const STRIDE = 16;

/** Word by word, so it also serves for a copy that overlaps its source by all but one word. */
function moveStride(from: DataView, read: number, to: DataView, written: number): void {
  to.setInt32(written, from.getInt32(read, true), true);
  to.setInt32(written + 4, from.getInt32(read + 4, true), true);
  to.setInt32(written + 8, from.getInt32(read + 8, true), true);
  to.setInt32(written + 12, from.getInt32(read + 12, true), true);
}

/** Decompresses `from[start..end)` into `to[0..length)`. False unless it fits exactly. The rest of `to` may be written too. */
export function decompressLzf(from: Buffer, start: number, end: number, to: Buffer, length: number): boolean {
  const input = viewOf(from);
  const output = viewOf(to);
  const lastInputStride = (from.length - STRIDE) | 0;
  const lastOutputStride = (to.length - STRIDE) | 0;
  let read = start;
  let written = 0;
  while (read < end) {
    const control = input.getUint8(read++);
    if (control < 32) {
      const stop = read + control + 1;
      const goal = written + control + 1;
      if (stop > end || goal > length) return false;
      if (stop > lastInputStride || goal > lastOutputStride) while (read < stop) to[written++] = from[read++];
      else {
        moveStride(input, read, output, written);
        if (control >= STRIDE) moveStride(input, read + STRIDE, output, written + STRIDE);
      }
      read = stop;
      written = goal;
      continue;
    }
    if (read >= end) return false;
    const isLong = (223 - control) >> 31;
    const stop = written + 2 + (control >> 5) + (input.getUint8(read) & isLong);
    read -= isLong;
    if (read >= end) return false;
    let earlier = written - ((control & 31) << 8) - input.getUint8(read++) - 1;
    if (earlier < 0 || stop > length) return false;
    if (written - earlier < 4 || stop > lastOutputStride)
      while (written < stop) to[written++] = to[earlier++];
    for (; written < stop; earlier += STRIDE, written += STRIDE) moveStride(output, earlier, output, written);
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
    let overreach = 0;
    // The two kinds of token take turns at random, so masks stand in for branches.
    while (read < stop) {
      const control = buffer[read];
      const isLiteral = (control - 32) >> 31;
      const isLong = (223 - control) >> 31;
      const distance = ((control & 31) << 8) | buffer[read + 1 - isLong];
      overreach |= (produced - 1 - distance) & ~isLiteral;
      produced =
        (produced + 2 + (control >> 5) + (buffer[read + 1] & isLong) + ((control - 1) & isLiteral)) | 0;
      read = (read + 2 + (control & isLiteral) - isLong) | 0;
    }
    valid = overreach >= 0;
    written += produced - before;
    reader.seek(reader.base + read);
  }
  valid &&= reader.offset === endOffset && written === length;
  reader.seek(endOffset);
  return valid;
}
