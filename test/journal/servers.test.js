import { spawn, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { codesOf, kvtoolJson, LAUNCHER } from '../support/cli.js';
import { contentsOf, scratch } from '../support/files.js';
import { times } from '../support/random.js';
import { describeWithServer, SERVER_PROGRAM, startServer } from '../support/server.js';
import { A, TORN } from './scenarios.js';

const KEYS = 200;
const PATIENCE = { timeout: 20_000, interval: 20 };

/** A data folder whose log holds keys, in its base or as commands, and then a flush. */
async function flushedFolder({ inBase }) {
  const folder = scratch();
  const server = await startServer(folder, { appendonly: 'yes' });
  await Promise.all(times(KEYS, (index) => server.call('SET', `key:${index}`, index)));
  if (inBase) {
    await server.call('BGREWRITEAOF');
    const persistence = async () => String(await server.call('INFO', 'persistence'));
    await expect.poll(persistence, PATIENCE).toMatch(/aof_rewrite_in_progress:0\s+aof_rewrite_scheduled:0/);
  }
  await server.call('FLUSHALL');
  await server.stop();
  return folder;
}

/** Starts a server that takes minutes to load, and waits until it has a part of the log open. */
async function startLoading(folder, suffix) {
  const settings = ['--port', '0', '--unixsocket', join(scratch(), 'socket'), '--dir', folder];
  const slowly = ['--appendonly', 'yes', '--key-load-delay', '900000'];
  const child = spawn(SERVER_PROGRAM, [...settings, ...slowly], { stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL'));
  const links = `/proc/${child.pid}/fd`;
  const openFiles = () => fs.readdirSync(links).map((fd) => fs.readlinkSync(join(links, fd)));
  await expect.poll(() => openFiles().some((path) => path.endsWith(suffix)), PATIENCE).toBe(true);
  return child;
}

/** Runs the command line through another program, and returns its plan and its report. */
function runWithin([program, ...flags], args, input = '') {
  const run = spawnSync(program, [...flags, process.execPath, LAUNCHER, ...args, '--json'], { input });
  return { plan: String(run.stderr), report: JSON.parse(run.stdout) };
}

const works = ([program, ...flags]) => spawnSync(program, [...flags, 'true']).status === 0;
const WITHOUT_PTRACE = ['setpriv', '--bounding-set=-sys_ptrace'];
const OWN_CONTAINER = ['unshare', '--pid', '--fork', '--mount-proc'];
const NO_PROC = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs none /proc && exec "$@"', 'sh'];

describeWithServer('a server', () => {
  test.runIf(process.platform === 'linux').each([
    ['its base', true, '.base.rdb'],
    ['its commands', false, '.incr.aof'],
  ])('that is still loading %s stops an undo', async (_, inBase, suffix) => {
    const folder = await flushedFolder({ inBase });
    const before = contentsOf(folder);
    const loading = await startLoading(folder, suffix);
    const refused = kvtoolJson(['undo-flushall', folder, '--yes']);
    expect(refused.exitCode).toBe(4);
    expect(refused.findings.find(({ code }) => code === 'file-in-use').message).toContain(
      `(process ${loading.pid}) is loading`,
    );
    expect(contentsOf(folder)).toEqual(before);

    loading.kill('SIGKILL');
    await expect.poll(() => loading.signalCode).toBe('SIGKILL');
    expect(kvtoolJson(['undo-flushall', folder, '--yes']).exitCode).toBe(0);
    expect(await (await startServer(folder, { appendonly: 'yes' })).call('DBSIZE')).toBe(KEYS);
  });

  test('that runs in the folder with no file open stops a change and a revert, but not an output', async () => {
    const folder = await flushedFolder({ inBase: false });
    const server = await startServer(folder, { appendonly: 'no' });
    const undo = ['undo-flushall', folder, '--yes'];
    expect(codesOf(kvtoolJson(undo))).toContain('file-in-use');
    expect(kvtoolJson([...undo, '--output', join(scratch(), 'copy')]).exitCode).toBe(0);
    const forced = kvtoolJson([...undo, '--force']);
    expect([forced.exitCode, codesOf(forced)]).toEqual([0, expect.arrayContaining(['server-running'])]);
    expect(codesOf(kvtoolJson(['revert', folder, '--yes']))).toContain('file-in-use');
    await server.stop();
    expect(kvtoolJson(['revert', folder, '--yes']).exitCode).toBe(0);
  });

  test('that shares the folder, with a log of another name, is no obstacle', async () => {
    const folder = scratch({ '6380.aof': A + TORN });
    await startServer(folder, { appendonly: 'yes', appendfilename: '6379.aof' });
    expect(kvtoolJson(['check-aof', '--fix', join(folder, '6380.aof')]).status).toBe('repaired');
  });

  test('that cannot be inspected is named in the plan and in the report', async ({ skip }) => {
    if (!works(WITHOUT_PTRACE)) skip('only root can give up CAP_SYS_PTRACE');
    const folder = await flushedFolder({ inBase: false });
    await startServer(scratch());
    const undo = ['undo-flushall', folder];
    expect(codesOf(runWithin(WITHOUT_PTRACE, [...undo, '--dry-run']).report)).toContain(
      'server-not-ruled-out',
    );
    for (const args of [undo, ['revert', folder]]) {
      const { plan, report } = runWithin(WITHOUT_PTRACE, args, 'y\n');
      expect(plan).toMatch(/not\s+allowed\s+to\s+inspect/);
      expect([report.exitCode, codesOf(report)]).toEqual([
        0,
        expect.arrayContaining(['server-not-ruled-out']),
      ]);
    }
  });
});

test.for([
  ['in an init container', OWN_CONTAINER, /container of its own/],
  ['without /proc', NO_PROC, /no \/proc/],
])('%s a torn end is cut unattended, with a warning', ([, within, why], { skip }) => {
  if (!works(within)) skip('this user cannot make namespaces');
  const folder = scratch({ 'appendonly.aof': A + TORN });
  const { report } = runWithin(within, ['check-aof', '--fix', folder]);
  expect(report).toMatchObject({
    exitCode: 0,
    findings: [{ code: 'server-not-ruled-out', message: expect.stringMatching(why) }],
  });
  expect(contentsOf(folder)).toEqual({ 'appendonly.aof': A });
});
