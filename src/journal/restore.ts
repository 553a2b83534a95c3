import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { accessOf, changeFile, exists, syncFolder, unlessSystemError, writeContent } from '../io/disk.js';
import { Interrupted, stopIfRequested, uninterrupted } from '../io/interrupt.js';
import { Failure, toFailure } from '../model/finding.js';
import type { Progress } from '../model/report.js';
import { discard, mark, removeStagedFiles, stagedPath } from './backup-writer.js';
import { stateOf, type Backup } from './backups.js';
import {
  compareWithJournal,
  originalContent,
  removedFilePath,
  verifyBackup,
  type JournalComparison,
} from './comparison.js';
import type { EditStep, RemoveStep, Step } from './journal.js';
import { tryHardLink } from './links.js';
import { needingDiskSpace, NoDiskSpace } from './disk-space.js';
import { withUndoEdits } from './saved.js';
import { renameDurably, stageFile, unlinkDurably } from './stage.js';

// One piece of code takes a change back: for `revert`, after a failure, and after a crash. It can be
// stopped anywhere and run again.

type Undo = () => void;

function undoInPlace(backup: Backup, step: EditStep, index: number, path: string): void {
  if (step.method === 'append') return changeFile(path, 'r+', (fd) => fs.ftruncateSync(fd, step.before.size));
  const growth = Math.max(0, step.before.size - fs.statSync(path).size);
  const write = (fd: number): void => {
    try {
      withUndoEdits(backup.path, index, step, ([{ offset, insert }]) =>
        writeContent(fd, (out) => insert && out.copy(insert), offset),
      );
    } catch (error) {
      // Half an end is neither the old file nor the new one, and it keeps the disk full.
      unlessSystemError(() => fs.ftruncateSync(fd, step.after.size), undefined);
      throw error;
    }
  };
  needingDiskSpace('data', dirname(path), growth, () => changeFile(path, 'r+', write));
}

function stageReturn(backup: Backup, step: RemoveStep, index: number, progress?: Progress): Undo {
  const path = join(backup.folder, step.name);
  const [saved, staged] = [removedFilePath(backup, step, index), stagedPath(backup, index, path)];
  const [now, { access }] = [accessOf(saved), step];
  const isAsItWas = now.mode === access.mode && now.uid === access.uid && now.gid === access.gid;
  if (step.linkTarget !== undefined) fs.symlinkSync(step.linkTarget, staged);
  else if (!isAsItWas || !tryHardLink(saved, staged))
    stageFile(staged, access, step.before.size, originalContent(backup, step, index, 0, progress));
  return () => renameDurably(staged, path);
}

function stageUndo(backup: Backup, step: Step, index: number, progress?: Progress): Undo {
  if (step.method === 'create') return () => unlinkDurably(join(backup.folder, step.name));
  if (step.method === 'remove') return stageReturn(backup, step, index, progress);
  const path = fs.realpathSync(join(backup.folder, step.name));
  if (step.method !== 'replace') return () => undoInPlace(backup, step, index, path);
  const staged = stagedPath(backup, index, path);
  stageFile(staged, accessOf(path), step.before.size, originalContent(backup, step, index, 0, progress));
  return () => renameDurably(staged, path);
}

/** A run that was killed may have put a file back without syncing it. */
function syncAsFound(folder: string, name: string): void {
  if (!exists(join(folder, name))) return syncFolder(folder);
  const path = fs.realpathSync(join(folder, name));
  changeFile(path, 'r', () => {});
  for (const each of new Set([folder, dirname(path)])) syncFolder(each);
}

function stageUndos({ backup, journal, states }: JournalComparison, progress?: Progress): Undo[] {
  removeStagedFiles(backup);
  return journal.steps.map((step, index): Undo => {
    if (states[index] === 'before') return () => syncAsFound(backup.folder, step.name);
    return stageUndo(backup, step, index, progress);
  });
}

function putBack({ backup, journal }: JournalComparison, undos: Undo[], progress?: Progress): void {
  for (const undo of undos.toReversed()) undo();
  const unlike = compareWithJournal(backup, journal, progress).states.findIndex(
    (state) => state !== 'before',
  );
  if (unlike >= 0)
    throw new Failure('io-error', `${journal.steps[unlike].name} did not read back as it was written.`);
}

/** After a revert that failed: marks the change as done again, if no file has been put back yet. */
function keepChange({ backup, journal, states }: JournalComparison): boolean {
  return unlessSystemError(() => {
    if (compareWithJournal(backup, journal).states.join() !== states.join()) return false;
    for (const { name } of journal.steps) syncAsFound(backup.folder, name);
    mark(backup, 'done');
    return true;
  }, false);
}

/** Taking a change back failed, and the next run has to finish that. */
export class LeftUnfinished extends Failure {
  constructor(backup: Backup, cause: unknown) {
    const why = cause instanceof NoDiskSpace ? cause.shortage : toFailure(cause).message;
    super('io-error', `A change to the files in ${backup.folder} is only partly taken back. ${why}`, {
      file: backup.path,
      remedy: { kind: 'finish-revert', operand: backup.folder },
    });
    this.cause = cause;
  }
}

/**
 * Puts the old files back, checks them, and deletes the backup. There must be no conflict. `guard` throws to
 * refuse, at the last moment before the data is touched.
 */
export function restore(comparison: JournalComparison, progress?: Progress, guard?: () => void): void {
  const { backup } = comparison;
  verifyBackup(comparison, progress);
  const wasDone = stateOf(backup) === 'done';
  try {
    if (stateOf(backup) === 'changing') syncFolder(backup.path);
    else mark(backup, 'reverting');
    const undos = stageUndos(comparison, progress);
    guard?.();
    stopIfRequested();
    uninterrupted(() => putBack(comparison, undos, progress));
  } catch (error) {
    removeStagedFiles(backup);
    const staysDone = wasDone && uninterrupted(() => keepChange(comparison));
    // A signal comes before any file is touched, so a change that was unfinished is no worse off.
    throw staysDone || error instanceof Interrupted ? error : new LeftUnfinished(backup, error);
  }
  discard(backup);
}
