import { walkLog } from '../aof/decode/walk.js';
import type { Source } from '../io/source.js';
import type { LogPosition } from '../model/command.js';
import type { Snapshot } from './snapshot.js';
import type { TouchedKeys } from './touched-keys.js';

/** A first pass over a log that has no snapshot but its base. It notes the keys that are touched. */
export function noteTouchedKeys(
  parts: Source[],
  base: Snapshot,
  until: LogPosition | undefined,
  touched: TouchedKeys,
): void {
  // With no commands to find after it, the base can wait to be checked until it is loaded.
  const readSnapshot = (): number =>
    base.mayHaveCommands || until?.part === 0 ? base.skip() : base.source.size;
  walkLog(parts, { until, allowUnknown: true, readSnapshot }, ({ command }) => touched.note(command));
}
