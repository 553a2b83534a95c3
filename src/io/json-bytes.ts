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

function isText(bytes: Span): boolean {
  const { buffer, start, end } = bytes;
  if (end - start > 128) return isUtf8(bytes.view());
  let all = 0;
  for (let i = start; i < end; i++) all |= buffer[i];
  return all < 0x80 || isUtf8(bytes.view());
}

function writeEscaped(out: Writer, { buffer, start, end }: Span): void {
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

/** Writes bytes of any length as `JsonBytes`: a string when they are valid UTF-8, else base64. */
export function writeJsonBytes(out: Writer, value: Span): void {
  if (!isText(value)) return writeJsonBase64(out, value);
  out.byte(QUOTE);
  writeEscaped(out, value);
  out.byte(QUOTE);
}
