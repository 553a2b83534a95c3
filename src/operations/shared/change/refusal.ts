import { Exit, Failure, FINDING_CODES } from '../../../model/finding.js';
import type { Report } from '../../../model/report.js';
import { kvtoolCommand } from '../../../model/text.js';
import { NoDiskSpace } from '../../../journal/disk-space.js';
import type { ChangeOptions } from './proposal.js';

/** A run of a changing command, as far as is needed to suggest it again. */
export interface Invocation<Result extends object = object> {
  /** The findings and the plan. */
  report: Report<Result>;
  operand: string;
  flags: string[];
  options: ChangeOptions;
  /** Options that cure a refusal, where only the operation knows them. */
  cures?: Partial<Record<Failure['code'], ChangeOptions>>;
}

const ANOTHER_DISK = '/path/on/another/disk';

export function commandFor(
  { report, operand, flags, options }: Invocation,
  changed: ChangeOptions = {},
): string {
  const { output, backupDir, maxLoss, force, yes } = { ...options, ...changed };
  const valued = (flag: string, value?: string | number): string[] =>
    value === undefined ? [] : [flag, String(value)];
  return kvtoolCommand(
    report.command,
    operand,
    ...flags,
    ...valued('--max-loss', maxLoss),
    ...valued('--output', output),
    ...valued('--backup-dir', backupDir),
    ...(force ? ['--force'] : []),
    ...(yes ? ['--yes'] : []),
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
    next: [commandFor(invocation, cureFor(refusal, invocation))],
  };
}

/** The plan, with a warning if `guard` would stop the real run. */
export function dryRunReport<Result extends object>(
  invocation: Invocation<Result>,
  guard: () => void,
): Report<Result> {
  const { report } = invocation;
  try {
    guard();
    return { ...report, next: [...new Set([commandFor(invocation), ...report.next])] };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const message = `Without --dry-run this would be refused: ${error.message}`;
    return {
      ...report,
      findings: [...report.findings, { ...error.findings[0], severity: 'warning', message }],
      next: [commandFor(invocation, cureFor(error, invocation))],
    };
  }
}
