import type { JudgedBackup, Policies } from '../../backups/policies.js';
import { Exit, exitCodeOf, type Finding, type FindingCode } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatCount, formatSize, plural } from '../../model/text.js';
import { advise } from '../shared/advice.js';
import { isPromoted, promoteWarnings } from '../shared/fail-on.js';
import { isAboutKeptCommand } from '../shared/findings/unknown-commands.js';
import { suggest } from '../shared/suggest.js';
import { concernFinding, formatAge } from './concerns.js';
import type { VerifyOptions } from './options.js';
import type { BackupVerdict, VerifyOutcome, VerifyResult } from './result.js';

const MOST_SUGGESTED = 3;
const MOST_SKIPPED_NAMED = 5;

const FAILURE_WORDS = {
  damaged: 'damaged',
  unfit: 'unfit',
  unsupported: 'beyond what kvtool supports',
  error: 'not checked in full',
};

/** These fail a backup whose bytes are sound. */
const UNFIT: FindingCode[] = [
  'policy-max-age',
  'policy-min-keys',
  'policy-max-shrink',
  'policy-require-key',
  'target-cannot-load',
  'no-backup',
];

function statusOf(findings: Finding[]): BackupVerdict['status'] {
  const exitCode = exitCodeOf(findings);
  if (exitCode !== Exit.no)
    return exitCode === Exit.ok ? 'healthy' : exitCode === Exit.unsupported ? 'unsupported' : 'error';
  const damage = findings.filter(
    (each) => !isPromoted(each) && !isAboutKeptCommand(each) && !UNFIT.includes(each.code),
  );
  return exitCodeOf(damage) === Exit.no ? 'damaged' : 'unfit';
}

function backupVerdict(
  { facts, baseline, concerns }: JudgedBackup,
  policies: Policies,
  options: VerifyOptions,
): BackupVerdict {
  const { path, kind, bytes, keys, expiredKeys, time, timeFrom, seconds } = facts;
  const worded = [
    ...advise(facts.findings, { command: 'verify', options }),
    ...concerns.map((concern) => ({ ...concernFinding(concern, policies), file: path })),
  ];
  const findings = promoteWarnings(worded, options);
  return {
    path,
    kind,
    status: statusOf(findings),
    bytes,
    keys,
    expiredKeys,
    time,
    timeFrom,
    baseline,
    seconds,
    findings,
  };
}

function verdictOf({ backups, counts }: VerifyResult): string {
  const [{ path, status, kind, findings }] = backups;
  if (backups.length === 1) {
    if (kind === null) return findings[0].message;
    const words = { healthy: 'is fit to restore', damaged: 'is damaged', unfit: 'is not fit to restore' }[
      status as string
    ];
    return `${path} ${words ?? 'could not be verified'}.`;
  }
  if (counts.healthy === backups.length)
    return `All ${formatCount(backups.length)} backups are fit to restore.`;
  const failures = Object.entries(FAILURE_WORDS).flatMap(([each, words]) => {
    const count = counts[each as keyof typeof FAILURE_WORDS];
    return count > 0 ? `${formatCount(count)} ${words}` : [];
  });
  return `${formatCount(backups.length - counts.healthy)} of ${formatCount(backups.length)} backups failed: ${failures.join(', ')}.`;
}

/** The folder that all the paths lie in, with its slash. */
function commonFolder(paths: string[]): string {
  let folder = paths[0].slice(0, paths[0].lastIndexOf('/') + 1);
  while (!paths.every((path) => path.startsWith(folder))) folder = folder.replace(/[^/]*\/$/, '');
  return folder;
}

/** A multi-part AOF goes by its folder, unless it was given a name of its own. */
const shortPath = ({ path }: BackupVerdict): string =>
  path.replace(/(?<=[^/])\/appendonly\.aof\.manifest$/, '');

function notesOf({ backups, skipped, older }: VerifyResult): string[] {
  const more = skipped.length - MOST_SKIPPED_NAMED;
  return [
    backups.some(({ timeFrom }) => timeFrom === 'file') &&
      "* The file's age, since no time could be read from the data.",
    backups.some(({ kind, keys, status }) => kind === 'log' && keys === null && status === 'healthy') &&
      "A log's keys are counted only for a policy, such as --min-keys 1.",
    ...backups.map(
      ({ path, baseline }) =>
        baseline && `Baseline of ${path}: ${baseline.path}, ${plural(baseline.keys, 'key')}.`,
    ),
    older > 0 && `Not judged: ${plural(older, 'older backup')}.`,
    skipped.length > 0 &&
      `Not backups: ${skipped.slice(0, MOST_SKIPPED_NAMED).join(', ')}${more > 0 ? ` and ${formatCount(more)} more` : ''}.`,
  ].filter((note) => typeof note === 'string');
}

export function presentVerify(outcome: VerifyOutcome, options: VerifyOptions): Report<VerifyResult> {
  const { policies, skipped, older, now, pathsOnDisk } = outcome;
  const backups = outcome.backups.map((judged) => backupVerdict(judged, policies, options));
  const counts = { healthy: 0, damaged: 0, unfit: 0, unsupported: 0, error: 0 };
  for (const { status } of backups) counts[status]++;
  const result = { backups, skipped, older, counts };
  const all = backups.flatMap(({ findings }) => findings);
  const findings = [
    ...all.filter(({ severity }) => severity === 'error'),
    ...all.filter(({ severity }) => severity !== 'error'),
  ];
  const folder = commonFolder(backups.map(shortPath));
  const rows = backups.map((backup) => {
    const { status, keys, time, timeFrom, bytes } = backup;
    const age = time === null ? '-' : `${formatAge(Math.floor(now) - time)}${timeFrom === 'file' ? '*' : ''}`;
    const name = shortPath(backup).slice(folder.length) || folder;
    return [
      name,
      status === 'healthy' ? 'ok' : status.toUpperCase(),
      keys === null ? '-' : formatCount(keys),
      age,
      bytes === null ? '-' : formatSize(bytes),
    ];
  });
  const damaged = backups.filter(
    ({ status, kind, path }) => status === 'damaged' && kind !== null && pathsOnDisk.has(path),
  );
  return {
    command: 'verify',
    status: statusOf(findings),
    exitCode: exitCodeOf(findings),
    verdict: verdictOf(result),
    findings,
    result,
    sections: [
      {
        title: folder ? `Backups in ${folder}` : 'Backups',
        head: ['Backup', 'Result', 'Keys', 'Age', 'Size'],
        rows,
      },
      { title: 'Notes', lines: notesOf(result) },
    ],
    next: damaged
      .slice(0, MOST_SUGGESTED)
      .map(({ kind, path }) => suggest(kind === 'log' ? 'check-aof' : 'check-rdb', path, options)),
  };
}
