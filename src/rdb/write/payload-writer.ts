import type { OpaqueValue } from '../../model/dataset.js';
import { crc64 } from '../checksum/crc64.js';
import { CHECKSUM_SIZE, Opcode } from '../format.js';

/** A stored value as the payload that RESTORE takes. */
export function dumpPayload(value: OpaqueValue, metadata: Buffer | null, rdbVersion: number): Buffer {
  const payload = Buffer.concat([
    ...(metadata ? [Buffer.of(Opcode.keyMetadata), metadata] : []),
    Buffer.of(value.rdbType),
    value.payload,
    Buffer.of(rdbVersion & 255, rdbVersion >> 8),
    Buffer.alloc(CHECKSUM_SIZE),
  ]);
  const summed = payload.length - CHECKSUM_SIZE;
  payload.writeBigUInt64LE(crc64(payload.subarray(0, summed)), summed);
  return payload;
}
