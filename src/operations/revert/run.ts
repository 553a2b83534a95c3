import fs from 'node:fs';
import { join } from 'node:path';
import { stampOf } from '../../io/folder.js';
import { guardOutput } from '../../io/publish.js';
import { Exit, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { kvtoolCommand } from '../../model/text.js';
import { leftUntouched } from '../../journal/apply.js';
import {
  backupsOf,
  isLeftover,
  peekJournal,
  readJournal,
  lockScopeOf,
  type Backup,
} from '../../journal/backups.js';
import { compareWithJournal, verifyBackup, type JournalComparison } from '../../journal/comparison.js';
import { changeInWords, namesIn } from '../../journal/journal.js';
import { withLock } from '../../journal/lock.js';
import { restore } from '../../journal/restore.js';
import { unusedName } from '../../journal/copy.js';
import {
  changedMeanwhile,
  guardAgainstWriters,
  guardWritable,
  obtainConsent,
  warnOfWriters,
} from '../../journal/guards.js';
import { rollBackInterrupted } from '../../journal/interrupted.js';
import { concerns, locationsOf } from '../../journal/locations.js';
import type { ChangeOptions } from '../shared/change/proposal.js';
import { dryRunReport, isRefusal, refusalReport, type Invocation } from '../shared/change/refusal.js';
import { discardLeftovers } from '../../journal/roll-back.js';
import { copyOriginal } from './original.js';
import { planReport, type RevertResult } from './present.js';

/** Within a folder the sequence numbers decide, since clocks jump. Between folders only the time can. */
function latestBackup(path: string, { backupDir }: ChangeOptions): Backup | undefined {
  const timeOf = (backup: Backup): number => peekJournal(backup)?.time ?? Number.MAX_SAFE_INTEGER;
  return locationsOf(path)
    .flatMap(
      (place) =>
        backupsOf(place.folder, backupDir).find((each) => !isLeftover(each) && concerns(each, place)) ?? [],
    )
    .sort((a, b) => timeOf(b) - timeOf(a))
    .at(0);
}

async function nothingToRevert(path: string, options: ChangeOptions): Promise<Report<RevertResult>> {
  if (path === '-') throw new Failure('usage', 'revert needs the path of the files that were changed.');
  if (!fs.existsSync(path) && !(path.endsWith('.manifest') && locationsOf(path).length > 0))
    throw new Failure('input-missing', `${path} does not exist.`, { file: path });
  // A run that was killed before its first change may have left files behind.
  await rollBackInterrupted(path, options);
  const verdict = `There is no change to ${path} to take back.`;
  const advice =
    options.backupDir === undefined
      ? 'If the change was made with --backup-dir, pass the same here.'
      : undefined;
  const findings = [finding('nothing-to-revert', verdict, { file: path, advice })];
  return {
    command: 'revert',
    status: 'nothing-to-do',
    exitCode: Exit.no,
    verdict,
    findings,
    result: { change: null, changedAt: null, backup: null, files: [] },
    sections: [],
    next: [],
  };
}

function guard(comparison: JournalComparison, paths: string[], options: ChangeOptions): void {
  const { backup, journal, conflict } = comparison;
  if (conflict) {
    const message = `${conflict.path} has changed since ${changeInWords(journal)}: it ${conflict.how}. A revert would destroy or corrupt what was written since.`;
    throw new Failure('file-changed', message, {
      file: conflict.path,
      advice: `No flag overrides this. What the change removed is kept in ${backup.path}.`,
    });
  }
  verifyBackup(comparison, options.progress);
  if (options.output !== undefined)
    return guardOutput(options.output, {
      force: options.force,
      inputs: paths.filter((path) => fs.existsSync(path)),
    });
  guardAgainstWriters(paths, options);
  guardWritable(journal.steps.map(({ name }) => join(backup.folder, name)));
}

export async function runRevert(path: string, options: ChangeOptions = {}): Promise<Report<RevertResult>> {
  const backup = latestBackup(path, options);
  if (!backup) return nothingToRevert(path, options);
  const journal = readJournal(backup);
  const paths = namesIn(journal).map((name) => join(backup.folder, name));
  const stamps = paths.map(stampOf);
  const comparison = compareWithJournal(backup, journal, options.progress);
  const plan = planReport(comparison);
  const { output } = options;
  const cures = output === undefined ? {} : { 'output-exists': { output: unusedName(output) } };
  const invocation: Invocation<RevertResult> = { report: plan, operand: path, flags: [], options, cures };
  const change = changeInWords(journal);
  const warnings: Finding[] = [];
  let wasPreviewed = false;
  try {
    // A dry run cannot show a plan that no longer fits the files.
    if (options.dryRun && !comparison.conflict)
      return dryRunReport(invocation, () => guard(comparison, paths, options));
    guard(comparison, paths, options);
    if (output !== undefined) {
      await copyOriginal(comparison, output, options);
      const verdict = `${output} holds the data as it was before ${change}. The input is unchanged.`;
      return { ...plan, status: 'done', verdict, result: { ...plan.result, output }, sections: [] };
    }
    wasPreviewed = options.preview !== undefined;
    await obtainConsent(plan, 'Take this change back?', false, options);
    await withLock(lockScopeOf(backup), () => {
      guardAgainstWriters(paths, options);
      const changed = paths.find((each, index) => stampOf(each) !== stamps[index]);
      if (changed !== undefined || latestBackup(path, options)?.id !== backup.id)
        throw changedMeanwhile(changed ?? path);
      discardLeftovers(lockScopeOf(backup), options);
      warnings.push(...warnOfWriters(paths, options));
      try {
        restore(comparison, options.progress);
      } catch (error) {
        throw leftUntouched(error, backup.folder);
      }
    });
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const report = refusalReport(error, invocation, wasPreviewed);
    return comparison.conflict ? { ...report, sections: [], next: [] } : report;
  }
  return {
    ...plan,
    status: 'reverted',
    verdict: `The files are again as they were before ${change}, byte for byte.`,
    findings: warnings,
    sections: wasPreviewed ? [] : plan.sections,
    next: [kvtoolCommand(journal.command.startsWith('check-rdb') ? 'check-rdb' : 'check-aof', path)],
  };
}
