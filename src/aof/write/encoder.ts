import type { Writer } from '../../io/writer.js';

/** A type character, up to ten digits, and a line end. */
export const LONGEST_HEAD = 13;

function writeHead(out: Writer, type: number, count: number): void {
  out.reserve(LONGEST_HEAD);
  const { buffer } = out;
  let end = out.position + 2;
  for (let limit = 10; count >= limit; limit *= 10) end++;
  buffer[out.position] = type;
  for (let at = end - 1, rest = count; at > out.position; at--) {
    const quotient = Math.floor(rest / 10);
    buffer[at] = 48 + rest - 10 * quotient;
    rest = quotient;
  }
  buffer[end] = 13;
  buffer[end + 1] = 10;
  out.position = end + 2;
}

export function writeCommandHead(out: Writer, count: number): void {
  writeHead(out, 0x2a, count);
}

export function writeArgument(out: Writer, bytes: Buffer, start = 0, end = bytes.length): void {
  writeHead(out, 0x24, end - start);
  out.bytes(bytes, start, end);
  out.byte(13);
  out.byte(10);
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
