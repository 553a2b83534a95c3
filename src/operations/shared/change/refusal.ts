import { Exit, Failure, FINDING_CODES } from '../../../model/finding.js';
import type { Report } from '../../../model/report.js';
import type { FileUsage } from '../../../io/open-files.js';
import { suggest, type SubcommandName } from '../suggest.js';
import { withBlindSpot } from './warnings.js';
import { NoDiskSpace } from '../../../journal/disk-space.js';
import type { ChangeOptions } from './proposal.js';

/** A run of a changing command, as far as is needed to suggest it again. */
export interface Invocation<Result extends object = object> {
  /** The findings and the plan. */
  report: Report<Result>;
  operand: string;
  flags: string[];
  flagsKeepingMore?: string[];
  options: ChangeOptions;
  /** Options that cure a refusal, where only the operation knows them. */
  cures?: Partial<Record<Failure['code'], ChangeOptions>>;
}

const ANOTHER_DISK = '/path/on/another/disk';

/** The run again with some options changed, after the run that would keep more. */
function commandsFor(
  { report, operand, flags, flagsKeepingMore, options }: Invocation,
  changed: ChangeOptions = {},
): string[] {
  const given = { ...options, ...changed };
  const valued = (flag: string, value?: string | number): string[] =>
    value === undefined ? [] : [flag, String(value)];
  const common = [
    ...valued('--max-loss', given.maxLoss),
    ...valued('--output', given.output),
    ...(given.force ? ['--force'] : []),
    ...(given.yes ? ['--yes'] : []),
  ];
  return (flagsKeepingMore ? [flagsKeepingMore, flags] : [flags]).map((own) =>
    suggest(report.command as SubcommandName, operand, given, ...own, ...common),
  );
}

export const isRefusal = (error: unknown): error is Failure =>
  error instanceof Failure && FINDING_CODES[error.code] === Exit.refused;

/** Never --force: a command that is ready to paste must be safe to paste. */
function cureFor(refusal: Failure, { cures }: Invocation): ChangeOptions | undefined {
  if (refusal instanceof NoDiskSpace)
    return refusal.purpose === 'backup' ? { backupDir: ANOTHER_DISK } : { output: `${ANOTHER_DISK}/result` };
  return refusal.code === 'not-confirmed' ? { yes: true } : cures?.[refusal.code];
}

export function refusalReport<Result extends object>(
  refusal: Failure,
  invocation: Invocation<Result>,
  wasPreviewed: boolean,
): Report<Result> {
  const { report } = invocation;
  return {
    ...report,
    status: 'refused',
    exitCode: Exit.refused,
    verdict: refusal.message,
    findings: [...refusal.findings, ...report.findings],
    sections: wasPreviewed ? [] : report.sections,
    next: commandsFor(invocation, cureFor(refusal, invocation)),
  };
}

/** The plan, with a warning if `guard` would stop the real run. */
export function dryRunReport<Result extends object>(
  invocation: Invocation<Result>,
  guard: () => FileUsage,
): Report<Result> {
  const { report } = invocation;
  try {
    return {
      ...withBlindSpot(report, guard()),
      next: [...new Set([...commandsFor(invocation), ...report.next])],
    };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const message = `Without --dry-run this would be refused: ${error.message}`;
    return {
      ...report,
      findings: [...report.findings, { ...error.findings[0], severity: 'warning', message }],
      next: commandsFor(invocation, cureFor(error, invocation)),
    };
  }
}
