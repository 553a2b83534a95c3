import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { exists } from '../../io/disk.js';
import { Exit, Failure, finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { kvtoolCommand } from '../../model/text.js';
import type { CheckAofResult } from './summary.js';

/** The report of `--allow-missing` where there is no AOF. */
export function noLogYet(path: string): Report<CheckAofResult> {
  const inside = statSync(path, { throwIfNoEntry: false })?.isDirectory()
    ? ['appendonlydir', 'appendonly.aof']
    : [];
  const dangling = [path, ...inside.map((name) => join(path, name))].find(
    (each) => exists(each) && !existsSync(each),
  );
  if (dangling !== undefined) {
    throw new Failure('input-missing', `${dangling} is a link to something that is not there.`, {
      file: dangling,
      advice: 'Is its volume mounted?',
    });
  }
  const snapshot = join(path, 'dump.rdb');
  const warning = finding(
    'restart-with-care',
    'There is a snapshot, but a server with "appendonly yes" does not read it, and starts empty.',
    {
      file: snapshot,
      advice: `To start from it: ${kvtoolCommand('rewrite-offline', snapshot, '--output', join(path, 'appendonlydir'))}`,
    },
  );
  const nothing = { commands: 0, size: 0, ok_up_to: 0, diff: 0, parts: [], commandsByName: {} };
  return {
    command: 'check-aof',
    status: 'nothing-to-do',
    exitCode: Exit.ok,
    verdict: `There is no AOF at ${path} yet.`,
    findings: existsSync(snapshot) ? [warning] : [],
    result: { path, ...nothing, firstTime: null, lastTime: null, snapshot: null },
    sections: [],
    next: [],
  };
}
