import { createReadStream, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { diskFolder, virtualFolder, type Folder, type OpenFile, type Resources } from '../io/folder.js';
import { foreignWrapperFailure, wrapperOf } from '../io/wrappers.js';
import { Failure } from '../model/finding.js';
import { allFiles, isBackup, pathOf, type Candidate } from './candidates.js';
import { kindOfFile } from './sniff.js';

const DEEPEST_NESTING = 4;

function loneFile(file: OpenFile, name: string): Candidate {
  return { kind: kindOfFile(file, name), folder: virtualFolder(file.name, new Map([[name, file]])), name };
}

async function spoolPipe(path: string, resources: Resources): Promise<Candidate> {
  if (path === '-' && process.stdin.isTTY)
    throw new Failure('usage', '"-" reads standard input, which is a terminal.');
  const { spoolStream } = await import('../io/decompress.js');
  const name = path === '-' ? 'standard input' : path;
  const source = await spoolStream(name, resources, async (sink) => {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) sink(chunk as Buffer);
  });
  return loneFile({ ...source, modifiedAt: null }, '-');
}

/** What a path on the command line points at: a folder to search, or one file. */
export async function locate(path: string, resources: Resources): Promise<Folder | Candidate> {
  if (path === '-') return spoolPipe(path, resources);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory()) return diskFolder(path, resources);
  if (stats?.isFIFO() || stats?.isSocket()) return spoolPipe(path, resources);
  const [folder, name] = [diskFolder(dirname(path), resources), basename(path)];
  if (stats?.isFile()) return { kind: kindOfFile(folder.open(name), name), folder, name };
  if (stats)
    throw new Failure('input-wrong-kind', `${path} is not a file, a folder or a pipe.`, { file: path });
  const partsRemain =
    name.endsWith('.manifest') &&
    statSync(folder.path, { throwIfNoEntry: false })?.isDirectory() &&
    folder.list().files.some((file) => file.startsWith(name.slice(0, -'manifest'.length)));
  if (partsRemain) return { kind: 'manifest', folder, name };
  throw new Failure('input-missing', `${path} does not exist.`, { file: path });
}

export interface Unwrapping {
  /** Hears of an archive inside another that cannot be opened, instead of that ending the job. */
  onFailure?: (path: string, error: unknown) => void;
  /** How many archives lie around this one, and the size of the outermost. */
  depth?: number;
  size?: number;
}

/** Takes off gzip, zstd and tar, and returns what is inside. `command` is only for advice. */
export async function unwrap(
  candidate: Candidate,
  command: string,
  resources: Resources,
  outer: Unwrapping = {},
): Promise<Candidate[]> {
  if (candidate.kind !== 'archive') return [candidate];
  const file = candidate.folder.open(candidate.name);
  const wrapper = wrapperOf(file);
  if (wrapper === 'foreign')
    throw foreignWrapperFailure(file, candidate.name === '-' ? '-' : pathOf(candidate), command);
  const nesting = { ...outer, depth: (outer.depth ?? 0) + 1, size: outer.size ?? file.size };
  if (nesting.depth > DEEPEST_NESTING) {
    throw new Failure('limit-exceeded', `${file.name} nests more than ${DEEPEST_NESTING} archives.`, {
      file: file.name,
    });
  }
  let inside: Candidate[];
  if (wrapper === 'gzip' || wrapper === 'zstd') {
    const { decompress, packedFileTime } = await import('../io/decompress.js');
    const source = await decompress(file, wrapper, nesting.size, resources);
    inside = [loneFile({ ...source, modifiedAt: packedFileTime(file, wrapper) }, candidate.name)];
  } else {
    const { indexTar } = await import('../io/tar.js');
    inside = allFiles(virtualFolder(file.name, indexTar(file))).filter(isBackup);
  }
  const unwrapped: Candidate[] = [];
  for (const inner of inside) {
    try {
      unwrapped.push(...(await unwrap(inner, command, resources, nesting)));
    } catch (error) {
      if (!outer.onFailure) throw error;
      outer.onFailure(pathOf(inner), error);
    }
  }
  return unwrapped;
}
