import { readFully, type Source } from '../../io/source.js';
import { crcOfReads } from './crc64.js';

export function checksumOf(source: Source, start: number, end: number, crc = 0n): bigint {
  return crcOfReads(Math.max(0, end - start), crc, (into, at, length, position) =>
    readFully(source, into, at, length, start + position),
  );
}
