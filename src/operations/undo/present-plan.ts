import type { AppendReason } from '../../dataset/flush/merge.js';
import { Exit } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatCount, formatSize, plural, toJsonBytes } from '../../model/text.js';
import type { Proposal } from '../shared/change/proposal.js';
import { guessFinding } from '../shared/dataset/findings.js';
import { lossWarnings } from '../shared/dataset/losses.js';
import type { CutPlan, MergePlan, ScannedLog, UndoPlan, UndoResult } from './result.js';
import { flushFacts, nameOf } from './sections.js';
import { keysOnBothSides } from './warnings.js';

/** What differs between the two kinds of plan. A line that is false is left out. */
interface Wording extends Pick<Report, 'verdict' | 'findings'> {
  result: Partial<UndoResult>;
  lines: (string | false)[];
  verdictWhenDone: string;
}

const keysText = (count: number | null): string => (count === null ? 'its keys' : plural(count, 'key'));

const earlierFlushes = (count: number): string | false =>
  count > 0 && `What the ${count === 1 ? 'earlier flush' : 'earlier flushes'} destroyed does not come back.`;

function wordCut({ input, scan }: ScannedLog, plan: CutPlan): Wording {
  const { flush, listed, writesLost, lostBytes } = plan;
  const isUnsure = scan.damage !== null && !scan.damage.isCrashTail;
  const writes = `${isUnsure ? 'at least ' : ''}${plural(writesLost, 'write')}`;
  const loss = writesLost === 0 && !isUnsure ? 'no write' : writes;
  const keys = keysText(plan.keysRestored);
  const laterParts = input.parts.length - 1 - flush.part;
  return {
    verdict: `Cutting the log before ${nameOf(listed)} brings back ${keys} and loses ${loss}.`,
    verdictWhenDone: `Undid ${nameOf(listed)}: brought back ${keys} and dropped ${loss}.`,
    findings: [],
    result: { method: 'truncate' },
    lines: [
      `Cut ${input.partNames[flush.part]} at offset ${flush.cut.offset}${listed.inTransaction ? ", before the flush's MULTI" : ''}.`,
      laterParts > 0 && `Drop ${plural(laterParts, 'later part')} from the manifest.`,
      `That removes ${formatSize(lostBytes)}, with ${loss}${flush.command === 'FLUSHDB' && writesLost > 0 ? ' to any database' : ''}.`,
      plan.couldKeepLaterWrites && 'To keep the later writes as well, add --keep-later-writes.',
      earlierFlushes(plan.flushesKept),
    ],
  };
}

const whyAppended = (reason: AppendReason): string =>
  reason.kind === 'reads-restored-key'
    ? 'a later command would read a restored key'
    : `a later ${reason.command} would reach the restored keys`;

function mergeLines({ scan }: ScannedLog, { merge, flushes, listed }: MergePlan): Wording['lines'] {
  const { appendsBecause, fates, tornBytes } = merge;
  const { uncommittedWrites, planted } = scan;
  const laterFlushes = flushes.length - listed.number;
  return [
    fates?.restored !== 0 &&
      (appendsBecause === null
        ? 'Replace the flush by a DEL of each destroyed key that was written or deleted later.'
        : `Append commands that make the destroyed keys again. The flush itself stays in the log, since ${whyAppended(appendsBecause)}.`),
    !!fates?.onBothSides &&
      `Leave ${plural(fates.onBothSides, 'key')} with the value written after the flush.`,
    !!fates?.deletedLater && `Leave out ${plural(fates.deletedLater, 'key')} that later commands deleted.`,
    !!fates?.expiredSince &&
      `The server will drop ${plural(fates.expiredSince, 'restored key')} whose time has passed.`,
    laterFlushes > 0 &&
      `Leave ${plural(laterFlushes, 'later flush', 'later flushes')} in force. A further run can undo each.`,
    tornBytes > 0 &&
      `Drop the unfinished end of the log (${formatSize(tornBytes)}), which holds ${uncommittedWrites > 0 ? `${plural(uncommittedWrites, 'write')} of a transaction with no EXEC` : 'nothing committed'}.`,
    planted.length > 0 && 'The keys that look planted count as later writes. Delete them after the restart.',
    earlierFlushes(listed.number - 1),
  ];
}

function wordMerge(log: ScannedLog, plan: MergePlan): Wording {
  const { listed } = plan;
  const { fates, losses, guesses, appendsBecause } = plan.merge;
  const keys = keysText(plan.keysRestored);
  const writes = plural(listed.laterWrites - plan.writesLost, 'later write');
  return {
    verdict: `Undoing ${nameOf(listed)} brings back ${keys} and keeps ${writes}.`,
    verdictWhenDone: `Undid ${nameOf(listed)}: brought back ${keys} and kept ${writes}.`,
    findings: [
      ...(fates ? keysOnBothSides(fates) : []),
      ...(losses ? lossWarnings(losses) : []),
      ...(guesses ? [guessFinding(guesses)] : []),
    ],
    result: {
      method: appendsBecause === null ? 'replace' : 'append',
      keysOnBothSides: fates && {
        count: fates.onBothSides,
        keys: fates.listed.map(({ db, name }) => ({ db, key: toJsonBytes(name) })),
      },
      keysDeletedLater: fates?.deletedLater ?? null,
    },
    lines: mergeLines(log, plan),
  };
}

export function presentPlan(
  log: ScannedLog,
  plan: UndoPlan,
): Pick<Proposal<UndoResult>, 'report' | 'flags' | 'flagsKeepingMore' | 'done'> {
  const { flushes, listed, keysRestored, writesLost } = plan;
  const { verdict, verdictWhenDone, findings, result, lines } =
    plan.kind === 'cut' ? wordCut(log, plan) : wordMerge(log, plan);
  const isOneOfSeveral = flushes.length > 1;
  const title = isOneOfSeveral ? `Flush ${listed.number} of ${formatCount(flushes.length)}` : 'The flush';
  const cutting = isOneOfSeveral ? ['--flush', String(listed.number)] : [];
  const keeping = [...cutting, '--keep-later-writes'];
  return {
    report: {
      command: 'undo-flushall',
      status: 'planned',
      exitCode: Exit.ok,
      verdict,
      findings,
      result: { input: log.input.path, flushes, flush: listed.number, keysRestored, writesLost, ...result },
      sections: [
        { title, facts: flushFacts(listed) },
        { title: 'Plan', lines: lines.filter((line) => line !== false) },
      ],
      next: [],
    },
    flags: plan.kind === 'cut' ? cutting : keeping,
    flagsKeepingMore: plan.kind === 'cut' && plan.couldKeepLaterWrites ? keeping : undefined,
    done: { status: 'done', verdict: verdictWhenDone },
  };
}
