import { readRange, sliceOf, type Source } from '../../io/source.js';
import {
  featureObstacle,
  snapshotObstacles,
  type Obstacle,
  type Server,
} from '../../model/releases/server.js';
import { checksumOf } from '../checksum/checksum.js';
import { SnapshotDecoder } from '../decode/decoder.js';
import { DecodeFault } from '../decode/fault.js';
import { FOOTER_SIZE } from '../decode/payload.js';
import { CHECKSUM_SIZE } from '../format.js';
import { locateByteErrors, type ByteError } from '../salvage/single-byte.js';
import { storedChecksumBefore } from './trailer.js';

/** RESTORE carries one value, and FUNCTION RESTORE any number of libraries. */
export type PayloadKind = 'value' | 'libraries';

const unreadable: Obstacle = {
  kind: 'bad-payload',
  effect: 'skips',
  what: 'a payload that cannot be read',
  isOneByte: false,
};

/** The stored checksum XOR the computed one; null if none is stored. */
function checksumDifference(payload: Source): bigint | null {
  const stored = storedChecksumBefore(payload, payload.size);
  return stored === 0n ? null : stored ^ checksumOf(payload, 0, payload.size - CHECKSUM_SIZE);
}

/** The one wrong byte that explains a payload's wrong checksum, if there is one. */
export function wrongByteIn(payload: Source): ByteError | null {
  const difference = payload.size < FOOTER_SIZE ? null : checksumDifference(payload);
  const errors = difference ? locateByteErrors(difference, payload.size) : [];
  return errors.length === 1 ? errors[0] : null;
}

/** A server fails the command over a version or a type. Once it reads a value, a fault stops it as in a snapshot. */
function inCommand(obstacle: Obstacle, kind: PayloadKind): Obstacle {
  const isInValue = kind === 'value' && obstacle.kind !== 'version' && obstacle.kind !== 'layout';
  return obstacle.effect === 'refuses' && !isInValue ? { ...obstacle, effect: 'skips' } : obstacle;
}

function contentObstacles(payload: Source, kind: PayloadKind, server: Server): Obstacle[] {
  const bodySize = payload.size - FOOTER_SIZE;
  const version = readRange(payload, bodySize, payload.size).readUInt16LE();
  const nothing = { version, layouts: [], features: [], modules: [], highestDb: 0 };
  const ofVersion = snapshotObstacles(server, nothing);
  if (ofVersion.length > 0) return ofVersion;
  const decoder = new SnapshotDecoder(sliceOf(payload, 0, bodySize), version);
  const { reader, key, modules } = decoder;
  reader.seek(0);
  reader.strict = true;
  try {
    if (kind === 'value') decoder.readUnnamedValue();
    else while (reader.remaining > 0) if (decoder.next() !== 'function') return [unreadable];
  } catch (error) {
    if (!(error instanceof DecodeFault)) throw error;
    return [error.kind === 'unknown' ? unreadable : { ...unreadable, effect: 'misreads' }];
  }
  return snapshotObstacles(server, {
    ...nothing,
    layouts: kind === 'value' ? [key.layout] : [],
    features: reader.features,
    modules: modules.keys(),
  });
}

/** What keeps a server from taking the DUMP payload in a logged command. */
export function payloadObstacles(payload: Source, kind: PayloadKind, server: Server): Obstacle[] {
  if (payload.size < FOOTER_SIZE) return [unreadable];
  const difference = checksumDifference(payload);
  if (difference) {
    const isOneByte = wrongByteIn(payload) !== null;
    const what = isOneByte ? 'one wrong byte in its payload' : 'a payload that fails its checksum';
    return [{ kind: 'bad-payload', effect: 'skips', what, isOneByte }];
  }
  const unsummed = difference === null && featureObstacle(server, 'unsummed-payload');
  if (unsummed) return [unsummed];
  // A server logs only a payload that it took, and the checksum says that this is still that payload.
  if (server.isWriter) return [];
  return contentObstacles(payload, kind, server).map((obstacle) => inCommand(obstacle, kind));
}
