import { basename, dirname, join } from 'node:path';
import { fileIdentity } from '../../../io/disk.js';
import type { FileUsage } from '../../../io/open-files.js';
import { guardOutput, type OutputRules } from '../../../io/publish.js';
import { Exit, Failure, type Finding } from '../../../model/finding.js';
import type { Report } from '../../../model/report.js';
import { formatSize, plural } from '../../../model/text.js';
import { filePathIn, type Input } from '../../../input/input.js';
import { unusedName, writeCopy } from '../../../journal/copy.js';
import { changeInPlace, guardInPlace } from '../../../journal/in-place.js';
import { suggest } from '../suggest.js';
import { obtainConsent } from './consent.js';
import { outputWarnings, usageWarnings, withBlindSpot } from './warnings.js';
import type { ChangeOptions, Proposal } from './proposal.js';
import { dryRunReport, isRefusal, refusalReport, type Invocation } from './refusal.js';
import type { ChangeResult } from './result.js';
import { datasetNames, recheckCopy, resultOf } from '../../../journal/changed-input.js';

export function outputRules(input: Input, { force }: ChangeOptions): OutputRules {
  const { folder, files } = input;
  return {
    force,
    inputs: folder.onDisk ? datasetNames(input).map((name) => filePathIn(folder, name)) : files,
  };
}

function guard(input: Input, proposal: Proposal, options: ChangeOptions): FileUsage {
  const { maxLoss = Infinity, output } = options;
  if (proposal.lostBytes > maxLoss) {
    const message = `The plan drops ${plural(proposal.lostBytes, 'byte')}, and --max-loss allows ${plural(maxLoss, 'byte')}.`;
    throw new Failure('max-loss-exceeded', message, {
      file: input.path,
      advice: 'If that loss is acceptable, raise --max-loss.',
    });
  }
  if (output === undefined) return guardInPlace(input, proposal, options);
  guardOutput(output, outputRules(input, options));
  return { users: [] };
}

function invocationOf<Result extends object>(
  input: Input,
  { report, flags, flagsKeepingMore, lostBytes }: Proposal<Result>,
  options: ChangeOptions,
): Invocation<Result & ChangeResult> {
  const usual = input.layout ? 'repaired' : input.kind === 'snapshot' ? 'repaired.rdb' : 'repaired.aof';
  const elsewhere = { output: unusedName(options.output ?? usual) };
  return {
    report: { ...report, result: { ...report.result, lostBytes } },
    operand: input.operand,
    flags,
    flagsKeepingMore,
    options,
    cures: {
      'max-loss-exceeded': { maxLoss: lostBytes },
      'archive-read-only': elsewhere,
      'output-exists': elsewhere,
    },
  };
}

/** The check before and the check after often warn of the same thing. */
function withoutRepeats(after: Finding[], before: Finding[]): Finding[] {
  const gist = ({ code, message, offset }: Finding): string => `${code} ${offset} ${message}`;
  const seen = new Set(after.map(gist));
  return [...after, ...before.filter((each) => !seen.has(gist(each)))];
}

/** A server that loads a log overwrites the snapshot beside it, which may hold more. */
export const beforeStart = ({ warnings }: Input): string =>
  warnings.some(({ code }) => code === 'snapshot-shadowed')
    ? 'copy the snapshot to another folder, then '
    : '';

function doneReport<Result extends object>(
  input: Input,
  proposal: Proposal<Result>,
  warnings: Finding[],
  where: { backup: string } | { output: string },
  whereInWords: string,
): Report<Result & ChangeResult> {
  const { report, done, lostBytes } = proposal;
  const ofSeverity = (wanted: Finding['severity']): Finding[] =>
    report.findings.filter(({ severity }) => severity === wanted);
  const facts: [string, string][] = [
    ['Dropped', formatSize(lostBytes)],
    ['backup' in where ? 'Backup' : 'Written to', whereInWords],
  ];
  if ('backup' in where) {
    facts.push(
      [
        'Now',
        `${beforeStart(input)}start the server with its usual command and configuration, and check its keys`,
      ],
      ['To undo', 'only if needed: the command below, before a server writes'],
    );
  } else facts.push(['To use it', "stop the server, put this in its files' place, and start it"]);
  return {
    ...report,
    ...done,
    exitCode: Exit.ok,
    findings: withoutRepeats(warnings, ofSeverity('warning')),
    result: { ...report.result, repaired: ofSeverity('error'), lostBytes, ...where },
    sections: [{ title: 'backup' in where ? 'Changed and checked again' : 'Written and checked', facts }],
    next: [],
  };
}

async function toOutput<Result extends object>(
  input: Input,
  proposal: Proposal<Result>,
  output: string,
  options: ChangeOptions,
): Promise<Report<Result & ChangeResult>> {
  const copy = resultOf(input, proposal.changes);
  const nearServer = outputWarnings(output);
  const warnings = await writeCopy(output, copy, outputRules(input, options), (pathOf) =>
    recheckCopy(input, proposal, { output, copy, pathOf }, options.progress),
  );
  return doneReport(input, proposal, [...nearServer, ...warnings], { output }, output);
}

/** By the path that the user gave, and in two words, since the whole path is too long for a line. */
function backupInWords({ folder }: Input, backup: string, { backupDir }: ChangeOptions): string {
  const home = dirname(backup);
  // A file that is a symbolic link has its backups where it really lies.
  const isBeside = fileIdentity(dirname(home)) === fileIdentity(folder.path);
  return `${basename(backup)} in ${backupDir ?? (isBeside ? join(folder.path, basename(home)) : home)}`;
}

async function inPlace<Result extends object>(
  input: Input,
  proposal: Proposal<Result>,
  options: ChangeOptions,
): Promise<Report<Result & ChangeResult>> {
  const { report, flags, isHarmless } = proposal;
  const command = [report.command, ...flags].join(' ');
  const consent = (): Promise<void> => obtainConsent(report, 'Make this change?', isHarmless, options);
  const { backup, isFindable, warnings, usage } = await changeInPlace(
    input,
    { ...proposal, command, consent },
    options,
  );
  const done = doneReport(
    input,
    proposal,
    [...usageWarnings(usage), ...warnings],
    { backup },
    backupInWords(input, backup, options),
  );
  return { ...done, next: [suggest('revert', input.operand, isFindable ? {} : options)] };
}

/** Takes a proposal through the guards, the question, the change and the check. A refusal is returned, not thrown. */
export async function carryOut<Result extends object>(
  input: Input,
  proposal: Proposal<Result>,
  options: ChangeOptions,
): Promise<Report<Result & ChangeResult>> {
  const { output } = options;
  if (proposal.changes.length === 0 && output === undefined) return proposal.report;
  const invocation = invocationOf(input, proposal, options);
  if (options.dryRun) return dryRunReport(invocation, () => guard(input, proposal, options));
  let wasPreviewed = false;
  try {
    const usage = guard(input, proposal, options);
    invocation.report = withBlindSpot(invocation.report, usage);
    wasPreviewed = output === undefined && options.preview !== undefined;
    const report = await (output === undefined
      ? inPlace(input, { ...proposal, report: withBlindSpot(proposal.report, usage) }, options)
      : toOutput(input, proposal, output, options));
    return wasPreviewed ? report : { ...report, sections: [...proposal.report.sections, ...report.sections] };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return refusalReport(error, invocation, wasPreviewed);
  }
}
