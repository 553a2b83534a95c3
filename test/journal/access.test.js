import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { revert } from '../../src/operations/revert/index.js';
import { contentsOf, scratch } from '../support/files.js';
import { BASE, below, change, FIRST, MANIFEST, SCENARIOS, SECOND } from './scenarios.js';

const IS_ROOT = process.getuid() === 0;
const NOBODY = 65534;
const SERVER = IS_ROOT ? { uid: NOBODY, gid: NOBODY } : { uid: process.getuid(), gid: process.getgid() };
const ACROSS = SCENARIOS['cut across parts'];

const everythingIn = (folder) =>
  fs.readdirSync(folder, { recursive: true }).map((name) => join(folder, name));

function accessOf(path) {
  const { mode, uid, gid } = fs.statSync(path);
  return { mode: mode & 0o777, uid, gid };
}

/** A folder as a server has it: its own, and not root's. */
function serverFolder(files, mode = 0o640) {
  const folder = scratch(files);
  for (const path of [folder, ...everythingIn(folder)]) {
    fs.chownSync(path, SERVER.uid, SERVER.gid);
    if (fs.statSync(path).isFile()) fs.chmodSync(path, mode);
  }
  return folder;
}

/** Root would pass every check of rights. */
async function asServer(run) {
  if (!IS_ROOT) return run();
  const groups = process.getgroups();
  // access(2) goes by the real user, who has to stay root.
  const access = vi
    .spyOn(fs, 'accessSync')
    .mockImplementation((path) => fs.closeSync(fs.openSync(path, 'r+')));
  process.setgroups([]);
  process.setegid(NOBODY);
  process.seteuid(NOBODY);
  try {
    return await run();
  } finally {
    process.seteuid(0);
    process.setegid(0);
    process.setgroups(groups);
    access.mockRestore();
  }
}

describe.each(Object.entries(SCENARIOS))('%s', (_, scenario) => {
  test('keeps owner and mode, and the owner can revert it', async () => {
    const folder = serverFolder(scenario.before);
    const expectAccess = (files) => {
      expect(contentsOf(folder)).toEqual(files);
      for (const name of Object.keys(files))
        expect(accessOf(join(folder, name))).toEqual({ ...SERVER, mode: 0o640 });
    };
    const { backup } = (await change(folder, scenario)).result;
    expectAccess(scenario.after);
    for (const path of [backup, dirname(backup)]) expect(accessOf(path)).toEqual({ ...SERVER, mode: 0o700 });
    for (const path of everythingIn(backup)) expect(accessOf(path).mode & ~0o640).toBe(0);
    await asServer(() => revert(folder, { yes: true }));
    expectAccess(scenario.before);
  });

  test('works through symbolic links, which stay', async () => {
    const root = scratch(below('real', scenario.before));
    const folder = join(root, 'links');
    const targets = Object.keys(scenario.before).map((name) => [join(folder, name), `../real/${name}`]);
    fs.mkdirSync(folder);
    for (const [link, target] of targets) fs.symlinkSync(target, link);
    fs.symlinkSync(folder, join(root, 'data'));
    await change(join(root, 'data'), scenario);
    expect(contentsOf(folder)).toEqual(scenario.after);
    await revert(join(root, 'data'), { yes: true });
    for (const [link, target] of targets) expect(fs.readlinkSync(link)).toBe(target);
    for (const each of ['links', 'real']) expect(contentsOf(join(root, each))).toEqual(scenario.before);
  });
});

test('a change made through a link is found by the real name, and the other way round', async () => {
  const { replace } = SCENARIOS;
  const folder = scratch(replace.before);
  const paths = [join(folder, 'log.aof'), join(scratch(), 'other name')];
  fs.symlinkSync(...paths);
  for (const [one, other] of [paths, paths.toReversed()]) {
    await change(one, replace);
    expect(contentsOf(folder)).toEqual(replace.after);
    await revert(other, { yes: true });
    expect(contentsOf(folder)).toEqual(replace.before);
  }
});

test.each([
  "it's a $folder",
  'данные 数据 بيانات',
  '-dash',
  'line\nbreak',
  'long '.repeat(50),
  '🙂'.repeat(60),
])('a folder and a file may be called %j', async (name) => {
  const { replace } = SCENARIOS;
  const path = join(scratch({ [join(name, name)]: replace.before['log.aof'] }), name, name);
  await change(path, replace, { yes: true, backupDir: join(scratch(), name) });
  expect(fs.readFileSync(path, 'latin1')).toBe(replace.after['log.aof']);
  await revert(path, { yes: true });
  expect(fs.readFileSync(path, 'latin1')).toBe(replace.before['log.aof']);
});

test.each(['truncate', 'append', 'patch', 'replace'])(
  '%s spares a backup that is a hard link',
  async (name) => {
    const scenario = SCENARIOS[name];
    const [folder, backups] = [scratch(scenario.before), scratch()];
    fs.linkSync(join(folder, 'log.aof'), join(backups, 'log.aof'));
    await change(folder, scenario);
    expect([contentsOf(folder), contentsOf(backups)]).toEqual([scenario.after, scenario.before]);
    await revert(folder, { yes: true });
    expect(contentsOf(folder)).toEqual(scenario.before);
  },
);

test('an output is no more readable than the least readable part', async () => {
  const folder = serverFolder(ACROSS.before, 0o644);
  fs.chmodSync(join(folder, FIRST), 0o640);
  const output = join(scratch(), 'copy');
  await change(folder, ACROSS, { output });
  expect(accessOf(output)).toEqual({ ...SERVER, mode: 0o750 });
  for (const name of [BASE, FIRST, MANIFEST])
    expect(accessOf(join(output, name))).toEqual({ ...SERVER, mode: 0o640 });
});

test('a dropped part that was copied comes back with its own mode', async () => {
  const folder = serverFolder(ACROSS.before);
  const { backup } = (await change(folder, ACROSS)).result;
  fs.chmodSync(join(backup, '2.bytes'), 0o600);
  await revert(folder, { yes: true });
  expect(accessOf(join(folder, SECOND))).toEqual({ ...SERVER, mode: 0o640 });
});

describe('a user who is not root', () => {
  test.each(['truncate', 'replace'])('cannot %s a read-only file, but can repair a copy', async (name) => {
    const scenario = SCENARIOS[name];
    const folder = serverFolder(scenario.before, 0o444);
    await expect(asServer(() => change(folder, scenario))).rejects.toThrow('is read-only for this user');
    expect(fs.readdirSync(folder)).toEqual(['log.aof']);
    await asServer(() => change(folder, scenario, { output: join(folder, 'out') }));
    expect(contentsOf(folder)).toEqual({ ...scenario.before, out: scenario.after['log.aof'] });
  });

  test('can cut a file in a closed folder with --backup-dir', async () => {
    const { truncate } = SCENARIOS;
    const [folder, backupDir] = [serverFolder(truncate.before), serverFolder({})];
    fs.chmodSync(folder, 0o555);
    await expect(asServer(() => change(folder, truncate))).rejects.toMatchObject({
      findings: [{ code: 'io-error', remedy: { kind: 'write-elsewhere', obstacle: 'no-access' } }],
    });
    await asServer(() => change(folder, truncate, { yes: true, backupDir }));
    expect(contentsOf(folder)).toEqual(truncate.after);
    await asServer(() => revert(folder, { yes: true, backupDir }));
    expect(contentsOf(folder)).toEqual(truncate.before);
    fs.chmodSync(folder, 0o700);
  });

  test.runIf(IS_ROOT)("does not take over another user's file", async () => {
    const { replace } = SCENARIOS;
    const folder = serverFolder(replace.before, 0o666);
    fs.chownSync(join(folder, 'log.aof'), 0, 0);
    await expect(asServer(() => change(folder, replace))).rejects.toThrow('Nothing was changed');
    expect(fs.readdirSync(folder)).toEqual(['log.aof']);
    expect(contentsOf(folder)).toEqual(replace.before);
  });

  test.runIf(IS_ROOT)(
    "gives its own group no more than everyone had, if it cannot keep the file's",
    async () => {
      const { replace } = SCENARIOS;
      const folder = serverFolder(replace.before, 0o664);
      fs.chownSync(join(folder, 'log.aof'), NOBODY, 0);
      await asServer(() => change(folder, replace));
      expect(accessOf(join(folder, 'log.aof'))).toEqual({ ...SERVER, mode: 0o644 });
    },
  );
});
