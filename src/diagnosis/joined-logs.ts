import type { DamagedLogRange } from '../aof/salvage/damage.js';
import { findJoinedSnapshots, type JoinedSnapshot } from '../aof/salvage/joined.js';
import { DatasetWriter } from '../aof/write/dataset-writer.js';
import { writeCommand } from '../aof/write/encoder.js';
import type { Resources } from '../io/folder.js';
import type { Source } from '../io/source.js';
import { writerOf } from '../model/releases/versions.js';
import { TARGETS } from '../model/target.js';
import { readWholeSnapshot } from '../rdb/check/whole.js';
import { spooled, type TextDamage } from './text-damage.js';

/** A server reads a snapshot only at the start of a file, so one further on becomes commands. */
function asCommands(joined: JoinedSnapshot, resources: Resources): TextDamage {
  const { start, source, scan, cutsTransaction } = joined;
  const target =
    writerOf(scan.version, scan.aux) ??
    TARGETS.find(({ rdbVersion }) => rdbVersion >= scan.version) ??
    TARGETS[TARGETS.length - 1];
  let lost: string | undefined;
  const insert = spooled(source, resources, (out) => {
    const onLoss = (_key: unknown, what: string, isMinor = false): void => {
      if (!isMinor) lost ??= what;
    };
    readWholeSnapshot(source, { sink: new DatasetWriter(out, target, { replace: true, onLoss }) });
    // The second log was written to begin in database 0.
    writeCommand(out, ['SELECT', 0]);
  });
  // One byte stays, as damage, so that the first log's open transaction ends there and is dropped.
  const kept = Number(cutsTransaction);
  return {
    kind: 'joined-logs',
    offset: start,
    edit: { offset: start + kept, length: source.size - kept, insert },
    isPresumed: true,
    doubt: lost === undefined ? undefined : { kind: 'not-commands', lost },
  };
}

/** Where logs that each begin with a snapshot were joined. The last comes first, so that each offset holds. */
export const joinedLogs = (source: Source, resources: Resources, ranges: DamagedLogRange[]): TextDamage[] =>
  findJoinedSnapshots(source, ranges)
    .map((joined) => asCommands(joined, resources))
    .reverse();
