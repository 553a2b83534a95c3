import { existsSync } from 'node:fs';
import { Spool } from '../../io/disk.js';
import { usageOf } from '../../journal/users.js';
import { Exit, exitCodeOf, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatTime, kvtoolCommand, plural } from '../../model/text.js';
import { carryOut } from '../shared/change/carry-out.js';
import { rollBackInterrupted } from '../../journal/interrupted.js';
import type { Proposal } from '../shared/change/proposal.js';
import { asDamagedInput, withInput, type Input } from '../../input/input.js';
import { isIncrement, manifestOwning } from '../../input/owner.js';
import { requireLog } from '../shared/require-log.js';
import {
  isBefore,
  isInFrontOf,
  scanFlushes,
  type Damage,
  type Flush,
  type FlushScan,
} from '../../dataset/flush/flushes.js';
import { cannotKeepLaterWrites } from '../../dataset/flush/later-commands.js';
import { describeLeftover, findLeftovers, mayHelp, rescueCommands } from './leftovers.js';
import { flushSections, listFlushes } from './listing.js';
import { proposeCut, proposeMerge, type Undoing, type UndoResult } from './proposals.js';
import { hostCompromised, onePartOnly, restartWithCare, serverRunning, WITHOUT_A_LOG } from './warnings.js';

export type { UndoResult } from './proposals.js';
import type { UndoOptions } from './options.js';

const COMMAND = 'undo-flushall';

type UndoReport = Report<UndoResult>;

const isLonePart = ({ layout, path }: Input): boolean => !layout && isIncrement(path);

function damageFailure(
  { operand }: Input,
  { file, offset, what }: Damage,
  consequence: string,
  instead = '',
): Failure {
  const repair = kvtoolCommand('check-aof', operand, '--salvage');
  const renamed = what.endsWith('not a command')
    ? " If it is a renamed command, or a module's, pass --allow-command."
    : '';
  return new Failure('input-damaged', `The log is damaged (${what}), ${consequence}.`, {
    file,
    offset: offset < 0 ? undefined : offset,
    advice: `Repair it first, in the way that keeps what follows the damage: ${repair}${instead || renamed ? ' .' : ''}${instead}${renamed}`,
  });
}

function noFlushReport(input: Input, { base, writes }: FlushScan): UndoReport {
  const leftovers = findLeftovers(input);
  const saved = base?.savedAt ? `, saved at ${formatTime(1000 * base.savedAt)}` : '';
  const helpful = leftovers.some(mayHelp);
  const message = base
    ? `The log begins with a snapshot of ${plural(base.keys, 'key')}${saved}, and holds ${plural(writes, 'write')} since.`
    : `The log holds ${plural(writes, 'write')}.`;
  const advice = helpful
    ? 'The files listed below may still hold the data. Copy them somewhere safe before a server starts here: it deletes old parts.'
    : "No other file here holds data. What is left is a backup, a disk snapshot, or a replica's log that was not rewritten yet.";
  return {
    command: COMMAND,
    status: 'nothing-to-do',
    exitCode: Exit.no,
    verdict:
      'This log holds no FLUSHALL or FLUSHDB. If there was one, the log has been rewritten since, and cannot bring the keys back.',
    findings: [finding('no-flush', message, { file: input.path, advice })],
    result: { input: input.path, flushes: [], leftovers },
    sections: [
      {
        title: 'Other files here',
        head: ['File', 'What it is'],
        rows: leftovers.map((each) => [each.file, describeLeftover(each)]),
      },
    ],
    next: [
      ...rescueCommands(leftovers),
      ...(writes > 0 ? [kvtoolCommand('log', input.operand, '--command', 'del,unlink,swapdb')] : []),
    ],
  };
}

function listReport(input: Input, scan: FlushScan, flags: string[]): UndoReport {
  const flushes = listFlushes(input, scan, 'all');
  const { damage } = scan;
  const pick = flushes.length > 1 ? ['--flush', 'N'] : [];
  const isUnsure = damage && !damage.isCrashTail;
  const caveat = `The log is damaged (${damage?.what}). A flush may be hidden there, and one behind it needs a repair first.`;
  return {
    command: COMMAND,
    status: 'done',
    exitCode: Exit.ok,
    verdict: `The log holds ${plural(flushes.length, 'flush', 'flushes')}. Nothing was changed.`,
    findings: isUnsure
      ? [
          finding('data-left-out', caveat, {
            file: damage.file,
            offset: damage.offset < 0 ? undefined : damage.offset,
          }),
        ]
      : [],
    result: { input: input.path, flushes },
    sections: flushSections(flushes),
    next: [kvtoolCommand(COMMAND, input.operand, ...pick, ...flags, '--dry-run')],
  };
}

function ambiguityReport(list: UndoReport): UndoReport {
  const verdict = `The log holds ${plural(list.result.flushes.length, 'flush', 'flushes')}, and kvtool does not guess which to undo. Nothing was changed.`;
  const advice = 'Pass --flush N. The one to undo is usually the one that lost the most keys.';
  const findings = [finding('flush-ambiguous', verdict, { advice }), ...list.findings];
  return { ...list, status: 'refused', exitCode: exitCodeOf(findings), verdict, findings };
}

function flushNumbered({ flushes }: FlushScan, number: number): Flush {
  if (Number.isInteger(number) && number >= 1 && number <= flushes.length) return flushes[number - 1];
  throw new Failure(
    'usage',
    `There is no flush ${number}: the log holds ${flushes.length}, and 1 is the earliest.`,
    {
      advice: 'See them with --list.',
    },
  );
}

async function propose(
  undoing: Undoing,
  keepLaterWrites: boolean,
  use: (proposal: Proposal) => Promise<Report>,
): Promise<Report> {
  const { input, scan, flush } = undoing;
  const { damage } = scan;
  if (damage && isInFrontOf(damage, flush))
    throw damageFailure(input, damage, 'so a server would not load it as far as the flush');
  // A flush in the unfinished end has no committed write behind it.
  if (!keepLaterWrites || (damage?.isCrashTail && isBefore(damage, flush))) return use(proposeCut(undoing));
  if (damage && !damage.isCrashTail) {
    throw damageFailure(
      input,
      damage,
      'so the later writes cannot all be kept',
      ' Or leave out --keep-later-writes.',
    );
  }
  if (isLonePart(input))
    throw cannotKeepLaterWrites('this is one part of a multi-part AOF, and no manifest names the others');
  const spool = new Spool();
  try {
    return await use(proposeMerge(undoing, spool));
  } finally {
    spool.close();
  }
}

/** `urgent` goes in front of every report. */
async function undo(input: Input, options: UndoOptions, urgent: Finding[]): Promise<Report> {
  const { allowCommands, keepLaterWrites = false } = options;
  const scan = scanFlushes(input, new Set(allowCommands));
  const first = [
    ...urgent,
    ...hostCompromised(scan.planted),
    ...(isLonePart(input) ? [onePartOnly(input.path)] : []),
  ];
  const warned = <Each extends Report>(report: Each, ...last: Finding[]): Each => ({
    ...report,
    findings: [...first, ...report.findings, ...last],
  });
  if (scan.flushes.length === 0) {
    if (scan.damage && !scan.damage.isCrashTail)
      throw damageFailure(input, scan.damage, 'and what can be read of it holds no flush');
    return warned(noFlushReport(input, scan));
  }
  const flags = (allowCommands ?? []).flatMap((name) => ['--allow-command', name]);
  let number = options.flush ?? (scan.flushes.length === 1 ? 1 : null);
  const mustChoose = number === null;
  if (options.list || number === null) {
    const list = listReport(input, scan, [...flags, ...(keepLaterWrites ? ['--keep-later-writes'] : [])]);
    if (options.list) return warned(list);
    const verdict = `The log holds ${plural(scan.flushes.length, 'flush', 'flushes')}. The one to undo is usually the one that lost the most keys.`;
    number = (await options.choose?.(warned({ ...list, status: 'planned', verdict, next: [] }))) ?? null;
    if (number === null) return warned(ambiguityReport(list));
  }
  if (scan.flushes.length > 1) flags.push('--flush', String(number));
  const undoing = { input, scan, flush: flushNumbered(scan, number), flags, allowCommands };
  return propose(undoing, keepLaterWrites, async (proposal) => {
    const { report, changes } = proposal;
    if (changes.length > 0 || options.output !== undefined) {
      // The list to choose from has just shown the warnings.
      const preview = options.preview && (() => options.preview?.(mustChoose ? report : warned(report)));
      return carryOut(
        input,
        { ...proposal, report: warned(report, restartWithCare()) },
        { ...options, preview },
      );
    }
    const { keysDestroyed } = (report as UndoReport).result.flushes[scan.flushes.indexOf(undoing.flush)];
    const verdict =
      keysDestroyed === 0
        ? 'This flush destroyed no key, so there is none to bring back.'
        : 'Every key that this flush destroyed has been written or deleted since, so none is left to bring back.';
    return warned({ ...report, status: 'nothing-to-do', verdict, sections: report.sections.slice(0, 1) });
  });
}

/** A part stands for its whole log: the others hold keys that the flush destroyed, and writes that follow it. */
function wholeLogOf(path: string, { output }: UndoOptions): string {
  const manifest = manifestOwning(path);
  if (manifest === undefined || output === undefined) return manifest ?? path;
  throw new Failure('usage', `${path} is one part of a multi-part AOF, so the result cannot be one file.`, {
    advice: `This writes all the parts into a folder: ${kvtoolCommand(COMMAND, manifest, '--output', output)}`,
  });
}

export async function runUndo(named: string, options: UndoOptions = {}): Promise<Report<UndoResult>> {
  const path = wholeLogOf(named, options);
  const rolledBack = await rollBackInterrupted(path, options.list ? { ...options, dryRun: true } : options);
  const job = withInput(path, { ...options, only: 'log' }, async (input) => {
    requireLog(input);
    const [writer] = input.folder.onDisk ? usageOf(input.files).users : [];
    const urgent = [...(writer ? [serverRunning(writer)] : []), ...rolledBack];
    try {
      const report = (await undo(input, options, urgent)) as UndoReport;
      const stillApply = report.findings.filter(
        ({ code }) => code !== 'restart-with-care' || report.status !== 'refused',
      );
      return { ...report, findings: [...new Set([...urgent, ...stillApply])] };
    } catch (error) {
      // However the job ends, the user must hear of the server.
      if (error instanceof Failure) error.findings.push(...urgent);
      throw error;
    }
  });
  return asDamagedInput(path, job).catch((error: unknown) => {
    if (error instanceof Failure && error.code === 'input-missing' && existsSync(path))
      error.findings[0].advice = WITHOUT_A_LOG;
    throw error;
  });
}
