import { closeSync, openSync, statSync } from 'node:fs';
import { isatty } from 'node:tty';
import { basename, dirname } from 'node:path';
import { diskFolder, virtualFolder, type Folder, type OpenFile, type Resources } from '../io/folder.js';
import { pipeChunks } from '../io/pipe.js';
import { Failure } from '../model/finding.js';
import { plainName, type Candidate } from './candidates.js';
import { kindOfFile } from './sniff.js';

export function loneFile(file: OpenFile, name: string): Candidate {
  return { kind: kindOfFile(file, name), folder: virtualFolder(file.name, new Map([[name, file]])), name };
}

async function spoolPipe(path: string, resources: Resources): Promise<Candidate> {
  if (path === '-' && isatty(0)) throw new Failure('usage', '"-" reads standard input, which is a terminal.');
  const { spoolStream } = await import('../io/decompress.js');
  const name = path === '-' ? 'standard input' : path;
  const fd = path === '-' ? 0 : openSync(path, 'r');
  if (path !== '-') resources.own(() => closeSync(fd));
  const source = await spoolStream(name, resources, (sink) => {
    for (const chunk of pipeChunks(fd)) sink(chunk);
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
