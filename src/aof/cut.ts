import type { Source } from '../io/source.js';
import type { LogPosition } from '../model/command.js';
import { Failure } from '../model/finding.js';
import { formatTime } from '../model/text.js';
import { readWholeSnapshot } from '../rdb/check/whole.js';
import { NO_TRANSACTION, type CursorOptions, type LogCursor } from './decode/cursor.js';
import { walkLog } from './decode/walk.js';

export type CutRequest = { position: LogPosition } | { time: number };

function cutAtPosition(parts: Source[], position: LogPosition, options: CursorOptions): LogPosition {
  const { part, offset } = position;
  let boundary = 0;
  let transactionStart = NO_TRANSACTION;
  const note = (cursor: LogCursor): void => {
    boundary = cursor.command.endOffset;
    transactionStart = cursor.transactionStart;
  };
  const readSnapshot = (source: Source): number => (boundary = readWholeSnapshot(source).end);
  walkLog([parts[part]], { ...options, until: { part: 0, offset }, readSnapshot, onTimestamp: note }, note);
  if (boundary !== offset) {
    throw new Failure('usage', `No command begins at offset ${offset} of ${parts[part].name}.`, {
      remedy: { kind: 'look-up-offset' },
    });
  }
  return transactionStart === NO_TRANSACTION ? position : { part, offset: transactionStart };
}

function cutAtTime(parts: Source[], time: number, options: CursorOptions): LogPosition {
  let cut: LogPosition | undefined;
  let first: number | undefined;
  let savedAt = Infinity;
  const readSnapshot = (source: Source): number => {
    const { aux, end, tally } = readWholeSnapshot(source);
    savedAt = tally.keys === 0 ? -Infinity : Number(aux.get('ctime') ?? Infinity);
    return end;
  };
  walkLog(
    parts,
    {
      ...options,
      readSnapshot,
      onTimestamp(cursor, part) {
        first ??= Number(cursor.time);
        if (Number(cursor.time) > time) cut = { part, offset: cursor.safeOffset };
        return cut === undefined;
      },
    },
    () => {},
  );
  if (first === undefined) {
    throw new Failure('usage', 'This log has no timestamps.', {
      remedy: { kind: 'enable-timestamps' },
    });
  }
  if (first > time && savedAt > time) {
    const earliest = formatTime(1000 * Math.min(first, savedAt));
    throw new Failure(
      'usage',
      `This log reaches back only to ${earliest}, not to ${formatTime(1000 * time)}.`,
    );
  }
  return cut ?? { part: parts.length - 1, offset: parts[parts.length - 1].size };
}

/**
 * Where to end a log: before the command at a position, or before the first timestamp later than a time
 * (Unix seconds). A place inside a transaction moves back to its MULTI.
 */
export function resolveCut(parts: Source[], request: CutRequest, options: CursorOptions = {}): LogPosition {
  const reading = { abridge: true, allowUnknown: true, ...options };
  return 'time' in request
    ? cutAtTime(parts, request.time, reading)
    : cutAtPosition(parts, request.position, reading);
}
