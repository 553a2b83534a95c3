import { statSync } from 'node:fs';
import { Resources } from '../../io/folder.js';
import type { BackupVerdict } from '../../model/backup.js';
import { Exit, exitCodeOf, finding, toFailure, type Finding } from '../../model/finding.js';
import type { Progress } from '../../model/report.js';
import type { Target } from '../../model/target.js';
import { checkInput } from '../shared/check-input.js';
import { pathOf } from '../../input/candidates.js';
import type { ServerConfig } from '../../input/config/config.js';
import { openCandidate, warningsAbout, type Input } from '../../input/input.js';
import { locate } from '../../input/locate.js';
import { unwrap } from '../../input/unwrap.js';
import { noBackupIn } from './discover.js';

/** Plain data, so that another thread can do it. */
export interface Job {
  path: string;
  config: ServerConfig;
  target?: Target;
  allowCommands?: string[];
  /** Replay a log to count its keys. */
  countKeys: boolean;
  /** Globs to look for. */
  requiredKeys: string[];
}

/** The facts about one backup. Policies are applied to them later. */
export interface CheckedBackup extends Pick<
  BackupVerdict,
  'path' | 'kind' | 'bytes' | 'keys' | 'time' | 'timeFrom' | 'seconds' | 'findings'
> {
  /** Its findings are all warnings, or only say that the target cannot load it. */
  isWhole: boolean;
  /** The required globs that no key matches. */
  unmatched: string[];
  /** Why a whole backup's keys could not be counted or searched. */
  obstacle: Finding | null;
}

function fileTime(path: string): number | null {
  try {
    const stats = statSync(path);
    return stats.isFile() ? Math.floor(stats.mtimeMs / 1000) : null;
  } catch {
    return null;
  }
}

export function unopened(path: string, findings: Finding[]): CheckedBackup {
  const time = path === '-' ? null : fileTime(path);
  return {
    path,
    kind: null,
    bytes: null,
    keys: null,
    time,
    timeFrom: time === null ? null : 'file',
    seconds: 0,
    findings: findings.map((each) => ({ ...each, file: each.file ?? path })),
    isWhole: false,
    unmatched: [],
    obstacle: null,
  };
}

function timeOf({ parts }: Input, dataTime: number | null): Pick<CheckedBackup, 'time' | 'timeFrom'> {
  if (dataTime !== null) return { time: Math.floor(dataTime / 1000), timeFrom: 'data' };
  const times = parts.flatMap(({ modifiedAt }) => modifiedAt ?? []);
  return times.length > 0
    ? { time: Math.floor(Math.max(...times) / 1000), timeFrom: 'file' }
    : { time: null, timeFrom: null };
}

async function examineInput(input: Input, job: Job): Promise<CheckedBackup> {
  const { findings, keys, commands, dataTime } = checkInput(input, job);
  findings.push(...input.warnings);
  // A server loads an empty log, but a copy that failed looks just the same.
  if (input.kind === 'log' && !input.layout && input.parts[0].size === 0) {
    const message = 'The log is empty: its copy failed, or the server never wrote to it. It restores no key.';
    findings.push(finding('no-backup', message, { file: input.path }));
  }
  const isWhole = exitCodeOf(findings.filter(({ code }) => code !== 'target-cannot-load')) === Exit.ok;
  const examined: CheckedBackup = {
    ...unopened(input.path, findings),
    kind: input.kind === 'unknown' ? null : input.kind,
    bytes: input.parts.reduce((sum, { size }) => sum + size, 0),
    keys: isWhole && commands === 0 ? keys : null,
    ...timeOf(input, dataTime),
    isWhole,
  };
  const needsKeys = job.requiredKeys.length > 0 || (job.countKeys && examined.keys === null);
  if (!isWhole || !needsKeys) return examined;
  try {
    const { takeCensus } = await import('./census.js');
    return { ...examined, ...takeCensus(input.parts, job.requiredKeys) };
  } catch (error) {
    return { ...examined, obstacle: toFailure(error).findings[0] };
  }
}

/** Checks every backup that a file holds. It never throws: what goes wrong is a finding. */
export async function checkBackup(job: Job, progress?: Progress): Promise<CheckedBackup[]> {
  const resources = new Resources(progress);
  const all: CheckedBackup[] = [];
  const warnings: Finding[] = [];
  let started = performance.now();
  const add = (examined: CheckedBackup): void => {
    all.push({ ...examined, seconds: Math.round(performance.now() - started) / 1000 });
    started = performance.now();
  };
  const onFailure = (path: string, error: unknown): void => add(unopened(path, toFailure(error).findings));
  try {
    const found = await locate(job.path, resources);
    if (!('kind' in found)) return [unopened(job.path, [noBackupIn(job.path)])];
    const inside = await unwrap(found, resources, { onFailure, onWarning: (each) => warnings.push(each) });
    for (const candidate of inside) {
      try {
        const input = openCandidate(candidate, job.path, job.config);
        input.warnings.push(...warnings.splice(0), ...warningsAbout(input, found, inside, resources));
        add(await examineInput(input, job));
      } catch (error) {
        onFailure(pathOf(candidate), error);
      }
    }
    if (all.length === 0) add(unopened(job.path, [noBackupIn(job.path), ...warnings]));
  } catch (error) {
    onFailure(job.path, error);
  } finally {
    resources.close();
  }
  return all;
}
