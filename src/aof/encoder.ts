import { pour, type Writer } from '../io/writer.js';

export function writeCommandHead(out: Writer, count: number): void {
  out.text(`*${count}\r\n`);
}

export function writeArgument(out: Writer, bytes: Buffer, start = 0, end = bytes.length): void {
  out.text(`$${end - start}\r\n`);
  out.bytes(bytes, start, end);
  out.byte(13);
  out.byte(10);
}

export type Argument = Buffer | string | number | bigint;

export function writeCommand(out: Writer, args: Argument[]): void {
  writeCommandHead(out, args.length);
  for (const arg of args) writeArgument(out, Buffer.isBuffer(arg) ? arg : Buffer.from(String(arg)));
}

export function encodeCommand(args: Argument[]): Buffer {
  const chunks: Buffer[] = [];
  pour(
    (out) => writeCommand(out, args),
    (chunk) => chunks.push(Buffer.from(chunk)),
  );
  return Buffer.concat(chunks);
}
