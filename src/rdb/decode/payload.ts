import { bufferSource } from '../../io/source.js';
import type { DatasetSink } from '../../model/dataset.js';
import { crc64 } from '../checksum/crc64.js';
import { SnapshotDecoder } from './decoder.js';
import { CHECKSUM_SIZE } from '../format.js';

export const FOOTER_SIZE = 2 + CHECKSUM_SIZE;

/** The RDB version in the footer of a DUMP payload; null if it is too short to have one. */
function payloadVersion(payload: Buffer): number | null {
  return payload.length < FOOTER_SIZE ? null : payload.readUInt16LE(payload.length - FOOTER_SIZE);
}

/** A decoder at the start of a DUMP payload's body; null if the footer does not vouch for it. */
export function openPayload(payload: Buffer, sink?: DatasetSink): SnapshotDecoder | null {
  const version = payloadVersion(payload);
  if (version === null) return null;
  const stored = payload.readBigUInt64LE(payload.length - CHECKSUM_SIZE);
  if (stored !== 0n && stored !== crc64(payload.subarray(0, -CHECKSUM_SIZE))) return null;
  const decoder = new SnapshotDecoder(
    bufferSource('payload', payload.subarray(0, -FOOTER_SIZE)),
    version,
    sink,
  );
  decoder.reader.seek(0);
  return decoder;
}
