import { join } from 'node:path';
import type { Settings } from '../../input/config/settings.js';
import { Exit, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { suggest, type CarriedOptions } from '../shared/suggest.js';
import type { CheckAofResult } from './result.js';

function unreadSnapshot(logFolder: string, snapshot: string, options: CarriedOptions): Finding {
  const convert = suggest('rewrite-offline', snapshot, options, '--format', 'aof-dir', '--output', logFolder);
  return finding(
    'restart-with-care',
    'There is a snapshot, but a server with "appendonly yes" does not read it, and starts empty.',
    { file: snapshot, advice: `To start from it: ${convert}` },
  );
}

/** The report of `--allow-missing` where there is no AOF. */
export function presentNoLog(
  result: CheckAofResult,
  snapshot: string | null,
  { appenddirname }: Settings,
  options: CarriedOptions,
): Report<CheckAofResult> {
  return {
    command: 'check-aof',
    status: 'nothing-to-do',
    exitCode: Exit.ok,
    verdict: `There is no AOF at ${result.path} yet.`,
    findings: snapshot === null ? [] : [unreadSnapshot(join(result.path, appenddirname), snapshot, options)],
    result,
    sections: [],
    next: [],
  };
}
