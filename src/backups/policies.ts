import type { BackupVerdict } from '../model/backup.js';
import type { Finding } from '../model/finding.js';
import type { BackupFacts } from './facts.js';
import { likeliestBaselines } from './series.js';

/** Clocks and time zones may differ by this much, in seconds. */
const TOLERATED_FUTURE = 24 * 3600;
/** A share that is exactly at the limit must not fail by rounding. */
const ROUNDING = 1e-12;

export interface Policies {
  /** Milliseconds. */
  maxAge?: number;
  minKeys?: number;
  /** The share of the baseline's keys that may be gone, from 0 to 1. */
  maxShrink?: number;
  /** Globs, as KEYS reads them. Each must match a key, in any database. */
  requireKeys?: string[];
}

type Baseline = NonNullable<BackupVerdict['baseline']>;

/** A policy that a backup breaks, a reason why one cannot be judged, or a warning. Times and ages are in seconds. */
export type Concern =
  | { kind: 'age-unknown' }
  | { kind: 'too-old'; time: number; age: number; maxAge: number }
  | { kind: 'dated-in-future'; time: number }
  | { kind: 'age-from-file' }
  | { kind: 'keys-uncounted'; cause: Finding }
  | { kind: 'too-few-keys'; keys: number; minKeys: number }
  | { kind: 'key-missing'; glob: string }
  | { kind: 'no-baseline' }
  | { kind: 'several-baselines'; paths: string[] }
  | { kind: 'baseline-uncounted'; path: string; cause: Finding }
  | { kind: 'shrunk'; keys: number; baseline: Baseline; share: number; maxShrink: number }
  | { kind: 'mostly-expired'; keys: number; expiredKeys: number };

export interface JudgedBackup {
  facts: BackupFacts;
  baseline: Baseline | null;
  concerns: Concern[];
}

function ageConcerns({ time, timeFrom }: BackupFacts, maxAge: number, now: number): Concern[] {
  if (time === null) return [{ kind: 'age-unknown' }];
  const age = Math.floor(now) - time;
  const concerns: Concern[] = [];
  if (age > maxAge) concerns.push({ kind: 'too-old', time, age, maxAge });
  else if (-age > TOLERATED_FUTURE) concerns.push({ kind: 'dated-in-future', time });
  if (timeFrom === 'file') concerns.push({ kind: 'age-from-file' });
  return concerns;
}

function findBaseline(backup: BackupFacts, candidates: BackupFacts[]): Baseline | Concern {
  const likeliest = likeliestBaselines(backup, candidates);
  if (likeliest.length === 0) return { kind: 'no-baseline' };
  if (likeliest.length > 1) return { kind: 'several-baselines', paths: likeliest.map(({ path }) => path) };
  const [{ path, keys, countFailure, findings }] = likeliest;
  if (keys !== null) return { path, keys };
  const cause = countFailure ?? findings.filter(({ severity }) => severity === 'error')[0];
  return { kind: 'baseline-uncounted', path, cause };
}

/** Applies the policies to a backup that is whole; any other has failed already. `now` is in Unix seconds. */
export function applyPolicies(
  facts: BackupFacts,
  policies: Policies,
  baselines: BackupFacts[],
  now: number,
): JudgedBackup {
  const { maxAge, minKeys = 0, maxShrink } = policies;
  const { keys, expiredKeys, countFailure, unmatched, isWhole } = facts;
  const concerns = isWhole && maxAge !== undefined ? ageConcerns(facts, maxAge / 1000, now) : [];
  if (countFailure) concerns.push({ kind: 'keys-uncounted', cause: countFailure });
  if (countFailure || keys === null) return { facts, baseline: null, concerns };

  if (keys < minKeys) concerns.push({ kind: 'too-few-keys', keys, minKeys });
  let baseline: Baseline | null = null;
  if (maxShrink !== undefined) {
    const found = findBaseline(facts, baselines);
    if ('kind' in found) concerns.push(found);
    else {
      baseline = found;
      const share = found.keys === 0 ? 0 : (found.keys - keys) / found.keys;
      if (share > maxShrink + ROUNDING) concerns.push({ kind: 'shrunk', keys, baseline, share, maxShrink });
    }
  }
  for (const glob of unmatched) concerns.push({ kind: 'key-missing', glob });
  if (expiredKeys !== null && 2 * expiredKeys > keys)
    concerns.push({ kind: 'mostly-expired', keys, expiredKeys });
  return { facts, baseline, concerns };
}
