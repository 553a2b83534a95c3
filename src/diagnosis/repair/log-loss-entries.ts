import { suspectKeysIn } from '../../aof/salvage/foreign/suspects.js';
import { toJsonBytes } from '../../model/text.js';
import type { PartDiagnosis } from '../part.js';
import type { LossEntry } from './loss-entry.js';
import { commandsLostIn } from './lost-commands.js';

/** What a salvage drops from the commands of one file, or keeps without proof. */
export function* logLossEntries({ source, log, foreignStretches }: PartDiagnosis): Generator<LossEntry> {
  if (!log) return;
  const file = source.name;
  const ranges = [...log.ranges, ...log.unlistedRanges];
  for (const range of ranges) {
    const { start: offset, end, kind } = range;
    const reason = kind === 'foreign-data' ? 'foreign' : 'damaged';
    yield { kind: 'lost-range', file, offset, length: end - offset, reason };
    for (const { command, db, key } of commandsLostIn(source, range, Infinity))
      if (key)
        yield { kind: 'lost-key', file, offset, db, key: toJsonBytes(key), reason: 'damaged', command };
  }
  // Of the rest, only the places were kept.
  const described = ranges.at(-1)?.end ?? 0;
  for (const edit of log.edits) {
    const offset = Math.max(edit.offset, described);
    const length = edit.offset + edit.length - offset;
    if (length > 0) yield { kind: 'lost-range', file, offset, length, reason: 'damaged' };
  }
  for (const { db, key, offset } of suspectKeysIn(source, foreignStretches, ranges))
    yield { kind: 'suspect-key', file, offset, db, key: toJsonBytes(key), reason: 'maybe-foreign' };
}
