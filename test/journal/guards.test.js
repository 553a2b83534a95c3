import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { finding } from '../../src/model/finding.js';
import { revert } from '../../src/operations/revert/index.js';
import { codesOf, kvtoolJson } from '../support/cli.js';
import { intercepting, NEEDS_ROOM, systemError } from '../support/faults.js';
import { contentsOf, scratch } from '../support/files.js';
import { A, B, change, SCENARIOS, SECOND, TORN } from './scenarios.js';

const { truncate } = SCENARIOS;
const ACROSS = SCENARIOS['cut across parts'];

function tornLog() {
  const folder = scratch(truncate.before);
  return { folder, log: join(folder, 'log.aof') };
}

function expectRefused(report, code, folder, files) {
  expect(report).toMatchObject({ status: 'refused', exitCode: 4 });
  expect(codesOf(report)).toEqual([code, 'aof-torn-tail']);
  expect(contentsOf(folder)).toEqual(files);
  expect(fs.readdirSync(folder).sort()).toEqual(Object.keys(files).sort());
}

async function holdOpen(path, flags) {
  const fd = fs.openSync(path, flags);
  const holder = spawn('sleep', ['60'], { stdio: ['ignore', 'ignore', 'ignore', fd] });
  fs.closeSync(fd);
  onTestFinished(() => holder.kill());
  await once(holder, 'spawn');
}

describe('the question', () => {
  test.each([
    [true, false, 0],
    [false, true, 4],
    [null, false, 4],
    [null, true, 0],
  ])('with the answer %s and harmless %s ends in exit %i', async (answer, isHarmless, exitCode) => {
    const { folder, log } = tornLog();
    const report = await change(log, truncate, { confirm: () => answer }, { isHarmless });
    expect(report.exitCode).toBe(exitCode);
    if (exitCode === 0) return expect(contentsOf(folder)).toEqual(truncate.after);
    expectRefused(report, 'not-confirmed', folder, truncate.before);
    expect(report.next).toEqual([`kvtool check-aof ${log} --fix --yes`]);
  });

  test('follows the plan, which the final report does not repeat', async () => {
    const { log } = tornLog();
    const seen = [];
    const preview = (plan) => seen.push(plan.sections[0].title);
    const report = await change(log, truncate, { preview, confirm: () => seen.push('asked') > 0 });
    expect(seen).toEqual(['Plan', 'asked']);
    expect(report.sections.map(({ title }) => title)).not.toContain('Plan');
    expect(report.result).toMatchObject({
      commands: 1,
      lostBytes: TORN.length,
      repaired: [{ code: 'aof-torn-tail' }],
    });
    expect(report.findings).toEqual([]);
    expect(report.next).toEqual([`kvtool revert ${log}`]);
  });
});

describe('--max-loss', () => {
  test('refuses one byte too many, whatever else is passed', async () => {
    const { folder, log } = tornLog();
    const options = { yes: true, force: true, maxLoss: TORN.length - 1 };
    expectRefused(await change(log, truncate, options), 'max-loss-exceeded', folder, truncate.before);
    const toOutput = await change(log, truncate, { ...options, output: join(folder, 'out') });
    expectRefused(toOutput, 'max-loss-exceeded', folder, truncate.before);
    expect((await change(log, truncate, { ...options, maxLoss: TORN.length })).exitCode).toBe(0);
  });

  test('is mentioned by a dry run, which keeps its exit code', async () => {
    const { folder, log } = tornLog();
    const report = await change(log, truncate, { dryRun: true, yes: false, maxLoss: 1 });
    expect(report.exitCode).toBe(1);
    expect(report.findings.at(-1)).toMatchObject({ code: 'max-loss-exceeded', severity: 'warning' });
    expect(report.next).toEqual([`kvtool check-aof ${log} --fix --max-loss ${TORN.length}`]);
    expect(fs.readdirSync(folder)).toEqual(['log.aof']);
  });
});

describe('another process', () => {
  test('that writes any part stops the change before the question, unless forced', async () => {
    const folder = scratch(ACROSS.before);
    await holdOpen(join(folder, SECOND), 'a');
    const report = await change(folder, ACROSS, { confirm: () => expect.unreachable() });
    expectRefused(report, 'file-in-use', folder, ACROSS.before);
    expect(codesOf(await change(folder, ACROSS, { yes: true, force: true }))).toEqual(['server-running']);
    expect(contentsOf(folder)).toEqual(ACROSS.after);
  });

  test('that only reads does not', async () => {
    const { log } = tornLog();
    await holdOpen(log, 'r');
    expect((await change(log, truncate)).exitCode).toBe(0);
  });

  test('that opens the file during the question stops it', async () => {
    const { folder, log } = tornLog();
    const report = await change(log, truncate, { confirm: () => holdOpen(log, 'a').then(() => true) });
    expectRefused(report, 'file-in-use', folder, truncate.before);
  });

  test('that writes stops a revert too', async () => {
    const { folder, log } = tornLog();
    await change(log, truncate);
    await holdOpen(log, 'a');
    expect(codesOf(await revert(log, { yes: true }))).toEqual(['file-in-use']);
    expect(contentsOf(folder)).toEqual(truncate.after);
  });

  test.each(['the question', 'the backup'])(
    'that appends during %s keeps its write, --force or not',
    async (when) => {
      const { folder, log } = tornLog();
      const append = () => fs.appendFileSync(log, B) ?? true;
      const report = await intercepting(
        ({ name, proceed }) => (when === 'the backup' && name === 'renameSync' && append(), proceed()),
        () => change(log, truncate, { force: true, confirm: () => when !== 'the question' || append() }),
      );
      expectRefused(report, 'file-changed', folder, { 'log.aof': A + TORN + B });
    },
  );
});

test.each(Object.keys(SCENARIOS))('a result of "%s" that fails its check is not kept', async (name) => {
  const scenario = SCENARIOS[name];
  const folder = scratch(scenario.before);
  const recheck = () => [finding('aof-bad-framing', 'Still bad.')];
  for (const options of [{ yes: true }, { output: join(folder, 'out') }]) {
    await expect(change(folder, scenario, options, { recheck })).rejects.toMatchObject({
      findings: [{ code: 'recheck-failed' }, { code: 'aof-bad-framing' }],
    });
    expect(contentsOf(folder)).toEqual(scenario.before);
    expect(fs.readdirSync(folder).sort()).toEqual(Object.keys(scenario.before).sort());
  }
});

test('the check sees the result, under its final names', async () => {
  const folder = scratch(ACROSS.before);
  const output = join(scratch(), 'copy');
  for (const [options, where] of [
    [{ output }, output],
    [{ yes: true }, folder],
  ]) {
    let seen;
    const recheck = ({ parts }) => ((seen = parts.map(({ name, size }) => [name, size])), []);
    await change(folder, ACROSS, options, { recheck });
    const parts = Object.entries(ACROSS.after).slice(0, 2);
    expect(seen).toEqual(parts.map(([name, content]) => [join(where, name), content.length]));
  }
});

test('on a full disk a cut is refused, and --backup-dir gets it done and reverted', async () => {
  const folder = fs.realpathSync(scratch(ACROSS.before));
  const backupDir = scratch();
  const onFullDisk = (run) =>
    intercepting(({ name, args, proceed }) => {
      const needsRoom = NEEDS_ROOM.includes(name) && String(args[0]).startsWith(folder);
      if (needsRoom) throw systemError(name === 'linkSync' ? 'EXDEV' : 'ENOSPC', name);
      return proceed();
    }, run);
  const refused = await onFullDisk(() => change(folder, ACROSS));
  expectRefused(refused, 'no-room', folder, ACROSS.before);
  expect(refused.next[0]).toContain('--backup-dir');
  const done = await onFullDisk(() => change(folder, ACROSS, { yes: true, backupDir }));
  expect(contentsOf(folder)).toEqual(ACROSS.after);
  expect(done.next[0]).toContain(`--backup-dir ${backupDir}`);
  expect((await revert(folder, { yes: true })).exitCode).toBe(1);
  expect((await revert(scratch(ACROSS.after), { yes: true, backupDir })).exitCode).toBe(1);
  await revert(folder, { yes: true, backupDir });
  expect(contentsOf(folder)).toEqual(ACROSS.before);
});

test('an archive is refused in place, and repaired to an output', async () => {
  const folder = scratch({ 'log.gz': gzipSync(A + TORN) });
  const files = contentsOf(folder);
  const refused = await change(join(folder, 'log.gz'), truncate);
  expectRefused(refused, 'archive-read-only', folder, files);
  expect(refused.next[0]).toContain('--output repaired.aof');
  await change(join(folder, 'log.gz'), truncate, { output: join(folder, 'out.aof') });
  expect(contentsOf(folder)).toEqual({ ...files, 'out.aof': A });
});

describe('an output', () => {
  test('that exists is replaced only by --force, and the input not even then', async () => {
    const files = { ...truncate.before, 'out.aof': 'precious' };
    const folder = scratch(files);
    const [log, output] = [join(folder, 'log.aof'), join(folder, 'out.aof')];
    const refused = await change(log, truncate, { output });
    expectRefused(refused, 'output-exists', folder, files);
    expect(refused.next).toEqual([`kvtool check-aof ${log} --fix --output ${join(folder, 'out-2.aof')}`]);
    for (const input of [log, folder, `${log}/`, `${folder}/gone/../log.aof`])
      expectRefused(
        await change(log, truncate, { output: input, force: true }),
        'output-exists',
        folder,
        files,
      );
    await change(log, truncate, { output, force: true });
    expect(contentsOf(folder)['out.aof']).toBe(A);
  });

  test('with an empty path, as from an unset variable, is not the current folder', () => {
    const folder = scratch(truncate.before);
    const args = ['check-aof', '--fix', 'log.aof', '--force', '--output', ''];
    expect(codesOf(kvtoolJson(args, { cwd: folder }))).toEqual(['usage']);
    expect(contentsOf(folder)).toEqual(truncate.before);
  });

  test("never replaces a folder that holds a server's snapshot", async () => {
    const output = scratch({ 'dump.rdb': 'precious' });
    const report = await change(scratch(ACROSS.before), ACROSS, { output, force: true });
    expectRefused(report, 'output-exists', output, { 'dump.rdb': 'precious' });
  });

  test('is a plain copy when nothing needs changing', async () => {
    const output = join(scratch(), 'copy');
    await change(scratch(ACROSS.before), { changes: () => [] }, { output });
    expect(contentsOf(output)).toEqual(ACROSS.before);
  });
});
