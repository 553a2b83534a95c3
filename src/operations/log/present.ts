import { displayName } from '../../aof/command-names.js';
import { Exit, exitCodeOf, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatTime, plural } from '../../model/text.js';
import { suggest } from '../shared/suggest.js';
import type { LogOptions } from './options.js';
import type { LogOutcome, LogResult } from './result.js';

export function noTimestamps(path: string, obstacles: Finding[]): Failure {
  const extent = obstacles.length > 0 ? ' as far as it can be read' : '';
  const advice = 'Servers write them with "aof-timestamp-enabled yes". Filter by --key or --command instead.';
  return new Failure(
    'usage',
    `${path} has no timestamps${extent}, so --since and --until cannot apply.`,
    { advice },
    obstacles,
  );
}

function findingsOf({
  result,
  missingParts,
  obstacles,
  unknownCommand,
  untimed,
  keysInBase,
}: LogOutcome): Finding[] {
  const findings = [
    ...missingParts.map((name) =>
      finding('input-damaged', `${result.input} names ${name}, which is missing.`, { file: result.input }),
    ),
    ...obstacles,
  ];
  if (unknownCommand) {
    const { name, file, offset } = unknownCommand;
    const message = `${JSON.stringify(displayName(name))} is not a command that kvtool knows, so the filters may have missed its keys.`;
    const advice = "If it is a renamed command, or a module's, name it with --allow-command.";
    findings.push(finding('input-damaged', message, { file, offset, advice }));
  }
  if (untimed.count > 0) {
    const message = `Left out ${plural(untimed.count, 'command')} of unknown time, from before the first timestamp (${formatTime(1000 * untimed.before)}).`;
    findings.push(finding('data-left-out', message));
  }
  if (result.printed === 0 && keysInBase > 0) {
    const message = `The log begins with a snapshot that holds ${plural(keysInBase, 'matching key')}. What happened before it is not recorded.`;
    findings.push(finding('data-left-out', message));
  }
  return findings;
}

export function presentLog(outcome: LogOutcome, options: LogOptions): Report<LogResult> {
  const { result, operand } = outcome;
  const findings = findingsOf(outcome);
  const exitCode = exitCodeOf(findings);
  const unknown = outcome.unknownCommand ? ', but the log uses a command that kvtool does not know' : '';
  const caveat = result.complete ? unknown : ', but some of the log cannot be read, so there may be more';
  return {
    command: 'log',
    status: exitCode === Exit.ok ? 'done' : exitCode === Exit.unsupported ? 'unsupported' : 'error',
    exitCode,
    verdict: `Printed ${plural(result.printed, 'command')}${caveat}.`,
    findings,
    result,
    sections: [],
    next: exitCode === Exit.ok ? [] : [suggest('check-aof', operand, options)],
  };
}
