import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { checkAof } from '../../src/operations/check/index.js';
import { kvtool, LAUNCHER } from '../support/cli.js';
import { IS_EXHAUSTIVE } from '../support/faults-sweep.js';
import { ROOT, scratch, scratchCopy } from '../support/files.js';
import { REPAIRS } from './damaged.js';
import { A, B, TORN } from './scenarios.js';

const KILLER = join(ROOT, 'test', 'support', 'faults-kill.js');
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];
const ACROSS = REPAIRS['check-aof --fix across parts'];

/** Every name below a folder, hidden ones too, with its content. */
const everythingIn = (folder) =>
  Object.fromEntries(
    fs.readdirSync(folder, { recursive: true }).map((name) => {
      const path = join(folder, name);
      return [name, fs.statSync(path).isFile() ? fs.readFileSync(path, 'latin1') : null];
    }),
  );

/** With `at`, the command line sends itself `signal` at that change to the disk, and gives it time to arrive. */
function start(args, cwd, { at = 0, signal = '' } = {}) {
  const env = { ...process.env, FAULT_AT: at, FAULT_SIGNAL: signal, FAULT_PAUSE: 100 };
  const child = spawn(process.execPath, ['--import', KILLER, LAUNCHER, ...args], { cwd, env });
  onTestFinished(() => child.kill('SIGKILL'));
  let said = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (said += chunk));
  return { child, said: () => said, ended: once(child, 'close').then(([code, by]) => by ?? code) };
}

function repaired() {
  const folder = scratch(REPAIRS['check-aof --salvage'].files);
  expect(kvtool(['check-aof', '--salvage', folder, '--yes']).exit).toBe(0);
  return scratchCopy(folder);
}

const logs = () => scratch({ 'a.aof': A, 'b.aof': B, 'out.aof': 'old' });
const MERGE = REPAIRS['undo-flushall --keep-later-writes'];

// Each with the number of changes to the disk to skip between two signals.
describe.each([
  ['a repair', [...ACROSS.args, '--yes'], () => scratch(ACROSS.files), 9],
  ['an undo', [...MERGE.args, '--yes'], () => scratch(MERGE.files), 13],
  ['a revert', ['revert', '--yes'], repaired, 5],
  ['a repair to an output', [...ACROSS.args, '--output', 'copy'], () => scratch(ACROSS.files), 9],
  ['a rewrite', ['rewrite-offline', 'a.aof', '--output', 'out.aof', '--force'], logs, 3],
  ['a patch', ['diff', 'a.aof', 'b.aof', '--patch', 'patch.aof'], logs, 3],
  ["verify's report", ['verify', 'a.aof', '--junit', 'report.xml'], logs, 3],
])('a signal during %s', (_, args, setUp, stride) => {
  test(
    'leaves nothing behind, or comes so late that the job ends as usual',
    { timeout: 900_000 },
    async () => {
      let stops = 0;
      for (let at = 1; ; at += IS_EXHAUSTIVE ? 1 : stride) {
        const [folder, signal] = [setUp(), SIGNALS[stops % SIGNALS.length]];
        const before = everythingIn(folder);
        const run = start(args, folder, { at, signal });
        const end = await run.ended;
        if (end !== signal) {
          expect(end).toBe(args[0] === 'diff' ? 1 : 0);
          expect(everythingIn(folder)).not.toEqual(before);
          expect(Object.keys(everythingIn(folder)).filter((name) => /\.tmp$|-lock-/.test(name))).toEqual([]);
          break;
        }
        expect(everythingIn(folder)).toEqual(before);
        expect(run.said()).toContain(`stopped by ${signal}. Nothing was changed.`);
        stops++;
      }
      expect(stops).toBeGreaterThan(0);
    },
  );
});

test('Ctrl-C at the question ends the run without waiting for an answer', async () => {
  const folder = scratch(ACROSS.files);
  const before = everythingIn(folder);
  const run = start(ACROSS.args, folder);
  await expect.poll(run.said, { timeout: 20_000 }).toContain('[y/N]');
  run.child.kill('SIGINT');
  expect(await run.ended).toBe('SIGINT');
  expect(everythingIn(folder)).toEqual(before);
});

test("the library leaves its host's signals alone", async () => {
  const listeners = () => SIGNALS.map((signal) => process.listenerCount(signal));
  const before = listeners();
  const seen = new Set();
  const progress = () => seen.add(listeners().join());
  await checkAof(scratch({ 'appendonly.aof': A + TORN }), { fix: true, progress });
  expect([...seen]).toEqual([before.join()]);
});
