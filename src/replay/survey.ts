import type { LogCursor } from '../aof/cursor.js';
import { walkLog } from '../aof/walk.js';
import type { Source } from '../io/source.js';
import type { LogPosition } from '../model/command.js';
import { Failure } from '../model/finding.js';
import { formatTime } from '../model/text.js';
import type { ReplayOptions } from './api.js';
import type { Snapshot } from './snapshot.js';
import type { TouchedKeys } from './touched-keys.js';

function beginsLater(source: Source, begin: number, untilTime: number): Failure {
  const message = `The log begins at ${formatTime(1000 * begin)}, after ${formatTime(1000 * untilTime)}.`;
  return new Failure('usage', message, {
    file: source.name,
    advice: 'An older backup may reach back that far.',
  });
}

/** A first pass over the log. It notes the keys that are touched, and returns where the replay is to stop. */
export function survey(
  parts: Source[],
  snapshots: (Snapshot | null)[],
  { until, untilTime }: ReplayOptions,
  touched: TouchedKeys | null,
): LogPosition | undefined {
  const created = Number(snapshots[0]?.aux.get('ctime'));
  if (untilTime !== undefined && created > untilTime) throw beginsLater(parts[0], created, untilTime);
  let stop = until;
  let hasTimestamps = false;
  const onTimestamp = ({ time, safeOffset }: LogCursor, part: number): boolean => {
    hasTimestamps = true;
    if (untilTime === undefined || time === null || time <= untilTime) return true;
    if (part === 0 && safeOffset === 0) throw beginsLater(parts[0], time, untilTime);
    stop = { part, offset: safeOffset };
    return false;
  };
  const readSnapshot = (source: Source, part: number): number => {
    const snapshot = snapshots[part] as Snapshot;
    // With no commands to find behind it, it can wait to be checked until it is loaded.
    return snapshot.mayHaveCommands || until?.part === part ? snapshot.skip() : source.size;
  };
  walkLog(parts, { until, allowUnknown: true, readSnapshot, onTimestamp }, ({ command }) =>
    touched?.note(command),
  );
  if (untilTime !== undefined && !hasTimestamps) {
    throw new Failure('usage', 'The input has no timestamps, so it cannot be replayed up to a time.', {
      file: parts.at(-1)?.name,
      advice: 'A server writes them with aof-timestamp-enabled yes (Redis 7.0 and later).',
    });
  }
  return stop;
}
