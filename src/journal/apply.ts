import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { accessOf, isOutOfSpace } from '../io/disk.js';
import { noteCommitted, stopIfRequested, uninterrupted } from '../io/interrupt.js';
import { Failure, systemErrorCode } from '../model/finding.js';
import type { Progress } from '../model/report.js';
import { createBackup, discard, mark, nextBackup, writeJournal } from './backup-writer.js';
import type { Backup } from './backups.js';
import { compareWithJournal } from './comparison.js';
import { JOURNAL_VERSION, type Journal } from './journal.js';
import type { Change } from '../io/edits.js';
import { LeftUnfinished, restore } from './restore.js';
import { needingDiskSpace, NoDiskSpace } from './disk-space.js';
import type { LockScope } from './lock-scope.js';
import { stage, type StagedStep } from './stage.js';

// How the journal makes a change that survives a crash and can be reverted:
// 1. Save the bytes that it removes into a backup folder, and build new files under hidden names. Then write
//    the journal, which holds each file's size and hash before and after. All of it is synced.
// 2. Change the files one at a time, syncing each.
// 3. Check the result, and mark the backup done.
// A failure in 1 leaves the data untouched. One in 2 or 3 takes the change back, now or in the next run: a journal
// with no marker means an unfinished change, and its hashes tell which files are already changed (comparison.ts).
// `restore` puts those back, as it does for a revert.

export interface PendingChange extends LockScope, Pick<Journal, 'command' | 'subject' | 'multiPart'> {
  changes: Change[];
  /** The names of the dataset's files that exist, the most typical first. */
  names: string[];
  backupDir?: string;
  progress?: Progress;
  /** Throws to refuse, at the last moment before the data is touched. */
  guard(): void;
  /** Throws to have the change taken back. */
  recheck(): void;
}

/** At no moment may a manifest name a part that is not there, or lead past a cut into later parts. */
function inSafeOrder({ changes, subject }: PendingChange): Change[] {
  const rank = ({ kind, name }: Change): number =>
    name === subject ? 1 : { create: 0, edit: 2, remove: 3 }[kind];
  return changes.toSorted((a, b) => rank(a) - rank(b));
}

function prepare(job: PendingChange, backup: Backup): { journal: Journal; staged: StagedStep[] } {
  const { command, folder, subject, multiPart, names, progress } = job;
  const access = accessOf(join(folder, names[0]));
  const witnesses = names
    .filter((name) => !job.changes.some((change) => change.name === name))
    .map((name) => ({ name, size: fs.statSync(join(folder, name)).size }));
  needingDiskSpace('backup', dirname(backup.path), 0, () => createBackup(backup, access));
  const staged = inSafeOrder(job).map((change, index) =>
    stage(change, { backup, index, access, isManifest: multiPart && change.name === subject, progress }),
  );
  const steps = staged.map(({ step }) => step);
  const time = Date.now();
  const journal: Journal = {
    version: JOURNAL_VERSION,
    time,
    command,
    folder,
    subject,
    multiPart,
    steps,
    witnesses,
  };
  needingDiskSpace('backup', dirname(backup.path), 0, () => writeJournal(backup, access, journal));
  return { journal, staged };
}

function takeBack(backup: Backup, journal: Journal, progress?: Progress): void {
  try {
    const comparison = compareWithJournal(backup, journal, progress);
    const { conflict } = comparison;
    if (conflict) throw new Failure('io-error', `something else wrote ${conflict.path} meanwhile`);
    restore(comparison, progress);
  } catch (error) {
    throw error instanceof LeftUnfinished ? error : new LeftUnfinished(backup, error);
  }
}

/** An error of the system, once the data is known to be as it was. */
export function leftUntouched(error: unknown, folder: string): unknown {
  const code = systemErrorCode(error);
  if (code === undefined) return error;
  if (isOutOfSpace(error)) return new NoDiskSpace('data', folder, 0);
  const obstacle = ['EACCES', 'EPERM', 'EROFS', 'EBUSY'].includes(code) ? 'no-access' : 'disk-fault';
  return new Failure('io-error', `${(error as Error).message}. Nothing was changed.`, {
    file: folder,
    remedy: { kind: 'write-elsewhere', obstacle },
  });
}

/** Makes the changes, or leaves the files as they were. The caller holds the dataset's lock. */
export function applyChanges(job: PendingChange): Backup {
  const backup = nextBackup(job, job.backupDir);
  let journal: Journal | undefined;
  try {
    const prepared = prepare(job, backup);
    job.guard();
    stopIfRequested();
    journal = prepared.journal;
    for (const step of prepared.staged) step.commit();
    job.recheck();
    stopIfRequested();
    needingDiskSpace('backup', dirname(backup.path), 0, () => mark(backup, 'done'));
    noteCommitted();
    return backup;
  } catch (error) {
    uninterrupted(() => (journal ? takeBack(backup, journal, job.progress) : discard(backup)));
    throw leftUntouched(error, job.folder);
  }
}
