import { join } from 'node:path';
import { Exit, finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatCount, formatTime, plural } from '../../model/text.js';
import { isUnfinished } from '../../journal/backups.js';
import type { JournalComparison } from '../../journal/comparison.js';
import { changeInWords, type Step } from '../../journal/journal.js';

export interface RevertResult {
  /** The command that made the change, and when. These three are null if there is no change to take back. */
  change: string | null;
  changedAt: string | null;
  backup: string | null;
  /** Sizes are null for a file that does not exist. */
  files: { file: string; sizeBefore: number | null; sizeAfter: number | null }[];
  output?: string;
}

function undoInWords(step: Step): string {
  if (step.method === 'create') return 'delete it; the change made it';
  const { before } = step;
  if (step.method === 'remove') return `bring it back (${plural(before.size, 'byte')})`;
  const difference = plural(Math.abs(before.size - step.after.size), 'byte');
  if (step.method === 'truncate') return `put back the ${difference} cut from its end`;
  if (step.method === 'append') return `cut the ${difference} added to its end`;
  if (step.method === 'patch') return 'put back the one byte that was replaced';
  return `put back its old content (${formatCount(before.size)} bytes, now ${formatCount(step.after.size)})`;
}

/** What a revert would do. */
export function planReport({ backup, journal, states }: JournalComparison): Report<RevertResult> {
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
