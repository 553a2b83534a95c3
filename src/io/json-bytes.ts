import { isUtf8 } from 'node:buffer';
import type { Span } from '../model/span.js';
import type { Writer } from './writer.js';

const [QUOTE, BACKSLASH] = Buffer.from('"\\');
/** Long values go out in pieces. A multiple of 3, so that pieces of base64 join. */
const PIECE = 3 << 14;
const LONGEST_ESCAPE = 6;

// JSON allows DEL and the C1 controls as they are, but a terminal may obey them.
const ESCAPES = Array.from({ length: 0xa0 }, (_, code) => {
  const json = JSON.stringify(String.fromCharCode(code)).slice(1, -1);
  return Buffer.from(code >= 0x7f ? `\\u00${code.toString(16)}` : json);
});

function writeEscaped(out: Writer, buffer: Buffer, start: number, end: number): void {
  const to = out.buffer;
  for (let i = start; i < end;) {
    const stop = Math.min(end, i + PIECE);
    out.reserve(LONGEST_ESCAPE * (stop - i));
    let at = out.position;
    while (i < stop) {
      const byte = buffer[i++];
      const isC1 = byte === 0xc2 && buffer[i] < 0xa0;
      if (byte >= 0x20 && byte !== QUOTE && byte !== BACKSLASH && byte !== 0x7f && !isC1) to[at++] = byte;
      else {
        const escape = ESCAPES[isC1 ? buffer[i++] : byte];
        for (let k = 0; k < escape.length; k++) to[at++] = escape[k];
      }
    }
    out.position = at;
  }
}

/** For short text, where a loop beats the call into the runtime. */
export function writeAscii(out: Writer, text: string): void {
  out.reserve(text.length);
  for (let i = 0; i < text.length; i++) out.buffer[out.position + i] = text.charCodeAt(i);
  out.position += text.length;
}

export function writeJsonBase64(out: Writer, { buffer, start, end }: Span): void {
  writeAscii(out, '{"base64":"');
  for (let at = start; at < end; at += PIECE)
    out.text(buffer.toString('base64', at, Math.min(end, at + PIECE)));
  writeAscii(out, '"}');
}

/** The top bit of each of a word's bytes that is not printable ASCII, or is a quote or a backslash. Only the lowest is exact. */
function unusualIn(word: number): number {
  const quote = word ^ 0x22222222;
  const backslash = word ^ 0x5c5c5c5c;
  const low = ((word - 0x20202020) | (quote - 0x01010101) | (backslash - 0x01010101)) & ~word;
  return (low | word | (word + 0x01010101)) & 0x80808080;
}

/**
 * Copies printable ASCII, four bytes at a time, and escapes its quotes and backslashes. Returns where it stopped:
 * at the end, at another kind of byte, or where a word would reach past the buffer. `out` must have the room.
 */
function writePrintable(out: Writer, buffer: Buffer, start: number, end: number): number {
  // A buffer of its own is seldom seen twice, and a view of it would cost more than it saves.
  if (end - start === buffer.length) return start;
  const { words } = out;
  const from = out.views.of(buffer);
  const last = Math.min(end, buffer.length - 3);
  let read = start;
  let at = out.position;
  while (read < last) {
    const word = from.getInt32(read, true);
    words.setInt32(at, word, true);
    const unusual = unusualIn(word);
    const usual = unusual === 0 ? 4 : (31 - Math.clz32(unusual & -unusual)) >> 3;
    read += usual;
    at += usual;
    if (unusual === 0 || read >= end) continue;
    const byte = buffer[read];
    if (byte !== QUOTE && byte !== BACKSLASH) break;
    words.setUint16(at, BACKSLASH | (byte << 8), true);
    read++;
    at += 2;
  }
  const stop = Math.min(read, end);
  out.position = at - (read - stop);
  return stop;
}

function isText(buffer: Buffer, start: number, end: number): boolean {
  if (end - start > 128) return isUtf8(buffer.subarray(start, end));
  let all = 0;
  for (let i = start; i < end; i++) all |= buffer[i];
  return all < 0x80 || isUtf8(buffer.subarray(start, end));
}

/** Writes bytes of any length as `JsonBytes`: a string when they are valid UTF-8, else base64. */
export function writeJsonBytes(out: Writer, value: Span): void {
  const { buffer, start, end } = value;
  // Nothing is flushed before the first piece is known to be text, so that it can be taken back.
  const first = Math.min(end, start + PIECE);
  out.reserve(2 * (first - start) + 8);
  const before = out.position;
  out.buffer[out.position++] = QUOTE;
  const rest = writePrintable(out, buffer, start, first);
  if (rest < end) {
    if (!isText(buffer, rest, end)) {
      out.position = before;
      return writeJsonBase64(out, value);
    }
    writeEscaped(out, buffer, rest, end);
  }
  out.byte(QUOTE);
}
