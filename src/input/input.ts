import { basename, join } from 'node:path';
import { readLayout, type MultiPartLayout } from '../aof/layout.js';
import { loadedEntries } from '../aof/manifest.js';
import { diskFolder, Resources, type Folder, type OpenFile } from '../io/folder.js';
import type { LogPosition } from '../model/command.js';
import { Failure, type FindingDetails } from '../model/finding.js';
import type { Progress } from '../model/report.js';
import { dataFolderCandidates, logAwaitingUpgrade, pathOf, type Candidate } from './candidates.js';
import { locate, unwrap } from './locate.js';

/** One dataset, open for reading. */
export interface Input {
  kind: 'snapshot' | 'log' | 'unknown';
  /** What was taken: a file, or the manifest of a multi-part AOF. */
  path: string;
  /** The path to give kvtool to take it again. */
  operand: string;
  folder: Folder;
  /** The files that a server would load and that are there, in its order. A single file is one part. */
  parts: OpenFile[];
  /** The names of `parts` in `folder`. */
  partNames: string[];
  layout: MultiPartLayout | null;
  /** The files on disk that it is read from. */
  files: string[];
}

export interface InputOptions {
  progress?: Progress;
}

export interface InputRequest extends InputOptions {
  /** The subcommand, for advice. */
  command: string;
  /** What to take from a data folder. By default the AOF if there is one, else the snapshot. */
  only?: 'snapshot' | 'log';
}

export const filePathIn = (folder: Folder, name: string): string => pathOf({ kind: 'unknown', folder, name });

/** `origin` is the archive or the pipe that the candidate came out of. */
export function openCandidate(candidate: Candidate, origin: string): Input {
  const { kind, folder, name } = candidate;
  const path = pathOf(candidate);
  const layout = kind === 'manifest' ? readLayout(folder, name) : null;
  const listed = layout ? loadedEntries(layout.entries).map((entry) => entry.name) : [name];
  const partNames = listed.filter((part) => !layout || folder.has(part));
  const onDisk = [...partNames, ...(layout?.manifest ? [name] : [])].map((file) => join(folder.path, file));
  return {
    kind: kind === 'manifest' ? 'log' : kind === 'archive' ? 'unknown' : kind,
    path,
    operand: folder.onDisk ? path : origin,
    folder,
    parts: partNames.map((part) => folder.open(part)),
    partNames,
    layout,
    files: folder.onDisk ? onDisk : origin === '-' ? [] : [origin],
  };
}

function ofWantedKind(candidates: Candidate[], only: InputRequest['only']): Candidate[] {
  const logs = candidates.filter(({ kind }) => kind === 'log' || kind === 'manifest');
  const snapshots = candidates.filter(({ kind }) => kind === 'snapshot');
  return only === 'snapshot' || (!only && logs.length === 0) ? snapshots : logs;
}

function theOnly(candidates: Candidate[], path: string, only: InputRequest['only']): Candidate {
  if (candidates.length === 1) return candidates[0];
  const what = only === 'log' ? 'AOF' : only === 'snapshot' ? 'snapshot' : 'AOF or snapshot';
  if (candidates.length === 0)
    throw new Failure('input-missing', `There is no ${what} in ${path}.`, { file: path });
  throw new Failure(
    'input-ambiguous',
    `${path} holds more than one ${what}: ${candidates.map(pathOf).join(', ')}.`,
    {
      file: path,
      advice: 'Name the one you mean.',
    },
  );
}

export async function openInput(
  path: string,
  { command, only }: InputRequest,
  resources: Resources,
): Promise<Input> {
  let found = await locate(path, resources);
  if (!('kind' in found)) {
    const candidates = dataFolderCandidates(found);
    const wanted = ofWantedKind(candidates, only);
    // Archives beside a server's own files are its backups, not its data.
    const onlyArchives = candidates.every(({ kind }) => kind === 'archive') && only !== 'log';
    found = theOnly(onlyArchives ? candidates : wanted, path, only);
  }
  if (found.folder.onDisk) {
    const dataFolder = diskFolder(join(found.folder.path, '..'), resources);
    const name = logAwaitingUpgrade(found, dataFolder);
    if (name !== null) found = { kind: 'log', folder: dataFolder, name };
  }
  const origin = found.folder.onDisk ? pathOf(found) : path;
  const inside = await unwrap(found, command, resources);
  return openCandidate(
    inside.length === 1 ? inside[0] : theOnly(ofWantedKind(inside, only), origin, only),
    origin,
  );
}

/** A decoder knows only the file that it reads, which may be one part of a log, or lie inside an archive. */
async function locatingRemedies<T>(input: Input, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    for (const { remedy, file } of error instanceof Failure ? error.findings : []) {
      if (remedy?.kind !== 'check' || !input.parts.some(({ name }) => name === file)) continue;
      remedy.operand ??= input.operand;
      remedy.of = input.kind === 'log' ? 'log' : 'snapshot';
    }
    throw error;
  }
}

/** Opens whatever a path holds, read-only, for the length of `use`. */
export async function withInput<T>(
  path: string,
  request: InputRequest,
  use: (input: Input) => T | Promise<T>,
): Promise<T> {
  const resources = new Resources(request.progress);
  try {
    const input = await openInput(path, request, resources);
    return await locatingRemedies(input, () => use(input));
  } finally {
    resources.close();
  }
}

/** Throws unless the input is a persistence file, or a manifest with all its parts. */
export function requireAllParts({ kind, path, operand, layout }: Input): void {
  const details: FindingDetails = { file: path, remedy: { kind: 'check', of: 'log', operand } };
  if (kind === 'unknown')
    throw new Failure('input-damaged', `${path} is not an RDB or AOF file.`, { file: path });
  if (layout?.problem)
    throw new Failure('input-damaged', `${path} is invalid: ${layout.problem.reason}.`, details);
  const [missing] = layout?.missing ?? [];
  if (missing)
    throw new Failure('input-damaged', `${path} names ${missing.name}, which is missing.`, details);
}

/** To a job that gives no verdict on its input, a damaged archive is exit 2. */
export async function asDamagedInput<T>(path: string, job: Promise<T>): Promise<T> {
  try {
    return await job;
  } catch (error) {
    if (!(error instanceof Failure) || error.code !== 'archive-damaged') throw error;
    throw new Failure('input-damaged', `${path} cannot be read whole.`, { file: path }, error.findings);
  }
}

/** `withInput` for a job that needs its input whole: damage is then exit 2, not a verdict. */
export function withWholeInput<T>(
  path: string,
  request: InputRequest,
  use: (input: Input) => T | Promise<T>,
): Promise<T> {
  const job = withInput(path, request, (input) => {
    requireAllParts(input);
    // An empty log is a dataset with no keys; an empty snapshot is a backup that failed.
    if (input.kind === 'snapshot' && input.parts[0].size === 0) {
      throw new Failure('input-damaged', `${input.path} is empty.`, { file: input.path });
    }
    return use(input);
  });
  return asDamagedInput(path, job);
}

/** The FILE of a place in this part. */
export function positionName({ partNames }: Input, part: number): string {
  return partNames[part] === '-' ? 'stdin' : partNames[part];
}

/** Reads a place as `log` prints it: `OFFSET`, or `FILE:OFFSET` where the log has several parts. */
export function parsePosition(input: Input, text: string): LogPosition {
  const [, file, offset] = /^(?:(.+):)?(\d+)$/s.exec(text.trim()) ?? [];
  if (offset === undefined) throw new Failure('usage', `"${text}" is not OFFSET or FILE:OFFSET.`);
  const { partNames, parts } = input;
  if (file === undefined && parts.length > 1) {
    const advice = `Write it as ${partNames.at(-1)}:${offset}, with one of: ${partNames.join(', ')}.`;
    throw new Failure('usage', 'This log has several parts, so an offset needs its file.', { advice });
  }
  const isNamed = ({ name }: OpenFile, part: number): boolean =>
    file === undefined || [basename(name), positionName(input, part)].includes(basename(file));
  const part = parts.findIndex(isNamed);
  if (part < 0) throw new Failure('usage', `${file} is not a part of this log.`);
  if (Number(offset) > parts[part].size)
    throw new Failure('usage', `${parts[part].name} ends before offset ${offset}.`);
  return { part, offset: Number(offset) };
}
