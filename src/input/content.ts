import { closeSync, createReadStream, openSync } from 'node:fs';
import { isatty } from 'node:tty';
import { Spool } from '../io/disk.js';
import type { OpenFile, Resources } from '../io/folder.js';
import { withProperties } from '../io/source.js';
import { openPacked, openPipe } from '../io/stream/open.js';
import { isCommandLine } from '../io/thread.js';
import { packedFileTime, vcsHasChecksum, type Codec } from '../io/wrappers.js';
import { Failure } from '../model/finding.js';
import { prepare, requireBackupStart, type ReadingRequest } from './reading.js';

/** Where a compressed file lies. */
export interface Surroundings extends ReadingRequest {
  /** The size of the outermost archive around it, if there is one. */
  outerSize?: number;
  /** A manifest names it. */
  isPart?: boolean;
}

/** The content of a compressed file, in the form that the job needs. */
export async function contentOf(
  file: OpenFile,
  codec: Codec,
  resources: Resources,
  { reading, searchesAll, outerSize, isPart }: Surroundings,
): Promise<OpenFile> {
  const content = await openPacked(file, codec, resources, {
    outerSize: outerSize ?? file.size,
    isLazy: isPart || outerSize !== undefined,
    onHead: isPart || searchesAll ? undefined : requireBackupStart,
  });
  const vcs = codec === 'vcs' ? { vcs: { stored: file, hasChecksum: vcsHasChecksum(file) } } : {};
  const source = prepare({ ...content, source: withProperties(content.source, vcs) }, reading, isPart);
  return withProperties(source, { ...vcs, modifiedAt: packedFileTime(file, file.modifiedAt) });
}

/** A program may fill a named pipe from the event loop that calls the library, so that loop must not be blocked. */
async function copyOfPipe(path: string, resources: Resources): Promise<OpenFile> {
  const spool = new Spool();
  resources.own(() => spool.close());
  for await (const chunk of createReadStream(path)) spool.append(chunk as Buffer);
  return withProperties(spool.source(path, resources.progress), { modifiedAt: null });
}

/** What comes through a named pipe, or through standard input if `path` is "-". */
export async function contentOfPipe(
  path: string,
  resources: Resources,
  { reading, searchesAll }: ReadingRequest,
): Promise<OpenFile> {
  if (path === '-' && isatty(0)) throw new Failure('usage', '"-" reads standard input, which is a terminal.');
  if (path !== '-' && !isCommandLine()) return copyOfPipe(path, resources);
  const fd = path === '-' ? 0 : openSync(path, 'r');
  if (path !== '-') resources.own(() => closeSync(fd));
  const onHead = searchesAll ? undefined : requireBackupStart;
  const content = await openPipe(fd, path === '-' ? 'standard input' : path, resources, { onHead });
  const modifiedAt = content.source === content.start ? null : packedFileTime(content.start, null);
  return withProperties(prepare(content, reading), { modifiedAt });
}
