import { COPY_SLACK } from '../../io/recent-views.js';
import type { Writer } from '../../io/writer.js';

/** A type character, up to ten digits, and a line end. */
export const LONGEST_HEAD = 13;

const CRLF = 0x0a0d;

function writeHead(out: Writer, type: number, count: number): void {
  out.reserve(LONGEST_HEAD);
  const { words, position } = out;
  if (count < 10) {
    words.setInt32(position, type | ((48 + count) << 8) | (CRLF << 16), true);
    out.position = position + 4;
    return;
  }
  out.buffer[out.position++] = type;
  out.natural(count);
  writeLineEnd(out);
}

function writeLineEnd(out: Writer): void {
  out.reserve(2);
  out.words.setUint16(out.position, CRLF, true);
  out.position += 2;
}

export function writeCommandHead(out: Writer, count: number): void {
  writeHead(out, 0x2a, count);
}

/** The first line of an argument, for each length of one or two digits, as its first four bytes. */
const SHORT_HEADS = Int32Array.from({ length: 100 }, (_, length) =>
  Buffer.from(`$${length}\r\n`).readInt32LE(),
);

export function writeArgument(out: Writer, bytes: Buffer, start = 0, end = bytes.length): void {
  const length = end - start;
  if (length >= SHORT_HEADS.length) return writeLongArgument(out, bytes, start, end);
  out.reserve(length + LONGEST_HEAD + COPY_SLACK);
  const { buffer, words, position } = out;
  const at = position + (length < 10 ? 4 : 5);
  words.setInt32(position, SHORT_HEADS[length], true);
  buffer[at - 1] = 0x0a;
  out.views.copy(bytes, start, end, buffer, words, at);
  words.setUint16(at + length, CRLF, true);
  out.position = at + length + 2;
}

function writeLongArgument(out: Writer, bytes: Buffer, start: number, end: number): void {
  writeHead(out, 0x24, end - start);
  out.bytes(bytes, start, end);
  writeLineEnd(out);
}

export type Argument = Buffer | string | number | bigint;

const bytesOf = (arg: Argument): Buffer => (Buffer.isBuffer(arg) ? arg : Buffer.from(String(arg)));

export function writeCommand(out: Writer, args: Argument[]): void {
  writeCommandHead(out, args.length);
  for (const arg of args) writeArgument(out, bytesOf(arg));
}

export function encodeCommand(args: Argument[]): Buffer {
  const framed = args.map(bytesOf).flatMap((bytes) => [`$${bytes.length}\r\n`, bytes, '\r\n']);
  return Buffer.concat([`*${args.length}\r\n`, ...framed].map(bytesOf));
}
