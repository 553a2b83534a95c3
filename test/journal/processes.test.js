import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { revert } from '../../src/operations/revert/index.js';
import { codesOf, kvtool, kvtoolJson, LAUNCHER } from '../support/cli.js';
import { IS_EXHAUSTIVE } from '../support/faults-sweep.js';
import { contentsOf, ROOT, scratch, scratchCopy } from '../support/files.js';
import { seeded, times } from '../support/random.js';
import { REPAIRS } from './damaged.js';
import { expectOldOrNew, temporaryFilesIn } from './judges.js';
import { A, B, below, TORN } from './scenarios.js';

const KILLER = join(ROOT, 'test', 'support', 'faults-kill.js');
const ACROSS = REPAIRS['check-aof --fix across parts'];

/** Starts the command line. It sends itself `signal` at its `at`-th change to the disk. */
function start(args, { at = 0, signal = 'SIGKILL', within = [] } = {}) {
  const [program, ...rest] = [...within, process.execPath, '--import', KILLER, LAUNCHER, ...args];
  const env = { ...process.env, FAULT_AT: at, FAULT_SIGNAL: signal };
  const child = spawn(program, rest, { env, stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL'));
  return { child, ended: once(child, 'exit').then(([code]) => code) };
}

function repaired({ args, files }) {
  const folder = scratch(files);
  const from = contentsOf(folder);
  expect(kvtool([...args, folder, '--yes']).exit).toBe(0);
  return { folder, from, to: contentsOf(folder) };
}

async function until(holds) {
  while (!holds()) await sleep(1);
}

const locksIn = (folder) => fs.readdirSync(folder).filter((name) => name.startsWith('.kvtool-lock-'));

describe.each(IS_EXHAUSTIVE ? Object.keys(REPAIRS) : ['undo-flushall'])('a killed %s', (name) => {
  const { args, files } = REPAIRS[name];

  test('or its killed revert leaves the old files or the new', { timeout: 900_000 }, async () => {
    const { folder: done, from, to } = repaired(REPAIRS[name]);
    const random = seeded(5);
    const runs = [
      [args, () => scratch(files), { from, to }],
      [['revert'], () => scratchCopy(done), { from: to, to: from, original: from }],
    ];
    let kills = 0;
    for (const [command, setUp, states] of runs) {
      for (let at = 1, code = null; code === null; at += IS_EXHAUSTIVE ? 1 : 4 + random.below(12)) {
        const folder = setUp();
        code = await start([...command, folder, '--yes'], { at }).ended;
        await expectOldOrNew(folder, states, code === null ? undefined : { exitCode: code });
        expect([...temporaryFilesIn(folder), ...locksIn(folder)]).toEqual([]);
        if (code === null) kills++;
      }
    }
    expect(kills).toBeGreaterThan(3);
    if (IS_EXHAUSTIVE) process.stderr.write(`kills: ${kills}\n`);
  });
});

test('so does a kill at a random moment', { timeout: 900_000 }, async () => {
  const { from, to } = repaired(ACROSS);
  const random = seeded(9);
  for (let round = 0; round < (IS_EXHAUSTIVE ? 100 : 3); round++) {
    const folder = scratch(ACROSS.files);
    const { child, ended } = start([...ACROSS.args, folder, '--yes']);
    await until(() => child.exitCode !== null || fs.existsSync(join(folder, '.kvtool-backups')));
    await sleep(random.below(40));
    child.kill('SIGKILL');
    await ended;
    await expectOldOrNew(folder, { from, to });
  }
});

test('the next output clears away what a killed one left', async () => {
  const folder = scratch({ 'in.aof': A + B });
  const args = ['rewrite-offline', join(folder, 'in.aof'), '--output', join(folder, 'out.aof')];
  await start(args, { at: 3 }).ended;
  expect(temporaryFilesIn(folder)).toHaveLength(1);
  expect(kvtool(args).exit).toBe(0);
  expect(fs.readdirSync(folder).sort()).toEqual(['in.aof', 'out.aof']);
});

describe('two repairs', () => {
  const CONTAINER = ['unshare', '--net'];
  const hasContainers = spawnSync(CONTAINER[0], [...CONTAINER.slice(1), 'true']).status === 0;

  test.for([
    ['on one machine', [], 'data'],
    ['in two containers', CONTAINER, 'data'],
    ['in two containers, on a long path', CONTAINER, 'long'.repeat(50)],
  ])('%s: the second is refused until the first is dead', async ([, within, name], { skip }) => {
    if (within.length > 0 && !hasContainers) skip();
    const folder = join(scratch(below(name, ACROSS.files)), name);
    const args = [...ACROSS.args, folder, '--yes'];
    const first = start(args, { at: 20, signal: 'SIGSTOP', within });
    await until(() => fs.existsSync(join(folder, '.kvtool-backups')));
    expect(codesOf(kvtoolJson(args))[0]).toBe('repair-locked');
    first.child.kill('SIGKILL');
    await first.ended;
    expect(locksIn(folder)).toHaveLength(1);
    expect(kvtool(args).exit).toBe(0);
    expect(locksIn(folder)).toEqual([]);
  });

  test('of two servers that share a folder do not meet', async () => {
    const folder = scratch({ '6379.aof': A + TORN, '6380.aof': B + TORN });
    const [one, other] = ['6379.aof', '6380.aof'].map((name) => ['check-aof', '--fix', join(folder, name)]);
    const first = start(one, { at: 12, signal: 'SIGSTOP' });
    await until(() => fs.existsSync(join(folder, '.kvtool-backups')));
    expect(codesOf(kvtoolJson(other))).toEqual([]);
    await until(() => first.child.exitCode !== null || !first.child.kill('SIGCONT'));
    expect(await first.ended).toBe(0);
    expect(contentsOf(folder)).toEqual({ '6379.aof': A, '6380.aof': B });
    for (const args of [one, other]) await revert(args[2], { yes: true });
    expect(contentsOf(folder)).toEqual({ '6379.aof': A + TORN, '6380.aof': B + TORN });
  });

  test('started together make the change once', { timeout: 900_000 }, async () => {
    const { from, to } = repaired(ACROSS);
    for (let round = 0; round < (IS_EXHAUSTIVE ? 25 : 1); round++) {
      const folder = scratch(ACROSS.files);
      const codes = await Promise.all(times(4, () => start([...ACROSS.args, folder, '--yes']).ended));
      expect(codes).toContain(0);
      // One that reads while another changes the files may also fail to read them, which harms nothing.
      expect(codes).not.toContain(70);
      expect(contentsOf(folder)).toEqual(to);
      expect((await revert(folder, { yes: true })).exitCode).toBe(0);
      expect(contentsOf(folder)).toEqual(from);
      expect((await revert(folder, { yes: true })).exitCode).toBe(1);
    }
  });
});
