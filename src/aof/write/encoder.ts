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

export function writeArgument(out: Writer, bytes: Buffer, start = 0, end = bytes.length): void {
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
