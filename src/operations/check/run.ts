import { Resources } from '../../io/folder.js';
import { readRange } from '../../io/source.js';
import { Failure } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { parseTarget } from '../../model/target.js';
import { kvtoolCommand } from '../../model/text.js';
import { rollBackInterrupted } from '../../journal/interrupted.js';
import { withInput, type Input } from '../../input/input.js';
import { diagnoseLog, diagnoseSnapshot } from '../../diagnosis/diagnose.js';
import { checkReport } from './present.js';
import type { CheckAofResult, CheckRdbResult } from './summary.js';
import type { CheckRdbOptions, CheckAofOptions } from './options.js';

export type CheckCommand = 'check-aof' | 'check-rdb';

export const truncates = (options: CheckAofOptions): boolean =>
  options.truncateToTimestamp !== undefined || options.truncateToOffset !== undefined;
const wantsRepair = (options: CheckAofOptions): boolean =>
  Boolean(options.fix || options.salvage || truncates(options));

function requireSense(options: CheckAofOptions): void {
  const { salvage, truncateToTimestamp, truncateToOffset, output } = options;
  if (truncateToTimestamp !== undefined && truncateToOffset !== undefined)
    throw new Failure('usage', 'Give a time or an offset to truncate to, not both.');
  if (salvage && truncates(options))
    throw new Failure('usage', 'Salvage first, and then truncate in a second run.');
  if (output !== undefined && !wantsRepair(options))
    throw new Failure('usage', '--output needs --fix or --salvage: a check writes nothing.');
  if (/\.(gz|tgz|zst|tar)$/.test(output ?? ''))
    throw new Failure('usage', 'The output is not compressed or packed, so it needs another name.');
}

function requireSnapshot({ layout, kind, parts, path, operand }: Input): void {
  if (
    !layout &&
    (kind !== 'log' || !/^(\*\d+\r?\n|#TS:|$)/.test(readRange(parts[0], 0, 16).toString('latin1')))
  )
    return;
  throw new Failure('input-wrong-kind', `${path} is an AOF, not a snapshot.`, {
    file: path,
    advice: `Run: ${kvtoolCommand('check-aof', operand)}`,
  });
}

async function check(command: CheckCommand, path: string, options: CheckAofOptions): Promise<Report> {
  requireSense(options);
  const diagnosisOptions = {
    target: options.target === undefined ? undefined : parseTarget(options.target),
    allowCommands: options.allowCommands,
  };
  const rolledBack = wantsRepair(options) ? await rollBackInterrupted(path, options) : [];
  const only = command === 'check-aof' ? 'log' : 'snapshot';
  const resources = new Resources();
  try {
    const report = await withInput(path, { command, only, progress: options.progress }, async (input) => {
      if (only === 'snapshot') requireSnapshot(input);
      const diagnosis = (only === 'log' ? diagnoseLog : diagnoseSnapshot)(input, diagnosisOptions, resources);
      const found = checkReport(diagnosis);
      if (!wantsRepair(options)) return found;
      const { repair } = await import('./repair.js');
      return repair(diagnosis, found, options);
    });
    return { ...report, findings: [...report.findings, ...rolledBack] };
  } finally {
    resources.close();
  }
}

export async function runCheckRdb(
  path: string,
  options: CheckRdbOptions = {},
): Promise<Report<CheckRdbResult>> {
  return (await check('check-rdb', path, options)) as Report<CheckRdbResult>;
}

export async function runCheckAof(
  path: string,
  options: CheckAofOptions = {},
): Promise<Report<CheckAofResult>> {
  try {
    return (await check('check-aof', path, options)) as Report<CheckAofResult>;
  } catch (error) {
    if (!options.allowMissing || !(error instanceof Failure) || error.code !== 'input-missing') throw error;
    const { noLogYet } = await import('./no-log.js');
    return noLogYet(path);
  }
}
