import { basename, join } from 'node:path';
import { readLayout } from '../aof/layout.js';
import { loadedEntries } from '../aof/manifest.js';
import { findOmission } from '../aof/omitted-parts.js';
import { diskFolder, Resources, type Folder, type OpenFile } from '../io/folder.js';
import { CannotGoBack, isEmpty, withProperties } from '../io/source.js';
import type { LogPosition } from '../model/command.js';
import {
  Exit,
  Failure,
  finding,
  FINDING_CODES,
  type Finding,
  type FindingDetails,
} from '../model/finding.js';
import { dataFolderCandidates, logAwaitingUpgrade, pathOf, type Candidate } from './candidates.js';
import { choose, type Choice, type Wanted } from './choose.js';
import { defaultConfig, type ServerConfig } from './config/config.js';
import { locate } from './locate.js';
import type { Input } from './opened.js';
import { serverConfigOf, type InputOptions } from './options.js';
import type { ReadingRequest } from './reading.js';
import { shadowedSnapshot } from './shadowed.js';
import { needsUnpacking, unwrap } from './unwrap.js';
import { writerHint } from './writer.js';

export type { Input, InputOptions };

export type InputRequest = InputOptions & Wanted & ReadingRequest;

export const filePathIn = (folder: Folder, name: string): string => pathOf({ kind: 'unknown', folder, name });

/** Every file that is opened in it tells a decoder what its commands are called. */
function withRenamedCommands(folder: Folder, { renames }: ServerConfig): Folder {
  return renames.length === 0
    ? folder
    : { ...folder, open: (name) => withProperties(folder.open(name), { renames }) };
}

/** `origin` is the archive or the pipe that the candidate came out of. */
export function openCandidate(candidate: Candidate, origin: string, config = defaultConfig()): Input {
  const { kind, name } = candidate;
  const folder = withRenamedCommands(candidate.folder, config);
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
    files: folder.onDisk ? onDisk : (candidate.packedFiles ?? (origin === '-' ? [] : [origin])),
    config,
    writer: null,
    warnings: [],
  };
}

/** The dataset that a path stands for, before anything is unpacked. */
async function find(
  path: string,
  wanted: InputRequest,
  config: ServerConfig,
  resources: Resources,
): Promise<Choice> {
  const found = await locate(path, resources, wanted);
  const choice =
    'kind' in found
      ? { taken: found, warnings: [] }
      : choose(dataFolderCandidates(found, config.settings), path, wanted, config);
  if (!choice.taken.folder.onDisk) return choice;
  const dataFolder = diskFolder(join(choice.taken.folder.path, '..'), resources);
  const name = logAwaitingUpgrade(choice.taken, dataFolder);
  return name === null ? choice : { ...choice, taken: { kind: 'log', folder: dataFolder, name } };
}

/** The warnings about an input that was opened from `found`, which held `inside`. */
export function warningsAbout(
  input: Input,
  found: Candidate,
  inside: Candidate[],
  resources: Resources,
): Finding[] {
  return [...needsUnpacking(found, input), ...shadowedSnapshot(input, inside, resources)];
}

async function openInput(path: string, request: InputRequest, resources: Resources): Promise<Input> {
  const config = serverConfigOf(request);
  const { taken: found, warnings } = await find(path, request, config, resources);
  const origin = found.folder.onDisk ? pathOf(found) : path;
  const inside = await unwrap(found, resources, {
    reading: request.reading,
    searchesAll: request.searchesAll,
    onWarning: (warning) => warnings.push(warning),
  });
  if (inside.length === 0)
    throw new Failure(
      'input-missing',
      `There is no AOF or snapshot in ${origin}.`,
      { file: origin },
      warnings,
    );
  const chosen =
    inside.length === 1 ? { taken: inside[0], warnings: [] } : choose(inside, origin, request, config);
  const input = openCandidate(chosen.taken, origin, config);
  input.warnings.push(...warnings, ...chosen.warnings, ...warningsAbout(input, found, inside, resources));
  input.writer = writerHint(input, request.writer, inside, resources);
  for (const warning of input.warnings) request.onWarning?.(warning);
  return input;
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
function requireAllParts({ kind, path, operand, layout }: Input): void {
  const details: FindingDetails = { file: path, remedy: { kind: 'check', of: 'log', operand } };
  if (kind === 'unknown')
    throw new Failure('input-damaged', `${path} is not an RDB or AOF file.`, { file: path });
  if (layout?.problem)
    throw new Failure('input-damaged', `${path} is invalid: ${layout.problem.reason}.`, details);
  const [missing] = layout?.missing ?? [];
  if (missing)
    throw new Failure('input-damaged', `${path} names ${missing.name}, which is missing.`, details);
}

const isVerdictOnBytes = (failure: Failure): boolean =>
  ['archive-damaged', 'format-unknown'].includes(failure.code) ||
  (failure instanceof CannotGoBack && FINDING_CODES[failure.code] === Exit.no);

/** A job reads what a server would load, which is not all the data if the manifest has lost a line. */
function omittedParts({ folder, layout, operand }: Input): Finding[] {
  const omitted = (layout && findOmission(folder, layout))?.parts ?? [];
  return omitted.map(({ name }) =>
    finding('manifest-orphan-part', `${name} was not read: the manifest seems to have lost its line.`, {
      file: filePathIn(folder, name),
      remedy: { kind: 'check', of: 'log', operand },
    }),
  );
}

/** To a job that gives no verdict on its input, a damaged archive is exit 2. */
export async function asDamagedInput<T>(path: string, job: Promise<T>): Promise<T> {
  try {
    return await job;
  } catch (error) {
    if (!(error instanceof Failure) || !isVerdictOnBytes(error)) throw error;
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
    for (const warning of omittedParts(input)) request.onWarning?.(warning);
    // An empty log is a dataset with no keys; an empty snapshot is a backup that failed.
    if (input.kind === 'snapshot' && isEmpty(input.parts[0])) {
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
