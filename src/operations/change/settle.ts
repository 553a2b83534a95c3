import { join } from 'node:path';
import { finding, type Finding } from '../../model/finding.js';
import { discard, mark, removeStagedFiles } from '../../repair/backup-writer.js';
import { isLeftover, isUnfinished, readJournal, siteOf, stateOf, type Backup } from '../../repair/backups.js';
import { inspect } from '../../repair/inspect.js';
import { changeInWords, namesIn } from '../../repair/journal.js';
import { withLock } from '../../repair/lock.js';
import { restore } from '../../repair/restore.js';
import type { Site } from '../../repair/site.js';
import { guardAgainstWriters } from './guards.js';
import { backupsIn } from './places.js';
import type { ChangeOptions } from './proposal.js';

function settle(backup: Backup, options: ChangeOptions): Finding {
  const journal = readJournal(backup);
  const change = changeInWords(journal);
  const interrupted = `${stateOf(backup) === 'reverting' ? `The revert of ${change}` : change} was interrupted`;
  const inspection = inspect(backup, journal, options.progress);
  const { conflict, states } = inspection;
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
  if (states.some((state) => state !== 'before')) guardAgainstWriters(paths, options);
  restore(inspection, options.progress);
  return finding('repair-interrupted', `${interrupted}. The files were put back as they were before it.`, {
    file: join(backup.folder, journal.subject),
  });
}

const backupsAt = (
  { folder, key }: Site,
  { backupDir }: ChangeOptions,
  passes: (backup: Backup) => boolean,
): Backup[] => backupsIn(folder, backupDir, (backup) => siteOf(backup).key === key && passes(backup));

/** The caller holds the lock, so no running repair can still be filling these. */
export function discardLeftovers(site: Site, options: ChangeOptions): void {
  for (const backup of backupsAt(site, options, isLeftover)) discard(backup);
}

/** Locks a dataset, takes back its unfinished changes, and runs `work` with the warnings about them. */
export function lockAndSettle<T>(
  site: Site,
  options: ChangeOptions,
  work: (settled: Finding[]) => T,
): Promise<T> {
  return withLock(site, () => {
    discardLeftovers(site, options);
    return work(backupsAt(site, options, isUnfinished).map((backup) => settle(backup, options)));
  });
}
