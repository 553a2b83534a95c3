import type { Source } from '../../../io/source.js';
import { LogCursor } from '../../decode/cursor.js';
import type { DamagedLogRange } from '../damage.js';
import type { ForeignStretch } from './stretches.js';

export interface WrittenKey {
  db: number;
  /** Borrowed. */
  key: Buffer;
  /** Of the command. */
  offset: number;
}

/** The keys that a salvage keeps although the command that writes them may be foreign, once for each command. */
export function* suspectKeysIn(
  source: Source,
  stretches: ForeignStretch[],
  ranges: DamagedLogRange[],
): Generator<WrittenKey> {
  for (const { run, resumesAt, isCertain } of stretches) {
    if (isCertain) continue;
    const cursor = new LogCursor(source, resumesAt, { abridge: true });
    const { command } = cursor;
    cursor.db = ranges.findLast(({ start }) => start < resumesAt)?.dbAtEnd ?? 0;
    while (cursor.decoder.reader.offset < run.end) {
      if (cursor.next() === 'annotation' || command.offset < run.start) continue;
      const written: number[] = [];
      command.forEachKey((index, isWritten) => isWritten && written.push(index));
      for (const index of written) yield { db: cursor.db, key: command.bytes(index), offset: command.offset };
    }
  }
}
