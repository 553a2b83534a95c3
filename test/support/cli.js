import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from './files.js';

export const LAUNCHER = join(ROOT, 'bin', 'kvtool.js');

/** Runs the built command line. `options` are those of spawnSync, such as `cwd` and `input`. */
export function kvtool(args, options = {}) {
  const done = spawnSync(process.execPath, [LAUNCHER, ...args], {
    input: '',
    maxBuffer: 1 << 30,
    ...options,
  });
  return { exit: done.status, bytes: done.stdout, out: done.stdout.toString(), err: done.stderr.toString() };
}

/** The JSON report of a run. */
export function kvtoolJson(args, options) {
  const { exit, out, err } = kvtool([...args, '--json'], options);
  const report = JSON.parse(out);
  if (report.exitCode !== exit)
    throw new Error(`exit ${exit}, but the report says ${report.exitCode}: ${err}`);
  return report;
}

export const codesOf = (report) => report.findings.map(({ code }) => code);
