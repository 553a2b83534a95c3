import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { parsePartName } from '../aof/layout.js';
import { unlessSystemError } from '../io/disk.js';
import { backupsOf, peekJournal, lockScopeOf, type Backup } from './backups.js';
import { namesIn } from './journal.js';
import { linkedFiles } from './links.js';
import { keyFor } from './lock-scope.js';
import type { Input } from '../input/input.js';

/** Where data really lies, and so where its backups and its lock are. Without a name, all data in the folder. */
export interface DataLocation {
  folder: string;
  name?: string;
}

const locationOfFile = (realPath: string): Required<DataLocation> => ({
  folder: dirname(realPath),
  name: basename(realPath),
});

/** A manifest stays with its parts; a single file is followed to where it is. */
export function locationOf({ layout, folder, path }: Input): Required<DataLocation> {
  return layout
    ? { folder: fs.realpathSync(folder.path), name: layout.manifestName }
    : locationOfFile(fs.realpathSync(path));
}

const holdsParts = (folder: string): boolean =>
  unlessSystemError(() => fs.readdirSync(folder), []).some(
    (name) => name.endsWith('.manifest') || parsePartName(name),
  );

/** Every location that a path may mean. It need not exist: a repair may have been cut short before making it. */
export function locationsOf(path: string): DataLocation[] {
  if (path === '-' || !fs.existsSync(dirname(path))) return [];
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) {
    const named = { folder: fs.realpathSync(dirname(path)), name: basename(path) };
    return stats?.isFile() && fs.lstatSync(path).isSymbolicLink()
      ? [named, locationOfFile(fs.realpathSync(path))]
      : [named];
  }
  const folder = fs.realpathSync(path);
  // A folder that is itself a multi-part AOF is what was meant, whatever copies lie below it.
  const entries = holdsParts(folder) ? [] : fs.readdirSync(folder, { withFileTypes: true });
  const below = entries
    .filter((entry) => !entry.isFile() && !entry.name.startsWith('.') && holdsParts(join(folder, entry.name)))
    .map(({ name }) => ({ folder: fs.realpathSync(join(folder, name)) }));
  return [{ folder }, ...below, ...linkedFiles(folder).map(locationOfFile)];
}

/** A manifest and its parts share this, so that a repair of one part meets a repair of the whole. */
export const datasetNameOf = (name: string): string =>
  parsePartName(name)?.prefix ?? name.replace(/\.manifest$/, '');

export const keyOfFile = (name: string): string => keyFor(datasetNameOf(name));

export function concerns(backup: Backup, { name }: DataLocation): boolean {
  if (name === undefined) return true;
  const journal = peekJournal(backup);
  if (journal && [journal.subject, ...namesIn(journal)].includes(name)) return true;
  // A manifest stands for its parts, and a backup without a journal has only its key to go by.
  return (!journal || name.endsWith('.manifest')) && lockScopeOf(backup).key === keyOfFile(name);
}

/** The backups in a folder that pass a test, the latest first. Those closed to this user are left out. */
export function backupsIn(
  folder: string,
  backupDir: string | undefined,
  passes: (backup: Backup) => boolean,
): Backup[] {
  return unlessSystemError(() => backupsOf(folder, backupDir), []).filter((backup) =>
    unlessSystemError(() => passes(backup), false),
  );
}
