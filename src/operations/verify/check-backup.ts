import { statSync } from 'node:fs';
import { noBackupIn } from '../../backups/discover.js';
import type { BackupFacts } from '../../backups/facts.js';
import { checkLogsEarly } from '../../diagnosis/early-check.js';
import { Resources } from '../../io/folder.js';
import { Exit, exitCodeOf, finding, toFailure, type Finding } from '../../model/finding.js';
import type { Progress } from '../../model/report.js';
import type { Target } from '../../model/target.js';
import { checkInput } from '../shared/check-input.js';
import { pathOf } from '../../input/candidates.js';
import type { ServerConfig } from '../../input/config/config.js';
import { openCandidate, warningsAbout, type Input } from '../../input/input.js';
import { locate } from '../../input/locate.js';
import type { Reading } from '../../input/reading.js';
import { unwrap } from '../../input/unwrap.js';
import { writerHint } from '../../input/writer.js';
import type { CarriedOptions } from '../shared/suggest.js';

/** Plain data, so that another thread can do it. */
export interface CheckRequest {
  path: string;
  config: ServerConfig;
  target?: Target;
  writer?: string;
  allowCommands?: string[];
  /** Replay a log to count its keys. */
  countKeys: boolean;
  /** Globs to look for. */
  requiredKeys: string[];
  /** Unix milliseconds: the time by which expiry is judged, if it is not the clock's. */
  now?: number;
  /** For the commands that findings suggest. */
  given: CarriedOptions;
}

function fileTime(path: string): number | null {
  try {
    const stats = statSync(path);
    return stats.isFile() ? Math.floor(stats.mtimeMs / 1000) : null;
  } catch {
    return null;
  }
}

export function unopened(path: string, findings: Finding[]): BackupFacts {
  const time = path === '-' ? null : fileTime(path);
  return {
    path,
    kind: null,
    bytes: null,
    keys: null,
    expiredKeys: null,
    time,
    timeFrom: time === null ? null : 'file',
    seconds: 0,
    findings: findings.map((each) => ({ ...each, file: each.file ?? path })),
    isWhole: false,
    unmatched: [],
    countFailure: null,
  };
}

function timeOf({ parts }: Input, dataTime: number | null): Pick<BackupFacts, 'time' | 'timeFrom'> {
  if (dataTime !== null) return { time: Math.floor(dataTime / 1000), timeFrom: 'data' };
  const times = parts.flatMap(({ modifiedAt }) => modifiedAt ?? []);
  return times.length > 0
    ? { time: Math.floor(Math.max(...times) / 1000), timeFrom: 'file' }
    : { time: null, timeFrom: null };
}

async function factsOf(input: Input, request: CheckRequest): Promise<BackupFacts> {
  const { diagnosis, findings, keys, commands, dataTime } = checkInput(input, request, request.given);
  findings.push(...input.warnings);
  // A server loads an empty log, but a copy that failed looks just the same.
  if (input.kind === 'log' && !input.layout && input.parts[0].size === 0) {
    const message = 'The log is empty: its copy failed, or the server never wrote to it. It restores no key.';
    findings.push(finding('no-backup', message, { file: input.path }));
  }
  const isWhole = exitCodeOf(findings.filter(({ code }) => code !== 'target-cannot-load')) === Exit.ok;
  const isCounted = isWhole && commands === 0;
  const tally = diagnosis.parts[0]?.snapshot?.scan?.tally;
  const facts: BackupFacts = {
    ...unopened(input.path, findings),
    kind: input.kind === 'unknown' ? null : input.kind,
    bytes: input.parts.reduce((sum, { size }) => sum + size, 0),
    keys: isCounted ? keys : null,
    expiredKeys: isCounted ? (tally?.expired ?? 0) : null,
    ...timeOf(input, dataTime),
    isWhole,
  };
  // The check counts what has expired by the clock.
  const needsRecount = request.now !== undefined && tally?.databases.some(({ expiring }) => expiring > 0);
  const needsKeys = request.requiredKeys.length > 0 || (isCounted ? needsRecount : request.countKeys);
  if (!isWhole || !needsKeys) return facts;
  try {
    const { countKeys } = await import('../../backups/key-count.js');
    return { ...facts, ...countKeys(input, request.requiredKeys, request.now ?? Date.now()) };
  } catch (error) {
    return { ...facts, countFailure: toFailure(error).findings[0] };
  }
}

/** Counting or searching the keys takes a pass of its own. */
function readingFor({ requiredKeys, countKeys, now, target, config }: CheckRequest): Reading {
  const needsKeys = requiredKeys.length > 0 || now !== undefined;
  return {
    snapshot: needsKeys ? 'several' : 'check',
    log: needsKeys || countKeys ? 'several' : 'check',
    earlyCheck: checkLogsEarly(target, config),
  };
}

/** Checks every backup that a file holds. It never throws: what goes wrong is a finding. */
export async function checkBackup(request: CheckRequest, progress?: Progress): Promise<BackupFacts[]> {
  const resources = new Resources(progress);
  const all: BackupFacts[] = [];
  const warnings: Finding[] = [];
  let started = performance.now();
  const add = (facts: BackupFacts): void => {
    all.push({ ...facts, seconds: Math.round(performance.now() - started) / 1000 });
    started = performance.now();
  };
  const onFailure = (path: string, error: unknown): void => add(unopened(path, toFailure(error).findings));
  try {
    const reading = readingFor(request);
    const found = await locate(request.path, resources, { reading });
    if (!('kind' in found)) return [unopened(request.path, [noBackupIn(request.path)])];
    const inside = await unwrap(found, resources, {
      reading,
      onFailure,
      onWarning: (each) => warnings.push(each),
    });
    for (const candidate of inside) {
      try {
        const input = openCandidate(candidate, request.path, request.config);
        input.warnings.push(...warnings.splice(0), ...warningsAbout(input, found, inside, resources));
        input.writer = writerHint(input, request.writer, inside, resources);
        add(await factsOf(input, request));
      } catch (error) {
        onFailure(pathOf(candidate), error);
      }
    }
    if (all.length === 0) add(unopened(request.path, [noBackupIn(request.path), ...warnings]));
  } catch (error) {
    onFailure(request.path, error);
  } finally {
    resources.close();
  }
  return all;
}
