import { discover, discoverBaselines, type BackupPath } from '../../backups/discover.js';
import type { BackupFacts } from '../../backups/facts.js';
import { applyPolicies } from '../../backups/policies.js';
import { newestAndPrevious, seriesOf, type Series } from '../../backups/series.js';
import { serverConfigOf } from '../../input/options.js';
import { parseTarget } from '../../model/target.js';
import { unopened, type CheckRequest } from './check-backup.js';
import type { VerifyOptions } from './options.js';
import { checkAll } from './pool.js';
import type { VerifyOutcome } from './result.js';

/** What a baseline alone asks for. */
const USUAL_MAX_SHRINK = 0.2;

function seriesToJudge(entries: BackupPath[], latest = false): Series[] {
  const alone = (entry: BackupPath): Series => ({ entries: [entry], isDated: true });
  if (!latest) return entries.map(alone);
  return [
    ...seriesOf(entries.filter(({ problem }) => !problem)),
    ...entries.filter(({ problem }) => problem).map(alone),
  ];
}

export async function runVerify(paths: string[], options: VerifyOptions): Promise<VerifyOutcome> {
  const {
    maxAge,
    minKeys,
    baseline,
    allowCommands,
    renameCommands,
    requireKeys = [],
    now = Date.now() / 1000,
  } = options;
  const maxShrink = options.maxShrink ?? (baseline === undefined ? undefined : USUAL_MAX_SHRINK);
  const target = options.target === undefined ? undefined : parseTarget(options.target);
  const config = serverConfigOf(options);
  const { entries, skipped } = discover(paths, options.onWarning);
  const allSeries = seriesToJudge(entries, options.latest);
  const namedBaselines = baseline === undefined ? null : discoverBaselines(baseline, entries);

  // Only an undated series has to be read whole, to learn its order.
  const needed = maxShrink !== undefined && !namedBaselines ? 2 : 1;
  const toRead = ({ entries, isDated }: Series): BackupPath[] =>
    isDated ? entries.slice(0, needed) : entries;
  const common = {
    config,
    writer: options.writer,
    allowCommands,
    countKeys: minKeys !== undefined || maxShrink !== undefined,
    given: { target: options.target, allowCommands, renameCommands, config: { path: config.path } },
  };
  const judging = {
    target,
    requiredKeys: requireKeys,
    now: options.now === undefined ? undefined : 1000 * now,
  };
  const requests = new Map<BackupPath, CheckRequest>();
  for (const entry of allSeries.flatMap(toRead))
    if (!entry.problem) requests.set(entry, { path: entry.path, ...common, ...judging });
  for (const entry of namedBaselines ?? [])
    if (!entry.problem) requests.set(entry, { path: entry.path, ...common, requiredKeys: [] });
  const results = await checkAll([...requests.values()], options.jobs, options.progress);
  const factsOf = (entry: BackupPath): BackupFacts[] =>
    entry.problem
      ? [unopened(entry.path, [entry.problem])]
      : (results.get(requests.get(entry) as CheckRequest) as BackupFacts[]);

  const policies = { maxAge, minKeys, maxShrink, requireKeys };
  const baselines = namedBaselines?.flatMap(factsOf);
  let older = entries.length;
  const backups = allSeries.flatMap((series) => {
    const read = toRead(series).map(factsOf);
    const { newest, previous = [] } = series.isDated
      ? { newest: [read[0]], previous: read[1] }
      : newestAndPrevious(read);
    older -= newest.length;
    return newest.flat().map((facts) => applyPolicies(facts, policies, baselines ?? previous, now));
  });
  return { backups, policies, skipped, older, now, pathsOnDisk: new Set(entries.map(({ path }) => path)) };
}
