import { dirname, resolve } from 'node:path';
import { resolveCut } from '../aof/cut.js';
import { parsePartName } from '../aof/layout.js';
import { parsePosition, withWholeInput, type Input, type InputOptions } from '../input/input.js';
import type { Reading, ReadingRequest } from '../input/reading.js';
import { Failure } from '../model/finding.js';
import type { Replayed, ReplayOptions } from '../replay/api.js';
import { replay } from '../replay/replay.js';
import type { DatasetOptions } from './options.js';
import { keyTest, selectionOf, type Selection } from './selection.js';

/** Opens every path, whole and read-only, for the length of `use`. */
export function withInputs<T>(
  paths: string[],
  options: InputOptions & ReadingRequest,
  use: (inputs: Input[]) => T | Promise<T>,
): Promise<T> {
  if (paths.length === 0) throw new Failure('usage', 'There is no path to read.');
  if (paths.filter((path) => path === '-').length > 1)
    throw new Failure('usage', 'Standard input can be read only once.');
  // A job's own options may have the name of a request's.
  const request = { ...options, only: undefined };
  const open = async (inputs: Input[]): Promise<T> =>
    inputs.length === paths.length
      ? use(inputs)
      : withWholeInput(paths[inputs.length], request, (input) => open([...inputs, input]));
  return open([]);
}

/** For a job that emits its dataset once. Finding conflicts takes a pass of its own, and a replay may take several. */
export const readingToEmitOnce = (paths: string[], { mapDbs }: Selection): Reading => ({
  snapshot: paths.length === 1 && !mapDbs ? 'once' : 'several',
  log: 'several',
});

export const sizeOfInputs = (inputs: Input[]): number =>
  inputs.flatMap(({ parts }) => parts).reduce((sum, { size }) => sum + size, 0);

/** The files that no output may replace: the inputs, and a snapshot beside one that holds data of its own. */
export const protectedFiles = (inputs: Input[]): string[] =>
  inputs.flatMap(({ files, warnings }) => [
    ...files,
    ...warnings.flatMap(({ code, file }) => (code === 'snapshot-shadowed' && file) || []),
  ]);

/** A shell pattern such as `appendonlydir/*` names a log's parts. Merged, they would bring deleted keys back. */
export function refusePartsOfOneLog(inputs: Input[]): void {
  const seen = new Map<string, Input>();
  for (const input of inputs.filter(({ folder }) => folder.onDisk)) {
    const prefix = parsePartName(input.partNames[0] ?? '')?.prefix;
    if (prefix === undefined) continue;
    const log = resolve(input.folder.path, prefix);
    const other = seen.get(log) ?? input;
    seen.set(log, input);
    if (other.path === input.path) continue;
    throw new Failure(
      'usage',
      `${other.path} and ${input.path} belong to one log, so they are not two datasets.`,
      {
        advice: `Name its folder instead: ${dirname(input.path)}`,
      },
    );
  }
}

export const replayOptionsOf = ({ dropModules, now }: DatasetOptions): ReplayOptions => ({
  dropModules,
  // Each thread has its own time origin, and all must count from the same moment.
  now: Math.floor(now === undefined ? performance.timeOrigin : 1000 * now),
});

function checkStop(inputs: Input[], { until, untilOffset }: DatasetOptions): void {
  if (until !== undefined && untilOffset !== undefined)
    throw new Failure('usage', 'Give a time or an offset to stop at, not both.');
  const snapshot = inputs.find(({ kind }) => kind === 'snapshot');
  // Beside stopped logs, a snapshot would pass for the state at that moment.
  if (snapshot && (until ?? untilOffset) !== undefined)
    throw new Failure('usage', `${snapshot.path} is a snapshot, so there is no earlier state to stop at.`);
  if (untilOffset !== undefined && inputs.length > 1)
    throw new Failure(
      'usage',
      'An offset is a place in one log, and there are several. Stop them at a time instead.',
    );
}

/** What a server gets from each input. `extra` gives the replay options that depend on the job. */
export function replayInputs(
  inputs: Input[],
  options: DatasetOptions,
  extra: (input: Input) => ReplayOptions,
): Replayed[] {
  const { until, untilOffset } = options;
  checkStop(inputs, options);
  const takes = keyTest(selectionOf(options, false));
  return inputs.map((input) => {
    const stop =
      untilOffset !== undefined
        ? { position: parsePosition(input, untilOffset) }
        : until !== undefined && { time: until };
    return replay(input.parts, {
      until: stop ? resolveCut(input.parts, stop) : undefined,
      ...replayOptionsOf(options),
      writer: input.writer,
      needsKey: takes ? (db, name, type) => takes({ db, name, type }) : undefined,
      needsModuleData: takes === null,
      ...extra(input),
    });
  });
}
