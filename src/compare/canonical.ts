import { bufferSource } from '../io/source.js';
import type { OpaqueValue } from '../model/dataset.js';
import { Span } from '../model/span.js';
import { isModuleValue } from '../rdb/portability.js';
import { RdbReader } from '../rdb/decode/rdb-reader.js';

// One form for each of the values that a server may store in several.

const MAGIC = Buffer.from('HYLL');
const HEADER_SIZE = 16;
const REGISTERS = 16384;
const DENSE_SIZE = HEADER_SIZE + (6 * REGISTERS) / 8;
const [DENSE, SPARSE] = [0, 1];

export const mayBeHyperLogLog = ({ buffer, start, end }: Span): boolean =>
  buffer[start] === MAGIC[0] &&
  end - start > HEADER_SIZE &&
  MAGIC.compare(buffer, start, start + MAGIC.length) === 0;

/**
 * Points `into` at the index (two bytes) and the value of each register that is set. False if the string
 * is no sound HyperLogLog.
 */
export function readRegisters({ buffer, start, end }: Span, into: Span): boolean {
  const to = into.reserve(3 * REGISTERS);
  let size = 0;
  let index = 0;
  const add = (value: number): void => {
    if (value !== 0 && index < REGISTERS) size = to.writeUInt8(value, to.writeUInt16LE(index, size));
    index++;
  };
  const body = start + HEADER_SIZE;
  if (buffer[start + 4] === DENSE && end - start === DENSE_SIZE) {
    for (let at = body; at < end; at += 3) {
      const four = buffer[at] | (buffer[at + 1] << 8) | (buffer[at + 2] << 16);
      for (let shift = 0; shift < 24; shift += 6) add((four >> shift) & 63);
    }
  } else if (buffer[start + 4] === SPARSE) {
    for (let at = body; at < end; at++) {
      const code = buffer[at];
      if (code & 0x80) for (let run = code & 3; run >= 0; run--) add(((code >> 2) & 31) + 1);
      else if (!(code & 0x40)) index += code + 1;
      else if (++at === end) return false;
      else index += (((code & 63) << 8) | buffer[at]) + 1;
    }
  }
  into.end = size;
  return index === REGISTERS;
}

const MODULE_ITEMS: Record<number, (reader: RdbReader) => Buffer> = {
  1: (reader) => Buffer.from(String(reader.length64())),
  2: (reader) => Buffer.from(String(reader.length64())),
  3: (reader) => rawBytes(reader, 4),
  4: (reader) => rawBytes(reader, 8),
  5: (reader) => reader.ownedString(),
};

function rawBytes(reader: RdbReader, count: number): Buffer {
  const span = new Span();
  reader.raw(count, span);
  return span.copy();
}

/** Calls `visit` with each thing that a module saved, free of compression. The decoder has checked them. */
export function forEachModuleItem(value: OpaqueValue, visit: (tag: number, bytes: Buffer) => void): void {
  if (!isModuleValue(value)) return visit(0, value.payload);
  const reader = new RdbReader(bufferSource(value.name, value.payload));
  reader.length64();
  for (let tag = reader.length(); tag !== 0; tag = reader.length()) visit(tag, MODULE_ITEMS[tag](reader));
}
