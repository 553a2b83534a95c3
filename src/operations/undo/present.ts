import type { ListedFlush } from '../../dataset/flush/list.js';
import { Exit, exitCodeOf, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { plural } from '../../model/text.js';
import { suggest } from '../shared/suggest.js';
import { describeDamage, whereIs } from './failures.js';
import type { UndoOptions } from './options.js';
import type { ScannedLog, UndoResult } from './result.js';
import { flushSections } from './sections.js';

type UndoReport = Report<UndoResult>;

const WHICH_TO_UNDO = 'The one to undo is usually the one that lost the most keys.';

const holds = (flushes: ListedFlush[]): string =>
  `The log holds ${plural(flushes.length, 'flush', 'flushes')}`;

function hiddenFlushWarnings({ scan: { damage } }: ScannedLog): Finding[] {
  if (!damage || damage.isCrashTail) return [];
  const message = `${describeDamage(damage.cause)}. A flush may be hidden there. For one after it, see what check-aof says first.`;
  return [finding('data-left-out', message, whereIs(damage))];
}

/** Of equals, the latest, since a cut there loses the least. */
const mostDestructive = (flushes: ListedFlush[]): ListedFlush =>
  flushes.reduce((most, each) => ((each.keysDestroyed ?? 0) >= (most.keysDestroyed ?? 0) ? each : most));

export function presentList(log: ScannedLog, flushes: ListedFlush[], options: UndoOptions): UndoReport {
  const flags = [
    ...(flushes.length > 1 ? ['--flush', String(mostDestructive(flushes).number)] : []),
    ...(options.keepLaterWrites ? ['--keep-later-writes'] : []),
  ];
  return {
    command: 'undo-flushall',
    status: 'done',
    exitCode: Exit.ok,
    verdict: `${holds(flushes)}. Nothing was changed.`,
    findings: hiddenFlushWarnings(log),
    result: { input: log.input.path, flushes },
    sections: flushSections(flushes),
    next: [suggest('undo-flushall', log.input.operand, options, ...flags, '--dry-run')],
  };
}

/** The list as it is shown to someone who is asked to choose. */
export const presentChoice = (list: UndoReport): UndoReport => ({
  ...list,
  status: 'planned',
  verdict: `${holds(list.result.flushes)}. ${WHICH_TO_UNDO}`,
  next: [],
});

export function presentAmbiguity(list: UndoReport): UndoReport {
  const verdict = `${holds(list.result.flushes)}, and kvtool does not guess which to undo. Nothing was changed.`;
  const advice = `Pass --flush N. ${WHICH_TO_UNDO}`;
  const findings = [finding('flush-ambiguous', verdict, { advice }), ...list.findings];
  return { ...list, status: 'refused', exitCode: exitCodeOf(findings), verdict, findings };
}

/** For a plan that changes nothing. */
export function presentNothingToRestore(plan: UndoReport, { keysDestroyed }: ListedFlush): UndoReport {
  const verdict =
    keysDestroyed === 0
      ? 'This flush destroyed no key, so there is none to bring back.'
      : 'Every key that this flush destroyed has been written or deleted since, so none is left to bring back.';
  return { ...plan, status: 'nothing-to-do', verdict, sections: plan.sections.slice(0, 1) };
}
