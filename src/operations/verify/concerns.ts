import type { Concern, Policies } from '../../backups/policies.js';
import { Exit, exitCodeOf, finding, type Finding } from '../../model/finding.js';
import { formatCount, formatTime, plural, quoted } from '../../model/text.js';

const MOST_BASELINES_NAMED = 5;
const UNITS: [string, number][] = [
  ['d', 86400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
];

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

/** It keeps the code of its cause, so that the exit code says whether that is unsupported or an error. */
function unjudged(flag: string, cause: Finding, subject = ''): Finding {
  const code = exitCodeOf([cause]) === Exit.no ? 'input-damaged' : cause.code;
  return finding(code, `${flag} cannot be judged${subject}. ${cause.message}`);
}

const keyPolicyFlags = ({ minKeys, maxShrink, requireKeys = [] }: Policies): string =>
  [
    minKeys !== undefined && '--min-keys',
    maxShrink !== undefined && '--max-shrink',
    requireKeys.length > 0 && '--require-key',
  ]
    .filter(Boolean)
    .join(' and ');

export function concernFinding(concern: Concern, policies: Policies): Finding {
  switch (concern.kind) {
    case 'age-unknown':
      return finding(
        'policy-max-age',
        'Its age is unknown: the data has no time in it, and a pipe has none.',
        {
          advice: 'Give it as a file, or have the server write timestamps ("aof-timestamp-enabled yes").',
        },
      );
    case 'too-old': {
      const { age, time, maxAge } = concern;
      return finding(
        'policy-max-age',
        `It is ${formatAge(age)} old (${formatTime(1000 * time)}); --max-age allows ${formatAge(maxAge)}.`,
      );
    }
    case 'dated-in-future':
      return finding(
        'policy-max-age',
        `It is dated in the future (${formatTime(1000 * concern.time)}), so a clock is wrong and its age is unknown.`,
      );
    case 'age-from-file':
      return finding(
        'age-from-file-time',
        "The data has no time in it, so its age is the file's, which copying can reset.",
      );
    case 'keys-uncounted':
      return unjudged(keyPolicyFlags(policies), concern.cause);
    case 'too-few-keys':
      return finding(
        'policy-min-keys',
        `It holds ${plural(concern.keys, 'key')}; --min-keys asks for ${formatCount(concern.minKeys)}.`,
      );
    case 'key-missing':
      return finding('policy-require-key', `No key matches ${quoted(Buffer.from(concern.glob))}.`);
    case 'no-baseline':
      return finding(
        'input-missing',
        '--max-shrink cannot be judged: there is no earlier backup in its series.',
        {
          advice:
            'Name one with --baseline. Backups with no date in their names count as earlier only if they are more than 5 minutes older.',
        },
      );
    case 'several-baselines': {
      const some = concern.paths.slice(0, MOST_BASELINES_NAMED).join(', ');
      return finding(
        'input-ambiguous',
        `--max-shrink cannot be judged: there are several baselines (${some}).`,
        {
          advice: 'Name one with --baseline.',
        },
      );
    }
    case 'baseline-uncounted':
      return unjudged(
        '--max-shrink',
        concern.cause,
        `: the keys of the baseline ${concern.path} cannot be counted`,
      );
    case 'shrunk': {
      const { keys, share, baseline, maxShrink } = concern;
      return finding(
        'policy-max-shrink',
        `It holds ${plural(keys, 'key')}, ${percent(share)} fewer than the ${formatCount(baseline.keys)} of ${baseline.path}; --max-shrink allows ${percent(maxShrink)}.`,
      );
    }
    case 'mostly-expired': {
      const { keys, expiredKeys } = concern;
      return finding(
        'keys-expired',
        `Of its ${plural(keys, 'key')}, ${plural(expiredKeys, 'has', 'have')} expired, so a server that loads it keeps ${formatCount(keys - expiredKeys)}.`,
        {
          advice:
            'To restore them too, load a copy made by "kvtool rewrite-offline" with --shift-expiries or --drop-expiries.',
        },
      );
    }
  }
}
