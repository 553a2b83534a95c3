import { statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { diskFolder, virtualFolder, type Folder, type OpenFile, type Resources } from '../io/folder.js';
import { Failure } from '../model/finding.js';
import { plainName, type Candidate } from './candidates.js';
import type { ReadingRequest } from './reading.js';
import { kindOfFile } from './sniff.js';

export function loneFile(file: OpenFile, name: string): Candidate {
  return { kind: kindOfFile(file, name), folder: virtualFolder(file.name, new Map([[name, file]])), name };
}

async function fromPipe(path: string, resources: Resources, request: ReadingRequest): Promise<Candidate> {
  const { contentOfPipe } = await import('./content.js');
  return loneFile(await contentOfPipe(path, resources, request), '-');
}

/** What a path on the command line points at: a folder to search, or one file. */
export async function locate(
  path: string,
  resources: Resources,
  request: ReadingRequest = {},
): Promise<Folder | Candidate> {
  if (path === '-') return fromPipe(path, resources, request);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory()) return diskFolder(path, resources);
  if (stats?.isFIFO() || stats?.isSocket()) return fromPipe(path, resources, request);
  const [folder, name] = [diskFolder(dirname(path), resources), basename(path)];
  if (stats?.isFile()) {
    const kind = kindOfFile(folder.open(name), name);
    const isPackedManifest = kind === 'archive' && plainName(name).endsWith('.manifest');
    return isPackedManifest ? { kind: 'manifest', folder, name: plainName(name) } : { kind, folder, name };
  }
  if (stats)
    throw new Failure('input-wrong-kind', `${path} is not a file, a folder or a pipe.`, { file: path });
  const partsRemain =
    name.endsWith('.manifest') &&
    statSync(folder.path, { throwIfNoEntry: false })?.isDirectory() &&
    folder.list().files.some((file) => file.startsWith(name.slice(0, -'manifest'.length)));
  if (partsRemain) return { kind: 'manifest', folder, name };
  throw new Failure('input-missing', `${path} does not exist.`, { file: path });
}
