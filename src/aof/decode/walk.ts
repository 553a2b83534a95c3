import type { Source } from '../../io/source.js';
import type { LogPosition } from '../../model/command.js';
import { snapshotVersion } from '../../rdb/check/scan.js';
import { isReplicationMark } from '../../rdb/check/trailer.js';
import { damagedInput, readWholeSnapshot } from '../../rdb/check/whole.js';
import { commandName, displayName } from '../command-names.js';
import { LogCursor, NO_TRANSACTION, type CursorEvent, type CursorOptions } from './cursor.js';
import { EXPECTED_IN_WORDS } from './decoder.js';

export interface WalkOptions extends CursorOptions {
  /** Stop before this place. What lies after it is not read, so it may be damaged. */
  until?: LogPosition;
  /** Reads the snapshot in front of a part and returns where it ends. By default it is only checked. */
  readSnapshot?: (source: Source, part: number) => number;
  /** Told of each timestamp annotation; `cursor.time` has it. Return false to stop. */
  onTimestamp?: (cursor: LogCursor, part: number) => boolean | void;
}

function describe(event: CursorEvent, cursor: LogCursor): string {
  if (event === 'torn') return 'it ends inside a command';
  if (event === 'malformed')
    return `expected ${EXPECTED_IN_WORDS[cursor.decoder.expected]} at offset ${cursor.decoder.faultOffset}`;
  const name = JSON.stringify(displayName(commandName(cursor.command)));
  return event === 'wrong-arity' ? `${name} has a wrong number of arguments` : `${name} is not a command`;
}

/**
 * Calls `visit` for each command of a log that has to be whole, and throws a `Failure` at the first damage.
 * `visit` may return false to stop.
 */
export function walkLog(
  parts: Source[],
  options: WalkOptions,
  visit: (cursor: LogCursor, part: number) => boolean | void,
): void {
  const { until, readSnapshot = (source) => readWholeSnapshot(source).end } = options;
  let time: number | null = null;
  for (const [part, source] of parts.entries()) {
    if (until && part > until.part) return;
    const stop = until?.part === part ? until.offset : Infinity;
    if (stop === 0) return;
    const start = snapshotVersion(source) === null ? 0 : readSnapshot(source, part);
    if (start > 0 && isReplicationMark(source, start)) continue;
    const cursor = new LogCursor(source, start, options);
    const { command } = cursor;
    cursor.time = time;
    for (let event = cursor.next(); event !== 'end'; event = cursor.next()) {
      if (command.offset >= stop) return;
      if (event === 'command') {
        if (visit(cursor, part) === false) return;
      } else if (event !== 'annotation')
        throw damagedInput(source, describe(event, cursor), command.offset, 'log');
      else if (cursor.decoder.timestamp !== null && options.onTimestamp?.(cursor, part) === false) return;
    }
    if (cursor.transactionStart !== NO_TRANSACTION) {
      throw damagedInput(source, 'it ends inside a transaction', cursor.transactionStart, 'log');
    }
    time = cursor.time;
  }
}
