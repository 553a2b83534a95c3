import fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { exists, fileIdentity, unlessSystemError } from '../io/disk.js';
import { readRange, withFile } from '../io/source.js';
import { Failure } from '../model/finding.js';
import { invalidJournal, parseJournal, type Journal } from './journal.js';
import type { LockScope } from './lock-scope.js';

// Finds and reads backups. Every check imports this, so it stays light and writes nothing.

export const BACKUPS_FOLDER = '.kvtool-backups';
export const JOURNAL_FILE = 'journal.json';
/** The sequence number, the time, and the dataset's key with a few random letters. */
const BACKUP_ID = /^\d{4,15}-\d{8}T\d{6}Z-([0-9a-f]{8})[a-z0-9]*$/;
const LARGEST_JOURNAL = 64 << 20;
const LONGEST_POINTER = 4096;

/** An empty file in a backup that says how far it has come. Until there is one, the change is under way. */
export type Marker = 'done' | 'reverting' | 'abandoned';
const MARKERS: Marker[] = ['done', 'reverting', 'abandoned'];

/** `staging` has no journal yet, so the data is untouched. `unreachable` has a pointer that leads nowhere. */
export type BackupState = Marker | 'staging' | 'changing' | 'unreachable';

export interface Backup {
  id: string;
  /** The folder of the data that it is for. */
  folder: string;
  path: string;
}

export const lockScopeOf = ({ folder, id }: Backup): LockScope => ({
  folder,
  key: BACKUP_ID.exec(id)?.[1] ?? '',
});

export const sequenceOf = (id: string): number => parseInt(id, 10);

/** Where a backup lies by default. If it lies elsewhere, this is a file that holds its path. */
export const homeOf = ({ folder, id }: Pick<Backup, 'folder' | 'id'>): string =>
  join(folder, BACKUPS_FOLDER, id);

const readText = (path: string, limit: number): string =>
  withFile(path, (source) => readRange(source, 0, limit).toString());

export const isOrdinaryFile = (path: string): boolean =>
  fs.statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

export function backupIdsIn(folder: string): string[] {
  const isFolder = fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory();
  return isFolder ? fs.readdirSync(folder).filter((name) => BACKUP_ID.test(name)) : [];
}

export function stateOf({ path }: Backup): BackupState {
  if (!fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return 'unreachable';
  const names = fs.readdirSync(path);
  return (
    MARKERS.find((name) => names.includes(name)) ?? (names.includes(JOURNAL_FILE) ? 'changing' : 'staging')
  );
}

/** Nothing of it is left to do or to take back: it was cut short before its first change or after its last. */
export const isDiscardable = (backup: Backup): boolean =>
  ['staging', 'reverting'].includes(stateOf(backup)) && !exists(join(backup.path, JOURNAL_FILE));

export const isUnfinished = (backup: Backup): boolean =>
  ['changing', 'reverting'].includes(stateOf(backup)) && !isDiscardable(backup);

export function readJournal(backup: Backup): Journal {
  if (stateOf(backup) === 'unreachable') {
    throw new Failure('journal-invalid', `The backup was saved to ${backup.path}, which is not there.`, {
      file: homeOf(backup),
      remedy: { kind: 'find-backup', id: backup.id, pointer: homeOf(backup) },
    });
  }
  const path = join(backup.path, JOURNAL_FILE);
  if (!isOrdinaryFile(path)) throw invalidJournal(backup.path, 'its journal is missing');
  return parseJournal(readText(path, LARGEST_JOURNAL), backup.path);
}

/** The journal, for a caller that only sorts backups out and leaves errors to whoever uses one. */
export function peekJournal(backup: Backup): Journal | undefined {
  try {
    return unlessSystemError(() => readJournal(backup), undefined);
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

const isSameFolder = (a: string, b: string): boolean =>
  unlessSystemError(() => fileIdentity(a) === fileIdentity(b), false);

function followPointer(folder: string, id: string, backupDir: string | undefined): Backup[] {
  const home = homeOf({ folder, id });
  if (!isOrdinaryFile(home)) return [{ id, folder, path: home }];
  // Only the folder is taken from a pointer, so that it cannot lead to anything but a backup.
  const recorded = dirname(readText(home, LONGEST_POINTER).replace(/\n$|\0/g, ''));
  const isMoved = backupDir !== undefined && exists(join(backupDir, id));
  const backup = { id, folder, path: resolve(folder, isMoved ? resolve(backupDir) : recorded, id) };
  // A copy of a data folder has its pointers too, but must not use up the original's backups.
  const madeIn = peekJournal(backup)?.folder ?? folder;
  const isCopy = !isSameFolder(madeIn, folder) && fs.existsSync(homeOf({ folder: madeIn, id }));
  return isCopy ? [] : [backup];
}

/** The backups of the data in a folder, the latest first. */
export function backupsOf(folder: string, backupDir?: string): Backup[] {
  const ids = backupIdsIn(join(folder, BACKUPS_FOLDER));
  const listed = ids.flatMap((id) => followPointer(folder, id, backupDir));
  // On a full disk there was no room for a pointer.
  const unlisted = (backupDir === undefined ? [] : backupIdsIn(backupDir).map((id) => resolve(backupDir, id)))
    .map((path) => ({ id: basename(path), folder, path }))
    .filter((backup) => !ids.includes(backup.id) && isSameFolder(peekJournal(backup)?.folder ?? '', folder));
  return [...listed, ...unlisted].sort(
    (a, b) => sequenceOf(b.id) - sequenceOf(a.id) || (a.id < b.id ? 1 : -1),
  );
}
