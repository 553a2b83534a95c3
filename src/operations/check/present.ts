import { isOversized } from '../../aof/layout.js';
import type { Diagnosis } from '../../diagnosis/diagnose.js';
import { isCurable } from '../../diagnosis/obstacles.js';
import { keyCount } from '../../diagnosis/snapshot.js';
import { Exit, exitCodeOf, type Finding } from '../../model/finding.js';
import type { Report, Status } from '../../model/report.js';
import { formatCount, formatSize, plural } from '../../model/text.js';
import { findingsOf } from '../shared/findings/findings.js';
import { describeObstacle, lastResort, repairCommands } from '../shared/findings/repair-advice.js';
import { describeServer } from '../shared/findings/target-findings.js';
import { suggest } from '../shared/suggest.js';
import type { CheckOutcome, CheckResult } from './result.js';
import { sectionsOf } from './sections.js';

export const CUT_SHORT =
  'A part that was already complete ends early, so an unknown amount is gone: prefer a backup.';

export const alreadyGone = (zeroedBytes: number): string =>
  `Whatever was written to the last ${formatSize(zeroedBytes)}, which are zeros, was already gone; it may have held committed writes.`;

const commandOf = ({ kind }: Pick<Diagnosis, 'kind'>): 'check-aof' | 'check-rdb' =>
  kind === 'log' ? 'check-aof' : 'check-rdb';

export const nounOf = ({ kind }: Diagnosis): string => (kind === 'log' ? 'AOF' : 'snapshot');

/** "1,200 keys", "412 commands" or both. */
export function holdings({ kind, parts }: Diagnosis, commands: number): string {
  const keys = parts.reduce((sum, { snapshot }) => sum + keyCount(snapshot), 0);
  if (kind === 'snapshot') return plural(keys, 'key');
  const hasKeys = keys > 0 && parts.every(({ snapshot }) => snapshot?.state !== 'unsupported');
  return `${hasKeys ? `a snapshot of ${plural(keys, 'key')} and ` : ''}${plural(commands, 'command')}`;
}

function prospects({ diagnosis, repairs }: CheckOutcome): string {
  const { noFix, noSalvage, isHarmless, isCutShort, cut, fixKeeps, salvageKeeps } = repairs;
  if (isHarmless && salvageKeeps > fixKeeps)
    return 'Its last command lacks only its line end: --salvage adds that, and --fix cuts the command off.';
  if (isHarmless && repairs.zeroedBytes > 0)
    return '--fix repairs it, and keeps every command that is still there.';
  if (isHarmless) return '--fix repairs it, and loses nothing that was committed.';
  if (noFix && noSalvage)
    return `It cannot be repaired: ${describeObstacle(noSalvage)}. ${lastResort(noSalvage)}`;
  if (noFix) return `--salvage keeps ${holdings(diagnosis, salvageKeeps)}.`;
  if (!cut) return '--fix repairs it, if the plan that it shows is right.';
  const total = plural(diagnosis.tally.commands, 'whole command');
  const more = salvageKeeps > fixKeeps ? `; --salvage keeps ${formatCount(salvageKeeps)}` : '';
  return `--fix cuts the log at the damage and keeps ${formatCount(fixKeeps)} of its ${total}${more}.${isCutShort ? ` ${CUT_SHORT}` : ''}`;
}

function unfitVerdict(diagnosis: Diagnosis): string {
  const { obstacles, server } = diagnosis;
  const [noun, subject] = [nounOf(diagnosis), describeServer(server)];
  const cure = isCurable(obstacles) ? ' --fix puts that right, and keeps all data.' : '';
  if (obstacles.some(({ obstacle }) => obstacle.kind === 'bad-payload'))
    return `This ${noun} holds a damaged payload, so ${subject} will not load it whole.${cure}`;
  const starts = obstacles.every(({ obstacle }) => obstacle.effect !== 'refuses');
  return `This ${noun} shows no damage, but ${subject} cannot load it${starts ? ' whole' : ''}.${cure}`;
}

function verdictOf(outcome: CheckOutcome, findings: Finding[]): [Status, string] {
  const { diagnosis, repairs } = outcome;
  const noun = nounOf(diagnosis);
  const { target } = diagnosis.options;
  const has = (code: Finding['code']): boolean => findings.some((each) => each.code === code);
  if (diagnosis.parts.length === 1 && diagnosis.parts[0].isForeign && !diagnosis.manifest)
    return ['damaged', 'This is not an RDB or AOF file, so there is nothing in it to repair.'];
  if (repairs.isDamaged) {
    const gone = repairs.zeroedBytes > 0 ? ` ${alreadyGone(repairs.zeroedBytes)}` : '';
    const { manifest } = diagnosis.input.layout ?? {};
    const fate =
      manifest && isOversized(manifest)
        ? 'No server writes so large a manifest. kvtool did not read it, and cannot tell whether a server loads it.'
        : `A server will not load this ${noun} whole.`;
    return ['damaged', `${fate} ${prospects(outcome)}${gone}`];
  }
  if (has('aof-unknown-command'))
    return [
      'unfit',
      'This AOF shows no damage, but only a server that has the commands named below loads it. It needs no repair.',
    ];
  if (has('target-cannot-load')) return ['unfit', unfitVerdict(diagnosis)];
  if (exitCodeOf(findings) === Exit.unsupported)
    return [
      'unsupported',
      `No verdict: this ${noun} holds something that kvtool does not know. That is not damage.`,
    ];
  const needs = has('needs-module') ? ' with the modules named below' : '';
  const isPacked = diagnosis.input.warnings.some(({ code }) => code === 'needs-unpacking');
  const server = isPacked
    ? `Once it is unpacked, ${target?.name ?? 'a server'}`
    : (target?.name ?? 'A server');
  return [
    'healthy',
    `${server}${needs} will load this ${noun} whole: ${holdings(diagnosis, diagnosis.tally.commands)}.`,
  ];
}

function conversionCommands({ diagnosis, options }: CheckOutcome, findings: Finding[]): string[] {
  const { server, obstacles, input, kind } = diagnosis;
  const isConvertible =
    !isCurable(obstacles) &&
    // A rewrite keeps keys in their databases, and knows no configuration.
    obstacles.every(({ obstacle }) => obstacle.kind !== 'database' && obstacle.kind !== 'module') &&
    findings.every(({ code }) => code !== 'format-unsupported' && code !== 'command-unsupported');
  if (!isConvertible) return [];
  const target = server.isWriter ? [] : ['--target', server.release.name];
  const output = `${server.isWriter ? 'rewritten' : server.release.name}.${kind === 'log' ? 'aof' : 'rdb'}`;
  return [suggest('rewrite-offline', input.operand, options, ...target, '--output', output)];
}

/** The report of a plain check. */
export function presentCheck<Result extends CheckResult>(outcome: CheckOutcome<Result>): Report<Result> {
  const { diagnosis, repairs, options, result } = outcome;
  const findings = findingsOf(diagnosis, options);
  const [status, verdict] = verdictOf(outcome, findings);
  return {
    command: commandOf(diagnosis),
    status,
    exitCode: exitCodeOf(findings),
    verdict,
    findings,
    result,
    sections: sectionsOf(outcome),
    next: [
      ...repairCommands(diagnosis, repairs, options),
      ...(repairs.isDamaged ? [] : conversionCommands(outcome, findings)),
    ],
  };
}
