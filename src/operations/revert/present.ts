import { join } from 'node:path';
import { Exit, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatCount, formatTime, plural } from '../../model/text.js';
import { isUnfinished } from '../../journal/backups.js';
import { changeInWords, type Step } from '../../journal/journal.js';
import { suggest } from '../shared/suggest.js';
import type { RevertOptions } from './options.js';
import type { RevertPlan, RevertResult } from './result.js';

function undoInWords(step: Step): string {
  if (step.method === 'create') return 'delete it; the change made it';
  const { before } = step;
  if (step.method === 'remove') return `bring it back (${plural(before.size, 'byte')})`;
  const difference = plural(Math.abs(before.size - step.after.size), 'byte');
  switch (step.method) {
    case 'truncate':
      return `put back the ${difference} cut from its end`;
    case 'append':
      return `cut the ${difference} added to its end`;
    case 'patch':
      return 'put back the one byte that was replaced';
    case 'replace':
      return `put back its old content (${formatCount(before.size)} bytes, now ${formatCount(step.after.size)})`;
  }
}

/** What a revert would do. */
export function presentPlan({ backup, journal, states }: RevertPlan): Report<RevertResult> {
  const changedAt = formatTime(journal.time);
  const lines = journal.steps.map(
    (step, index) => `${step.name}: ${states[index] === 'before' ? 'already as it was' : undoInWords(step)}.`,
  );
  const files = journal.steps.map(({ name, before, after }) => ({
    file: join(backup.folder, name),
    sizeBefore: before?.size ?? null,
    sizeAfter: after?.size ?? null,
  }));
  const interrupted = 'That change, or an earlier revert of it, was interrupted or is still running.';
  return {
    command: 'revert',
    status: 'planned',
    exitCode: Exit.ok,
    verdict: `Take back ${changeInWords(journal)}. Any damage or flush that it removed comes back.`,
    findings: isUnfinished(backup) ? [finding('repair-interrupted', interrupted, { file: backup.path })] : [],
    result: { change: journal.command, changedAt, backup: backup.path, files },
    sections: [{ title: `Plan for ${backup.folder}`, lines }],
    next: [],
  };
}

export function presentReverted(
  plan: RevertPlan,
  findings: Finding[],
  options: RevertOptions,
): Report<RevertResult> {
  const { journal, operand } = plan;
  const check = journal.command.split(' ')[0] === 'check-rdb' ? 'check-rdb' : 'check-aof';
  return {
    ...presentPlan(plan),
    status: 'reverted',
    verdict: `The files are again as they were before ${changeInWords(journal)}, byte for byte.`,
    findings,
    next: [suggest(check, operand, options)],
  };
}

export function presentCopy(plan: RevertPlan, output: string, warnings: Finding[]): Report<RevertResult> {
  const report = presentPlan(plan);
  return {
    ...report,
    status: 'done',
    verdict: `${output} holds the data as it was before ${changeInWords(plan.journal)}. The input is unchanged.`,
    findings: [...report.findings, ...warnings],
    result: { ...report.result, output },
    sections: [],
  };
}

export function presentNothing(path: string, { backupDir }: RevertOptions): Report<RevertResult> {
  const verdict = `There is no change to ${path} to take back.`;
  const advice =
    backupDir === undefined ? 'If the change was made with --backup-dir, pass the same here.' : undefined;
  return {
    command: 'revert',
    status: 'nothing-to-do',
    exitCode: Exit.no,
    verdict,
    findings: [finding('nothing-to-revert', verdict, { file: path, advice })],
    result: { change: null, changedAt: null, backup: null, files: [] },
    sections: [],
    next: [],
  };
}

export function changedSince(
  { backup, journal }: RevertPlan,
  { path, how }: NonNullable<RevertPlan['conflict']>,
): Failure {
  const message = `${path} has changed since ${changeInWords(journal)}: it ${how}. A revert would destroy or corrupt what was written since.`;
  return new Failure('file-changed', message, {
    file: path,
    advice: `No flag overrides this. What the change removed is kept in ${backup.path}.`,
  });
}
