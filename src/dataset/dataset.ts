import { resolveCut } from '../aof/cut.js';
import type { DatasetSink } from '../model/dataset.js';
import { Failure, finding, type Finding } from '../model/finding.js';
import { formatTime, plural } from '../model/text.js';
import type { Replayed, ReplayOptions } from '../replay/api.js';
import { replay } from '../replay/replay.js';
import { parsePosition, type Input, type InputOptions } from '../input/input.js';
import { checkFilters, SelectingSink, type KeyFilters, type Selection } from './selection.js';

/** Where to stop replaying a log. */
export interface StopOptions {
  /** Unix seconds. It needs a log with timestamps. */
  until?: number;
  /** `OFFSET` or `FILE:OFFSET`, as `log` prints it. That command is not applied, nor its transaction. */
  untilOffset?: string;
}

/** Completes "up to". Null for a log that is replayed to its end. */
export const stopInWords = ({ until, untilOffset }: StopOptions): string | null =>
  untilOffset !== undefined ? `offset ${untilOffset}` : until !== undefined ? formatTime(1000 * until) : null;

/** What `export`, `diff` and `rewrite-offline` share. */
export interface DatasetOptions extends InputOptions, KeyFilters, StopOptions {
  /** Unix seconds: the time by which expiry is judged. By default, the clock's. */
  now?: number;
  /** Modules to leave out, each by a type name (`ReJSON-RL`) or a command prefix (`json`). */
  dropModules?: string[];
}

export function selectionOf(options: DatasetOptions, dropExpired: boolean): Selection {
  const now = options.now === undefined ? Date.now() : 1000 * options.now;
  return { ...checkFilters(options), now, dropExpired };
}

export const replayOptionsOf = ({ dropModules, now }: DatasetOptions): ReplayOptions => ({
  dropModules,
  // Each thread has its own time origin, and all must count from the same moment.
  now: Math.floor(now === undefined ? performance.timeOrigin : 1000 * now),
});

/** The dataset that a server gets from the input. */
export function replayInput(input: Input, options: DatasetOptions, extra: ReplayOptions = {}): Replayed {
  const { until, untilOffset } = options;
  if (until !== undefined && untilOffset !== undefined) {
    throw new Failure('usage', 'Give a time or an offset to stop at, not both.');
  }
  if (input.kind === 'snapshot' && (until ?? untilOffset) !== undefined) {
    throw new Failure('usage', `${input.path} is a snapshot, so there is no earlier state to stop at.`);
  }
  const stop =
    untilOffset !== undefined
      ? { position: parsePosition(input, untilOffset) }
      : until !== undefined && { time: until };
  return replay(input.parts, {
    until: stop ? resolveCut(input.parts, stop) : undefined,
    ...replayOptionsOf(options),
    ...extra,
  });
}

/** Returns what the pass took and left. */
export function emitSelection(dataset: Replayed, selection: Selection, sink: DatasetSink): SelectingSink {
  const selecting = new SelectingSink(selection, sink);
  dataset.emit(selecting);
  return selecting;
}

/** Warnings about a replay, complete once it has been emitted. */
export function replayFindings({ failed, droppedModuleKeys, droppedModuleCommands }: Replayed): Finding[] {
  const findings: Finding[] = [];
  if (failed.count > 0) {
    const [{ name, file, offset, reason }] = failed.samples;
    const message = `${plural(failed.count, 'command')} failed and changed nothing, as on a server. The first is ${name}: ${reason}`;
    findings.push(finding('command-failed', message.replace(/\.?$/, '.'), { file, offset }));
  }
  if (droppedModuleKeys + droppedModuleCommands > 0) {
    const dropped = `${plural(droppedModuleKeys, 'key')} and ${plural(droppedModuleCommands, 'command')}`;
    findings.push(finding('data-left-out', `Left out ${dropped} of the dropped modules.`));
  }
  return findings;
}
