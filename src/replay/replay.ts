import type { Source } from '../io/source.js';
import { Failure } from '../model/finding.js';
import { readWholeSnapshot } from '../rdb/whole.js';
import type { Replayed, ReplayOptions } from './api.js';

export type { FailedCommand, Replayed, ReplayOptions, ReplaySink } from './api.js';

/** The dataset that a server gets from `parts`, given in loading order. So far for snapshots only. */
export function replay(parts: Source[], options: ReplayOptions = {}): Replayed {
  const [snapshot] = parts;
  let trusted = false;
  return {
    commands: 0,
    failed: { count: 0, samples: [] },
    writer: null,
    lastTimestamp: null,
    snapshot,
    droppedModuleKeys: 0,
    droppedModuleCommands: 0,
    emit(sink) {
      const { end } = readWholeSnapshot(snapshot, {
        sink,
        trusted,
        allowDuplicates: options.allowDuplicates,
      });
      if (end < snapshot.size || parts.slice(1).some(({ size }) => size > 0))
        throw new Failure('command-unsupported', 'Commands cannot be replayed yet.');
      trusted = true;
    },
  };
}
