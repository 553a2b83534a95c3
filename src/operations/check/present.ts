import { Exit, exitCodeOf, type Finding } from '../../model/finding.js';
import type { Report, Status } from '../../model/report.js';
import { formatCount, kvtoolCommand, plural } from '../../model/text.js';
import type { Diagnosis } from '../../diagnosis/diagnose.js';
import { findingsOf } from '../shared/findings/findings.js';
import { repairOptionsOf, type RepairOptions } from '../../diagnosis/repair-options.js';
import {
  keyCount,
  logSections,
  snapshotSections,
  summariseLog,
  summariseSnapshot,
  type CheckAofResult,
  type CheckRdbResult,
} from './summary.js';

export const CUT_SHORT =
  'A part that was already complete ends early, so an unknown amount is gone: prefer a backup.';

export const commandOf = ({ kind }: Diagnosis): string => (kind === 'log' ? 'check-aof' : 'check-rdb');

/** The flags that a suggested command needs in order to judge the input in the same way. */
export const allowFlags = ({ options }: Diagnosis): string[] =>
  (options.allowCommands ?? []).flatMap((name) => ['--allow-command', name]);

/** A command that repairs the input. What came out of an archive can only be written elsewhere. */
export function repairCommand(diagnosis: Diagnosis, flag: '--fix' | '--salvage'): string {
  const { folder, layout, operand } = diagnosis.input;
  const output = layout ? 'repaired' : diagnosis.kind === 'log' ? 'repaired.aof' : 'repaired.rdb';
  return kvtoolCommand(
    commandOf(diagnosis),
    operand,
    flag,
    ...allowFlags(diagnosis),
    ...(folder.onDisk ? [] : ['--output', output]),
  );
}

/** "1,200 keys", "412 commands" or both. */
export function holdings({ kind, parts }: Diagnosis, commands: number): string {
  const keys = parts.reduce((sum, { snapshot }) => sum + keyCount(snapshot), 0);
  if (kind === 'snapshot') return plural(keys, 'key');
  const hasKeys = keys > 0 && parts.every(({ snapshot }) => snapshot?.state !== 'unsupported');
  return `${hasKeys ? `a snapshot of ${plural(keys, 'key')} and ` : ''}${plural(commands, 'command')}`;
}

function prospects(
  diagnosis: Diagnosis,
  { noFix, noSalvage, isHarmless, isCutShort, cut, fixKeeps, salvageKeeps }: RepairOptions,
): string {
  if (isHarmless) return '--fix repairs it, and loses nothing that was committed.';
  if (noFix)
    return noSalvage
      ? `It cannot be repaired: ${noSalvage}. Restore a backup.`
      : `--salvage keeps ${holdings(diagnosis, salvageKeeps)}.`;
  if (!cut) return '--fix repairs it, if the plan that it shows is right.';
  const total = plural(diagnosis.tally.commands, 'whole command');
  const more = salvageKeeps > fixKeeps ? `; --salvage keeps ${formatCount(salvageKeeps)}` : '';
  return `--fix cuts the log at the damage and keeps ${formatCount(fixKeeps)} of its ${total}${more}.${isCutShort ? ` ${CUT_SHORT}` : ''}`;
}

function verdictOf(diagnosis: Diagnosis, findings: Finding[], repairs: RepairOptions): [Status, string] {
  const noun = diagnosis.kind === 'log' ? 'AOF' : 'snapshot';
  const { target } = diagnosis.options;
  const has = (code: Finding['code']): boolean => findings.some((each) => each.code === code);
  if (diagnosis.parts.length === 1 && diagnosis.parts[0].isForeign && !diagnosis.manifest)
    return ['damaged', 'This is not an RDB or AOF file, so there is nothing in it to repair.'];
  if (repairs.isDamaged)
    return ['damaged', `A server will not load this ${noun} whole. ${prospects(diagnosis, repairs)}`];
  if (has('target-cannot-load'))
    return ['unfit', `This ${noun} shows no damage, but ${target?.name} cannot load it.`];
  if (exitCodeOf(findings) === Exit.unsupported)
    return [
      'unsupported',
      `No verdict: this ${noun} holds something that kvtool does not know. That is not damage.`,
    ];
  const needs = has('needs-module') ? ' with the modules named below' : '';
  return [
    'healthy',
    `${target?.name ?? 'A server'}${needs} will load this ${noun} whole: ${holdings(diagnosis, diagnosis.tally.commands)}.`,
  ];
}

function nextCommands(diagnosis: Diagnosis, findings: Finding[], repairs: RepairOptions): string[] {
  const { isDamaged, noFix, noSalvage, isHarmless, fixKeeps, salvageKeeps } = repairs;
  const { target } = diagnosis.options;
  const { operand } = diagnosis.input;
  if (isDamaged) {
    const isWorthSalvage = !noSalvage && !isHarmless && (noFix !== undefined || salvageKeeps > fixKeeps);
    return isWorthSalvage
      ? [repairCommand(diagnosis, '--salvage')]
      : noFix
        ? []
        : [repairCommand(diagnosis, '--fix')];
  }
  const isConvertible =
    findings.some(({ code }) => code === 'target-cannot-load') &&
    findings.every(({ code }) => !code.endsWith('-unsupported'));
  if (!target || !isConvertible) return [];
  return [
    kvtoolCommand(
      'rewrite-offline',
      operand,
      '--target',
      target.name,
      '--output',
      `${target.name}.${diagnosis.kind === 'log' ? 'aof' : 'rdb'}`,
    ),
  ];
}

/** The report of a plain check. */
export function checkReport(diagnosis: Diagnosis): Report<CheckAofResult | CheckRdbResult> {
  const findings = findingsOf(diagnosis);
  const repairs = repairOptionsOf(diagnosis);
  const [status, verdict] = verdictOf(diagnosis, findings, repairs);
  const report = {
    command: commandOf(diagnosis),
    status,
    exitCode: exitCodeOf(findings),
    verdict,
    findings,
    next: nextCommands(diagnosis, findings, repairs),
  };
  if (diagnosis.kind === 'log') {
    const result = summariseLog(diagnosis);
    return { ...report, result, sections: logSections(diagnosis, result, !repairs.isDamaged) };
  }
  const [{ snapshot, file }] = diagnosis.parts;
  const result = { path: file.name, size: file.size, ...summariseSnapshot(snapshot) };
  return {
    ...report,
    result,
    sections: snapshotSections('Snapshot', snapshot, file.name, !repairs.isDamaged),
  };
}
