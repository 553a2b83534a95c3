import { toJsonBytes } from '../../model/text.js';
import type { PartDiagnosis } from '../part.js';
import type { LossEntry } from './loss-entry.js';

export function* snapshotLossEntries({ source, snapshot }: PartDiagnosis): Generator<LossEntry> {
  if (snapshot?.state !== 'damaged') return;
  const file = source.name;
  for (const { start: offset, end, db, key } of snapshot.damage.ranges) {
    yield { kind: 'lost-range', file, offset, length: end - offset, reason: 'damaged' };
    if (key) yield { kind: 'lost-key', file, offset, db, key: toJsonBytes(key), reason: 'damaged' };
  }
  for (const { offset, db, key } of snapshot.salvage.suspects)
    yield { kind: 'suspect-key', file, offset, db, key: toJsonBytes(key), reason: 'next-to-damage' };
}
