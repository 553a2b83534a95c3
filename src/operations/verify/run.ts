import { serverConfigOf } from '../../input/options.js';
import type { VerifyResult } from '../../model/backup.js';
import { Failure } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { parseTarget } from '../../model/target.js';
import { discover, discoverBaselines, type Entry } from './discover.js';
import { unopened, type CheckedBackup, type Job } from './check-backup.js';
import { judge } from './policies.js';
import { checkAll } from './pool.js';
import { newestAndPrevious, seriesOf, type Series } from './series.js';
import { verifyReport } from './present.js';

export type { BackupVerdict, VerifyResult } from '../../model/backup.js';
import type { VerifyOptions } from './options.js';

/** What a baseline alone asks for. */
const USUAL_MAX_SHRINK = 0.2;

function requireSense(paths: string[], { maxShrink, baseline, latest, jobs }: VerifyOptions): void {
  const mistake = [
    paths.length === 0 && 'There is no path to verify.',
    maxShrink !== undefined &&
      baseline === undefined &&
      !latest &&
      '--max-shrink needs --baseline PATH, or --latest.',
    baseline === '-' && paths.includes('-') && 'Standard input cannot be both a backup and its baseline.',
    jobs !== undefined && !(jobs >= 1) && '--jobs must be at least 1.',
  ].find(Boolean);
  if (mistake) throw new Failure('usage', mistake);
}

function seriesToJudge(entries: Entry[], latest = false): Series[] {
  const alone = (entry: Entry): Series => ({ entries: [entry], isDated: true });
  if (!latest) return entries.map(alone);
  return [
    ...seriesOf(entries.filter(({ problem }) => !problem)),
    ...entries.filter(({ problem }) => problem).map(alone),
  ];
}

export async function runVerify(paths: string[], options: VerifyOptions = {}): Promise<Report<VerifyResult>> {
  requireSense(paths, options);
  const { minKeys, baseline, allowCommands, requireKeys = [], now = Date.now() / 1000 } = options;
  const maxShrink = options.maxShrink ?? (baseline === undefined ? undefined : USUAL_MAX_SHRINK);
  const target = options.target === undefined ? undefined : parseTarget(options.target);
  const config = serverConfigOf(options);
  const { entries, skipped } = discover(paths, options.onWarning);
  const allSeries = seriesToJudge(entries, options.latest);
  const given = baseline === undefined ? null : discoverBaselines(baseline, entries);

  // Only an undated series has to be read whole, to learn its order.
  const needed = maxShrink !== undefined && !given ? 2 : 1;
  const toRead = ({ entries, isDated }: Series): Entry[] => (isDated ? entries.slice(0, needed) : entries);
  const countKeys = minKeys !== undefined || maxShrink !== undefined;
  const jobs = new Map<Entry, Job>();
  for (const entry of allSeries.flatMap(toRead)) {
    if (!entry.problem)
      jobs.set(entry, {
        path: entry.path,
        config,
        target,
        allowCommands,
        countKeys,
        requiredKeys: requireKeys,
      });
  }
  for (const entry of given ?? []) {
    if (!entry.problem)
      jobs.set(entry, { path: entry.path, config, allowCommands, countKeys, requiredKeys: [] });
  }
  const results = await checkAll([...jobs.values()], options.jobs, options.progress);
  const examined = (entry: Entry): CheckedBackup[] =>
    entry.problem
      ? [unopened(entry.path, [entry.problem])]
      : (results.get(jobs.get(entry) as Job) as CheckedBackup[]);

  const policies = { ...options, maxShrink };
  const baselines = given?.flatMap(examined);
  let older = entries.length;
  const backups = allSeries.flatMap((series) => {
    const read = toRead(series).map(examined);
    const { newest, previous = [] } = series.isDated
      ? { newest: [read[0]], previous: read[1] }
      : newestAndPrevious(read);
    older -= newest.length;
    return newest.flat().map((backup) => judge(backup, policies, baselines ?? previous, now));
  });
  const onDisk = new Set(entries.map(({ path }) => path));
  return verifyReport({ backups, skipped, older }, now, (path) => onDisk.has(path));
}
