import fs from 'node:fs';
import { join } from 'node:path';
import { stampOf } from '../../io/folder.js';
import { guardOutput } from '../../io/publish.js';
import { Exit, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { kvtoolCommand } from '../../model/text.js';
import { leftUntouched } from '../../repair/apply.js';
import {
  backupsOf,
  isLeftover,
  peekJournal,
  readJournal,
  siteOf,
  type Backup,
} from '../../repair/backups.js';
import { inspect, verifyBackup, type Inspection } from '../../repair/inspect.js';
import { changeInWords, namesIn } from '../../repair/journal.js';
import { withLock } from '../../repair/lock.js';
import { restore } from '../../repair/restore.js';
import { unusedName } from '../change/copy.js';
import {
  changedMeanwhile,
  guardAgainstWriters,
  guardWritable,
  obtainConsent,
  warnOfWriters,
} from '../change/guards.js';
import { settleInterrupted } from '../change/interrupted.js';
import { concerns, placesOf } from '../change/places.js';
import type { ChangeOptions } from '../change/proposal.js';
import { dryRunReport, isRefusal, refusalReport, type Invocation } from '../change/refusal.js';
import { discardLeftovers } from '../change/settle.js';
import { copyOriginal } from './original.js';
import { planReport, type RevertResult } from './plan-report.js';

/** Within a folder the sequence numbers decide, since clocks jump. Between folders only the time can. */
function latestBackup(path: string, { backupDir }: ChangeOptions): Backup | undefined {
  const timeOf = (backup: Backup): number => peekJournal(backup)?.time ?? Number.MAX_SAFE_INTEGER;
  return placesOf(path)
    .flatMap(
      (place) =>
        backupsOf(place.folder, backupDir).find((each) => !isLeftover(each) && concerns(each, place)) ?? [],
    )
    .sort((a, b) => timeOf(b) - timeOf(a))
    .at(0);
}

async function nothingToRevert(path: string, options: ChangeOptions): Promise<Report<RevertResult>> {
  if (path === '-') throw new Failure('usage', 'revert needs the path of the files that were changed.');
  if (!fs.existsSync(path) && !(path.endsWith('.manifest') && placesOf(path).length > 0))
    throw new Failure('input-missing', `${path} does not exist.`, { file: path });
  // A run that was killed before its first change may have left files behind.
  await settleInterrupted(path, options);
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

function guard(inspection: Inspection, paths: string[], options: ChangeOptions): void {
  const { backup, journal, conflict } = inspection;
  if (conflict) {
    const message = `${conflict.path} has changed since ${changeInWords(journal)}: it ${conflict.how}. A revert would destroy or corrupt what was written since.`;
    throw new Failure('file-changed', message, {
      file: conflict.path,
      advice: `No flag overrides this. What the change removed is kept in ${backup.path}.`,
    });
  }
  verifyBackup(inspection, options.progress);
  if (options.output !== undefined)
    return guardOutput(options.output, {
      force: options.force,
      inputs: paths.filter((path) => fs.existsSync(path)),
    });
  guardAgainstWriters(paths, options);
  guardWritable(journal.steps.map(({ name }) => join(backup.folder, name)));
}

/** Takes back the latest change made in place to the data at `path`, or finishes taking it back. */
export async function revert(path: string, options: ChangeOptions = {}): Promise<Report<RevertResult>> {
  const backup = latestBackup(path, options);
  if (!backup) return nothingToRevert(path, options);
  const journal = readJournal(backup);
  const paths = namesIn(journal).map((name) => join(backup.folder, name));
  const stamps = paths.map(stampOf);
  const inspection = inspect(backup, journal, options.progress);
  const plan = planReport(inspection);
  const { output } = options;
  const cures = output === undefined ? {} : { 'output-exists': { output: unusedName(output) } };
  const invocation: Invocation<RevertResult> = { report: plan, operand: path, flags: [], options, cures };
  const change = changeInWords(journal);
  const warnings: Finding[] = [];
  let wasPreviewed = false;
  try {
    // A dry run cannot show a plan that no longer fits the files.
    if (options.dryRun && !inspection.conflict)
      return dryRunReport(invocation, () => guard(inspection, paths, options));
    guard(inspection, paths, options);
    if (output !== undefined) {
      await copyOriginal(inspection, output, options);
      const verdict = `${output} holds the data as it was before ${change}. The input is unchanged.`;
      return { ...plan, status: 'done', verdict, result: { ...plan.result, output }, sections: [] };
    }
    wasPreviewed = options.preview !== undefined;
    await obtainConsent(plan, 'Take this change back?', false, options);
    await withLock(siteOf(backup), () => {
      guardAgainstWriters(paths, options);
      const changed = paths.find((each, index) => stampOf(each) !== stamps[index]);
      if (changed !== undefined || latestBackup(path, options)?.id !== backup.id)
        throw changedMeanwhile(changed ?? path);
      discardLeftovers(siteOf(backup), options);
      warnings.push(...warnOfWriters(paths, options));
      try {
        restore(inspection, options.progress);
      } catch (error) {
        throw leftUntouched(error, backup.folder);
      }
    });
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const report = refusalReport(error, invocation, wasPreviewed);
    return inspection.conflict ? { ...report, sections: [], next: [] } : report;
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
