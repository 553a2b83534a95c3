import { basename, join } from 'node:path';
import { readLayout } from '../aof/layout.js';
import { allFiles, isBackup, pathOf, type Candidate } from '../input/candidates.js';
import { kindOfFile, type FileKind } from '../input/sniff.js';
import { unlessSystemError } from '../io/disk.js';
import { diskFolder, type Folder, type Resources } from '../io/folder.js';
import { withFile } from '../io/source.js';
import { serverPaths, type Place } from './setup.js';

/**
 * `snapshot` and `log` stand under the server's own names. `history` and `orphan` are parts that its manifest does
 * not load. `copy` is any other dataset, and `backup` is the data as it was before a change by kvtool.
 */
export type DatasetRole = 'snapshot' | 'log' | 'history' | 'orphan' | 'temporary' | 'copy' | 'backup';

export interface FolderEntry {
  role: DatasetRole;
  candidate: Candidate;
}

/** Deep enough for a log's folder that was copied into itself. */
const LEVELS_SEARCHED = 2;

const withDepth = (folder: Folder, levels: number): Folder => ({
  ...folder,
  list: () => ({ ...folder.list(), ...(levels === 0 && { folders: [] }) }),
  child: (name) => withDepth(folder.child(name), levels - 1),
});

const kindAt = (folder: Folder, name: string): FileKind =>
  unlessSystemError(() => withFile(join(folder.path, name), (file) => kindOfFile(file, name)), 'unknown');

const has = (folder: Folder, name: string): boolean => unlessSystemError(() => folder.has(name), false);

/** A server takes these files for what their names say. A log under the snapshot's name is still read as one. */
function ownFiles({ config: { settings } }: Place, folder: Folder): FolderEntry[] {
  const roles = [
    ['snapshot', settings.dbfilename],
    ['log', settings.appendfilename],
  ] as const;
  return roles
    .filter(([, name]) => has(folder, name))
    .map(([role, name]) => {
      const kind = kindAt(folder, name);
      return { role, candidate: { kind: kind === 'archive' || kind === 'log' ? kind : role, folder, name } };
    });
}

function unloadedParts(folder: Folder, manifestName: string): FolderEntry[] {
  const layout = has(folder, manifestName)
    ? unlessSystemError(() => readLayout(folder, manifestName), null)
    : null;
  if (!layout || layout.problem) return [];
  const entry = (role: DatasetRole, name: string): FolderEntry => ({
    role,
    candidate: { kind: 'log', folder, name },
  });
  const history = layout.entries.filter(({ type, name }) => type === 'h' && folder.has(name));
  return [
    ...history.map(({ name }) => entry('history', name)),
    ...layout.unlisted.map(({ name }) => entry('orphan', name)),
  ];
}

function temporaryFiles(folder: Folder): FolderEntry[] {
  return unlessSystemError(() => folder.list().files, [])
    .filter((name) => name.startsWith('temp-'))
    .map((name): FolderEntry => ({
      role: 'temporary',
      candidate: { kind: kindAt(folder, name), folder, name },
    }))
    .filter(
      ({ candidate: { kind, name } }) => kind === 'snapshot' || kind === 'log' || name.endsWith('.incr'),
    );
}

/** Everything in a data folder that may hold data, the server's own files first. */
export function entriesOf(setup: Place, resources: Resources): FolderEntry[] {
  const { manifest, logFolder } = serverPaths(setup);
  const [top, logs] = [diskFolder(setup.folder, resources), diskFolder(logFolder, resources)];
  const found = unlessSystemError(
    () => allFiles(withDepth(top, LEVELS_SEARCHED), { onUnreadable: () => {} }),
    [],
  );
  // With an upgrade half done, the manifest is not among them: it stands for the single file.
  const others = found.filter(isBackup).map((candidate): FolderEntry => {
    const path = pathOf(candidate);
    return { role: path === manifest ? 'log' : 'copy', candidate };
  });
  const all = [
    ...ownFiles(setup, top),
    ...others.filter(({ role }) => role === 'log'),
    ...unloadedParts(logs, basename(manifest)),
    ...[top, logs].flatMap(temporaryFiles),
    ...others,
  ];
  const paths = all.map(({ candidate }) => pathOf(candidate));
  return all.filter((_, index) => paths.indexOf(paths[index]) === index);
}
