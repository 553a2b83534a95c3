import { copyBytes, type Span } from '../../model/span.js';

/** Beyond this, the call into the runtime beats a loop. */
const LONGEST_LOOPED = 192;

// Nearly every argument lies in this one buffer. As a constant it is read four bytes at a time with few checks.
const stage = Buffer.allocUnsafeSlow(64 << 10);
const stageWords = new DataView(stage.buffer);

/** Where commands wait to be played. A replay runs to its end without yielding, so all can share it. */
export const STAGE = stage;
export const STAGE_WORDS = stageWords;

/** `words` is a view of `to`. */
export function copyInto({ buffer, start, end }: Span, to: Buffer, words: DataView, at: number): void {
  if (buffer !== stage || end - start < 4 || end - start > LONGEST_LOOPED)
    return copyBytes(buffer, start, end, to, at);
  const shift = at - start;
  const last = end - 4;
  for (let i = start; i < last; i += 4) words.setInt32(i + shift, stageWords.getInt32(i, true), true);
  words.setInt32(last + shift, stageWords.getInt32(last, true), true);
}

/** Whether the span's bytes stand at `at`. Compared from the back, where names that share a prefix differ. */
export function standsAt({ buffer, start, end }: Span, words: DataView, at: number): boolean {
  const shift = at - start;
  if (buffer !== stage || end - start < 4) {
    for (let i = end - 1; i >= start; i--) if (buffer[i] !== words.getUint8(i + shift)) return false;
    return true;
  }
  for (let i = end - 4; i > start; i -= 4)
    if (stageWords.getInt32(i, true) !== words.getInt32(i + shift, true)) return false;
  return stageWords.getInt32(start, true) === words.getInt32(at, true);
}

const wordAt = (buffer: Buffer, at: number): number =>
  buffer === stage
    ? stageWords.getInt32(at, true)
    : buffer[at] | (buffer[at + 1] << 8) | (buffer[at + 2] << 16) | (buffer[at + 3] << 24);

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

export function hashBytes(buffer: Buffer, start: number, end: number): number {
  let hash = Math.imul(end - start, 0x27d4eb2f);
  if (end - start < 4) for (let i = start; i < end; i++) hash = mix(hash, buffer[i]);
  else {
    for (let i = start; i < end - 4; i += 4) hash = mix(hash, wordAt(buffer, i));
    hash = mix(hash, wordAt(buffer, end - 4));
  }
  return mix(hash, 0);
}

export const hashOf = ({ buffer, start, end }: Span): number => hashBytes(buffer, start, end);
