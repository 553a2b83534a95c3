import { walkLog } from '../../aof/decode/walk.js';
import type { Source } from '../../io/source.js';
import { Failure } from '../../model/finding.js';
import { FEATURES } from '../../model/releases/features.js';
import { isBlocking, serverFor } from '../../model/releases/server.js';
import type { Target } from '../../model/target.js';
import { obstaclesIn } from '../../rdb/check/obstacles.js';
import type { SnapshotScan } from '../../rdb/check/scan.js';
import { readWholeSnapshot } from '../../rdb/check/whole.js';
import { checksumOf } from '../../rdb/checksum/checksum.js';

// A new file is decoded from the disk before it gets its name.

function notAsWritten({ name }: Source, why: string): Failure {
  const message = `The new ${name} did not read back as it was written, so it was removed. ${why}`;
  const advice = 'Try another disk. If it happens there too, please report it as a bug in kvtool.';
  return new Failure('io-error', message, { advice });
}

function decoded<T>(source: Source, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof Failure) || error.code !== 'input-damaged') throw error;
    throw notAsWritten(source, error.message);
  }
}

function checkCount(source: Source, what: string, written: number, found: number): void {
  if (found !== written) throw notAsWritten(source, `It has ${found} ${what}, not ${written}.`);
}

/** A log has no checksum of its own, so `crc` is that of the bytes as they were written. */
export function readBackLog(source: Source, commands: number, crc: bigint): void {
  let found = 0;
  decoded(source, () => walkLog([source], {}, () => void found++));
  checkCount(source, 'commands', commands, found);
  if (checksumOf(source, 0, source.size) !== crc) throw notAsWritten(source, 'Some bytes differ.');
}

export function readBackSnapshot(source: Source, written: { keys: number; functions: number }): SnapshotScan {
  const scan = decoded(source, () => readWholeSnapshot(source));
  checkCount(source, 'keys', written.keys, scan.tally.keys);
  checkCount(source, 'function libraries', written.functions, scan.functions.length);
  checkCount(source, 'bytes', source.size, scan.end);
  return scan;
}

/** What a copied value brought along: a flaw, or a form that the target would refuse or crash on. */
export function unwantedIn(scan: SnapshotScan, target: Target): string | undefined {
  const flaw = [...scan.features].map((feature) => FEATURES[feature]).find(({ isFlaw }) => isFlaw);
  const obstacle = obstaclesIn(scan, serverFor(target, null)).find(isBlocking);
  return (flaw ?? obstacle)?.what;
}
