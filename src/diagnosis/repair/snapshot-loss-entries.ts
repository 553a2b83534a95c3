import { toJsonBytes } from '../../model/text.js';
import { rangesAround } from '../../rdb/salvage/reading.js';
import type { PartDiagnosis } from '../part.js';
import type { LossEntry } from './loss-entry.js';

export function* snapshotLossEntries({ source, snapshot }: PartDiagnosis): Generator<LossEntry> {
  if (snapshot?.state !== 'damaged') return;
  const file = source.name;
  const { damage, salvage } = snapshot;
  const partialKeys = new Map(
    salvage.keepsPartialKeys ? salvage.partialKeys.map((each) => [each.offset, each]) : [],
  );
  for (const { start, end, db, key, foreign } of damage.ranges) {
    const partial = partialKeys.get(start);
    const reason = foreign ? 'foreign' : 'damaged';
    for (const lost of rangesAround(start, end, partial?.segments ?? []))
      yield { kind: 'lost-range', file, offset: lost.start, length: lost.end - lost.start, reason };
    if (!key) continue;
    const place = { file, offset: start, db, key: toJsonBytes(key) };
    if (!partial) yield { kind: 'lost-key', ...place, reason: 'damaged' };
    else {
      const { type, kept, missing, isEstimate } = partial;
      yield { kind: 'partial-key', ...place, type, kept, missing, isEstimate };
    }
  }
  for (const { offset, length, db, key } of salvage.allDuplicates()) {
    yield { kind: 'lost-range', file, offset, length, reason: 'repeated' };
    yield { kind: 'lost-key', file, offset, db, key: toJsonBytes(key), reason: 'repeated' };
  }
  for (const { offset, db, key, reason } of salvage.suspects())
    yield { kind: 'suspect-key', file, offset, db, key: toJsonBytes(key), reason };
}
