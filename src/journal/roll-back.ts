import { join } from 'node:path';
import { uninterrupted } from '../io/interrupt.js';
import { finding, type Finding } from '../model/finding.js';
import { discard, mark, removeStagedFiles } from './backup-writer.js';
import { isDiscardable, isUnfinished, readJournal, lockScopeOf, stateOf, type Backup } from './backups.js';
import { compareWithJournal } from './comparison.js';
import { changeInWords, namesIn } from './journal.js';
import { withLock } from './lock.js';
import { restore } from './restore.js';
import type { LockScope } from './lock-scope.js';
import { guardUnused } from './guards.js';
import { backupsIn } from './locations.js';
import type { JournalOptions } from './plan.js';

function rollBack(backup: Backup, options: JournalOptions): Finding {
  const journal = readJournal(backup);
  const change = changeInWords(journal);
  const interrupted = `${stateOf(backup) === 'reverting' ? `The revert of ${change}` : change} was interrupted`;
  const comparison = compareWithJournal(backup, journal, options.progress);
  const { conflict, states } = comparison;
  if (conflict) {
    // Most likely a server has run since. Its writes are worth more than a tidy rollback.
    removeStagedFiles(backup);
    mark(backup, 'abandoned');
    const message = `${interrupted}, and since then ${conflict.path} ${conflict.how}. The files are left as they are.`;
    return finding('repair-interrupted', message, {
      file: backup.path,
      advice: 'What it had removed is kept in that folder.',
    });
  }
  const paths = namesIn(journal).map((name) => join(backup.folder, name));
  if (states.some((state) => state !== 'before')) guardUnused(paths, options);
  uninterrupted(() => restore(comparison, options.progress));
  return finding('repair-interrupted', `${interrupted}. The files were put back as they were before it.`, {
    file: join(backup.folder, journal.subject),
  });
}

const backupsAt = (
  { folder, key }: LockScope,
  { backupDir }: JournalOptions,
  passes: (backup: Backup) => boolean,
): Backup[] => backupsIn(folder, backupDir, (backup) => lockScopeOf(backup).key === key && passes(backup));

/** The caller holds the lock, so no running repair can still be filling these. */
export function discardUnneeded(scope: LockScope, options: JournalOptions): void {
  for (const backup of backupsAt(scope, options, isDiscardable)) discard(backup);
}

/** Locks a dataset, takes back its unfinished changes, and runs `work` with the warnings about them. */
export function lockAndRollBack<T>(
  scope: LockScope,
  options: JournalOptions,
  work: (rolledBack: Finding[]) => T,
): Promise<T> {
  return withLock(scope, () => {
    discardUnneeded(scope, options);
    return work(backupsAt(scope, options, isUnfinished).map((backup) => rollBack(backup, options)));
  });
}
