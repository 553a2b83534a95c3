import type { BackupVerdict } from '../../model/backup.js';
import { Exit, exitCodeOf, finding, type Finding } from '../../model/finding.js';
import { formatCount, formatTime, plural, quoted } from '../../model/text.js';
import { isPromoted, promoteWarnings, type FailOnOptions } from '../shared/fail-on.js';
import type { CheckedBackup } from './check-backup.js';
import { counterparts } from './series.js';

/** Clocks and time zones may differ by this much, in seconds. */
const TOLERATED_FUTURE = 24 * 3600;
const UNITS: [string, number][] = [
  ['d', 86400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
];

export interface Policies extends FailOnOptions {
  /** Milliseconds. */
  maxAge?: number;
  minKeys?: number;
  /** The share of the baseline's keys that may be gone, from 0 to 1. */
  maxShrink?: number;
  /** Globs, as KEYS reads them. Each must match a key, in any database. */
  requireKeys?: string[];
}

/** Its two largest units: `1d 2h`. */
export function formatAge(seconds: number): string {
  const whole = Math.floor(Math.abs(seconds));
  const first = UNITS.findIndex(([, size]) => whole >= size);
  if (first < 0) return '0s';
  const [[unit, size], [nextUnit, nextSize] = ['', Infinity]] = UNITS.slice(first);
  const rest = Math.floor((whole % size) / nextSize);
  return `${seconds < 0 ? '-' : ''}${Math.floor(whole / size)}${unit}${rest > 0 ? ` ${rest}${nextUnit}` : ''}`;
}

const percent = (share: number): string => `${Number((100 * share).toFixed(2))}%`;

function judgeAge({ time, timeFrom }: CheckedBackup, maxAge: number, now: number): Finding[] {
  if (time === null) {
    const advice = 'Give it as a file, or have the server write timestamps ("aof-timestamp-enabled yes").';
    return [
      finding('policy-max-age', 'Its age is unknown: the data has no time in it, and a pipe has none.', {
        advice,
      }),
    ];
  }
  const age = Math.floor(now) - time;
  const when = formatTime(1000 * time);
  const findings: Finding[] = [];
  if (1000 * age > maxAge) {
    findings.push(
      finding(
        'policy-max-age',
        `It is ${formatAge(age)} old (${when}); --max-age allows ${formatAge(maxAge / 1000)}.`,
      ),
    );
  } else if (-age > TOLERATED_FUTURE) {
    findings.push(
      finding(
        'policy-max-age',
        `It is dated in the future (${when}), so a clock is wrong and its age is unknown.`,
      ),
    );
  }
  if (timeFrom === 'file') {
    findings.push(
      finding(
        'age-from-file-time',
        "The data has no time in it, so its age is the file's, which copying can reset.",
      ),
    );
  }
  return findings;
}

/** It keeps the code of its cause, so that the exit code says whether that is unsupported or an error. */
function unjudged(flag: string, cause: Finding, subject = ''): Finding {
  const code = exitCodeOf([cause]) === Exit.no ? 'input-damaged' : cause.code;
  return finding(code, `${flag} cannot be judged${subject}. ${cause.message}`);
}

function judgeShrink(
  backup: CheckedBackup,
  keys: number,
  maxShrink: number,
  baselines: CheckedBackup[],
): Pick<BackupVerdict, 'baseline' | 'findings'> {
  const failed = (why: Finding): ReturnType<typeof judgeShrink> => ({ baseline: null, findings: [why] });
  const [baseline, ...tied] = counterparts(backup, baselines);
  if (!baseline)
    return failed(
      finding('input-missing', '--max-shrink cannot be judged: there is no earlier backup in its series.', {
        advice:
          'Name one with --baseline. Without dates in their names, backups made within 5 minutes are no series.',
      }),
    );
  if (tied.length > 0) {
    const some = [baseline, ...tied.slice(0, 4)].map(({ path }) => path).join(', ');
    const advice = 'Name one with --baseline.';
    return failed(
      finding('input-ambiguous', `--max-shrink cannot be judged: there are several baselines (${some}).`, {
        advice,
      }),
    );
  }
  if (baseline.keys === null) {
    const cause = baseline.obstacle ?? baseline.findings.filter(({ severity }) => severity === 'error')[0];
    return failed(
      unjudged('--max-shrink', cause, `: the keys of the baseline ${baseline.path} cannot be counted`),
    );
  }
  const shrink = baseline.keys === 0 ? 0 : (baseline.keys - keys) / baseline.keys;
  const message = `It holds ${plural(keys, 'key')}, ${percent(shrink)} fewer than the ${formatCount(baseline.keys)} of ${baseline.path}; --max-shrink allows ${percent(maxShrink)}.`;
  return {
    baseline: { path: baseline.path, keys: baseline.keys },
    // A share that is exactly at the limit must not fail by rounding.
    findings: shrink > maxShrink + 1e-12 ? [finding('policy-max-shrink', message)] : [],
  };
}

function judgeKeys(
  backup: CheckedBackup,
  policies: Policies,
  baselines: CheckedBackup[],
): Pick<BackupVerdict, 'baseline' | 'findings'> {
  const { minKeys, maxShrink, requireKeys = [] } = policies;
  const { keys, obstacle, unmatched } = backup;
  if (obstacle || keys === null) {
    const flags = [
      minKeys !== undefined && '--min-keys',
      maxShrink !== undefined && '--max-shrink',
      requireKeys.length > 0 && '--require-key',
    ];
    return {
      baseline: null,
      findings: obstacle ? [unjudged(flags.filter(Boolean).join(' and '), obstacle)] : [],
    };
  }
  const shrink =
    maxShrink === undefined
      ? { baseline: null, findings: [] }
      : judgeShrink(backup, keys, maxShrink, baselines);
  const tooFew = `It holds ${plural(keys, 'key')}; --min-keys asks for ${formatCount(minKeys ?? 0)}.`;
  return {
    baseline: shrink.baseline,
    findings: [
      ...(keys < (minKeys ?? 0) ? [finding('policy-min-keys', tooFew)] : []),
      ...shrink.findings,
      ...unmatched.map((glob) =>
        finding('policy-require-key', `No key matches ${quoted(Buffer.from(glob))}.`),
      ),
    ],
  };
}

export function statusOf(findings: Finding[]): BackupVerdict['status'] {
  const exitCode = exitCodeOf(findings);
  if (exitCode !== Exit.no)
    return exitCode === Exit.ok ? 'healthy' : exitCode === Exit.unsupported ? 'unsupported' : 'error';
  const damage = findings.filter(
    (each) => !isPromoted(each) && !/^(policy-|target-|no-backup)/.test(each.code),
  );
  return exitCodeOf(damage) === Exit.no ? 'damaged' : 'unfit';
}

/** Applies the policies to a backup that is whole; any other has failed already. `now` is in Unix seconds. */
export function judge(
  backup: CheckedBackup,
  policies: Policies,
  baselines: CheckedBackup[],
  now: number,
): BackupVerdict {
  const { path, kind, bytes, keys, time, timeFrom, seconds, isWhole } = backup;
  const age = isWhole && policies.maxAge !== undefined ? judgeAge(backup, policies.maxAge, now) : [];
  const { baseline, findings: ofKeys } = judgeKeys(backup, policies, baselines);
  const findings = promoteWarnings(
    [...backup.findings, ...[...age, ...ofKeys].map((each) => ({ ...each, file: path }))],
    policies,
  );
  return { path, kind, status: statusOf(findings), bytes, keys, time, timeFrom, baseline, seconds, findings };
}
