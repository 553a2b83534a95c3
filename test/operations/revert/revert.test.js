import fs from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cutAt, replacement } from '../../../src/io/edits.js';
import { failureReport } from '../../../src/model/report.js';
import { interruptedRepairs, rollBackInterrupted } from '../../../src/journal/interrupted.js';
import { withInput } from '../../../src/input/input.js';
import { revert } from '../../../src/operations/revert/index.js';
import { codesOf, kvtool, kvtoolJson } from '../../support/cli.js';
import { contentsOf, fixture, scratch, scratchCopy } from '../../support/files.js';
import { seeded, times } from '../../support/random.js';
import {
  A,
  B,
  BASE,
  below,
  C,
  change,
  FIRST,
  MANIFEST,
  SCENARIOS,
  SECOND,
  text,
  TORN,
} from '../../journal/scenarios.js';

const { truncate } = SCENARIOS;
const ACROSS = SCENARIOS['cut across parts'];
const editing = (edits) => ({
  changes: ({ partNames, parts }) => [{ kind: 'edit', name: partNames[0], edits: edits(parts[0]) }],
});
const cutTo = (size) => editing((log) => [cutAt(log, size)]);
const tryRevert = (path, options) =>
  revert(path, { yes: true, ...options }).catch((error) => failureReport('revert', error));

async function changed(scenario, options) {
  const folder = scratch(scenario.before);
  const { result } = await change(folder, scenario, { yes: true, ...options });
  return { folder, backup: result.backup };
}

describe('finding the change', () => {
  test.each(['.', 'aof', `aof/${MANIFEST}`, `aof/${BASE}`, `aof/${SECOND}`])(
    'by the path %s',
    async (path) => {
      const root = scratch(below('aof', ACROSS.before));
      await change(root, ACROSS);
      await revert(join(root, path), { yes: true });
      expect(contentsOf(join(root, 'aof'))).toEqual(ACROSS.before);
    },
  );

  test('walks back through all the data of a folder, the latest first', async () => {
    const root = scratch({ ...below('aof', ACROSS.before), 'log.aof': A + B + C });
    const history = [];
    for (const [path, scenario] of [
      ['log.aof', cutTo(2 * A.length)],
      ['aof', ACROSS],
      ['log.aof', cutTo(A.length)],
    ]) {
      history.push(contentsOf(root));
      await change(join(root, path), scenario);
    }
    for (const earlier of history.reverse()) {
      expect(kvtool(['revert', '--yes'], { cwd: root }).exit).toBe(0);
      expect(contentsOf(root)).toEqual(earlier);
    }
    expect(codesOf(kvtoolJson(['revert', '--yes'], { cwd: root }))).toEqual(['nothing-to-revert']);
  });

  test("leaves a neighbour's later change alone", async () => {
    const folder = scratch({ 'one.aof': A + B, 'two.aof': A + C });
    for (const name of ['one.aof', 'two.aof']) await change(join(folder, name), cutTo(A.length));
    await revert(join(folder, 'one.aof'), { yes: true });
    expect(contentsOf(folder)).toEqual({ 'one.aof': A + B, 'two.aof': A });
  });

  test('after the folder was moved, with its backups or without', async () => {
    for (const backupDir of [undefined, scratch()]) {
      const moved = join(scratch(), 'moved');
      fs.renameSync((await changed(ACROSS, { backupDir })).folder, moved);
      await revert(moved, { yes: true });
      expect(contentsOf(moved)).toEqual(ACROSS.before);
    }
  });

  test("a copy of the folder does not use up the original's backup", async () => {
    const { folder } = await changed(truncate, { backupDir: scratch() });
    expect((await tryRevert(scratchCopy(folder))).exitCode).toBe(1);
    expect((await tryRevert(folder)).exitCode).toBe(0);
  });

  test('says where a backup should be, and takes it from where it went', async () => {
    const { folder, backup } = await changed(truncate, { backupDir: scratch() });
    const backupDir = scratch();
    fs.renameSync(backup, join(backupDir, basename(backup)));
    expect(await tryRevert(folder)).toMatchObject({ exitCode: 2, verdict: expect.stringContaining(backup) });
    await revert(folder, { yes: true, backupDir });
    expect(contentsOf(folder)).toEqual(truncate.before);
  });

  test('a backup in the version 1 format', () => {
    const folder = scratchCopy(fixture('journal-v1', 'changed'));
    // Git keeps no owners, and the journal's is whoever made the fixture.
    for (const [path, journal] of journalsIn(folder)) {
      for (const step of journal.steps.filter(({ access }) => access))
        Object.assign(step.access, { uid: process.getuid(), gid: process.getgid() });
      fs.writeFileSync(path, JSON.stringify(journal));
    }
    const methods = journalsIn(folder).flatMap(([, { steps }]) => steps.map(({ method }) => method));
    expect(new Set(methods)).toEqual(new Set(['truncate', 'append', 'patch', 'replace', 'create', 'remove']));
    expect(kvtool(['revert', '--yes', folder]).exit).toBe(0);
    expect(contentsOf(folder)).toEqual(contentsOf(fixture('journal-v1', 'original')));
  });
});

function journalsIn(folder) {
  const paths = fs.readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('journal.json'));
  return paths.map((path) => [join(folder, path), JSON.parse(fs.readFileSync(join(folder, path), 'utf8'))]);
}

test('it asks, and nobody answering is no', async () => {
  const { folder } = await changed(truncate);
  for (const input of ['', 'n\n', 'yes please\n']) expect(kvtool(['revert', folder], { input }).exit).toBe(4);
  expect(kvtoolJson(['revert', folder, '--dry-run'])).toMatchObject({ status: 'planned', exitCode: 0 });
  expect(contentsOf(folder)).toEqual(truncate.after);
  expect(kvtool(['revert', folder], { input: 'Y\n' }).exit).toBe(0);
  expect(contentsOf(folder)).toEqual(truncate.before);
});

test.each([
  ['a write was appended', (folder) => fs.appendFileSync(join(folder, FIRST), C)],
  [
    'the start of the old end was appended',
    (folder) => fs.appendFileSync(join(folder, FIRST), TORN.slice(0, 4)),
  ],
  ['a byte differs', (folder) => fs.writeFileSync(join(folder, FIRST), text('SET b 9'))],
  ['another part grew', (folder) => fs.appendFileSync(join(folder, BASE), C)],
  ['a part is gone', (folder) => fs.unlinkSync(join(folder, BASE))],
  ['the name of a dropped part is in use', (folder) => fs.writeFileSync(join(folder, SECOND), A)],
])('it refuses when %s, even with --force', async (_, meddle) => {
  const { folder } = await changed(ACROSS);
  meddle(folder);
  const files = contentsOf(folder);
  for (const options of [{ force: true }, { dryRun: true }, { output: join(folder, 'out') }]) {
    const report = await tryRevert(folder, options);
    expect([report.exitCode, ...codesOf(report)]).toEqual([4, 'file-changed']);
  }
  expect(contentsOf(folder)).toEqual(files);
});

describe('a change that was interrupted', () => {
  async function interrupted() {
    const { folder, backup } = await changed(ACROSS);
    fs.unlinkSync(join(backup, 'done'));
    return {
      folder,
      backup,
      warnings: () => withInput(folder, { command: 'check-aof' }, interruptedRepairs),
    };
  }

  test('is reported by checks, left by dry runs, and taken back by the next change', async () => {
    const { folder, warnings } = await interrupted();
    expect(await warnings()).toMatchObject([{ code: 'repair-interrupted', severity: 'warning' }]);
    for (const options of [{ dryRun: true }, { output: 'x' }])
      expect(await rollBackInterrupted(folder, options)).toEqual([]);
    expect(contentsOf(folder)).toEqual(ACROSS.after);
    expect(await rollBackInterrupted(folder, {})).toMatchObject([{ code: 'repair-interrupted' }]);
    expect(contentsOf(folder)).toEqual(ACROSS.before);
    expect(await warnings()).toEqual([]);
  });

  test('is all that one revert takes back', async () => {
    const folder = scratch({ 'log.aof': A + B + C });
    await change(folder, cutTo(2 * A.length));
    fs.unlinkSync(join((await change(folder, cutTo(A.length))).result.backup, 'done'));
    await revert(folder, { yes: true });
    expect(contentsOf(folder)).toEqual({ 'log.aof': A + B });
  });

  test('is given up, with its backup kept, once a server has written', async () => {
    const { folder, backup, warnings } = await interrupted();
    fs.appendFileSync(join(folder, FIRST), text('DEL a'));
    const files = contentsOf(folder);
    expect((await rollBackInterrupted(folder, {}))[0].message).toContain('left as they are');
    expect(await warnings()).toEqual([]);
    expect((await tryRevert(folder)).exitCode).toBe(4);
    expect(contentsOf(folder)).toEqual(files);
    expect(Object.values(contentsOf(backup))).toContain(C);
  });
});

describe('a damaged backup', () => {
  test.each([
    ['a newer version', (journal) => (journal.version = 2)],
    ['a path for a name', (journal) => (journal.steps[0].name = '../outside')],
    ['a path for a witness', (journal) => (journal.witnesses[0].name = '/outside')],
    ['one file twice', (journal) => journal.steps.push(journal.steps[0])],
    ['a set-user-id mode', (journal) => (journal.steps[2].access.mode = 0o4755)],
    ['no steps', (journal) => (journal.steps = [])],
    ['a size in words', (journal) => (journal.steps[1].after.size = 'ten')],
  ])('with %s in its journal is refused', async (_, spoil) => {
    const { folder } = await changed(ACROSS);
    const [[path, journal]] = journalsIn(folder);
    spoil(journal);
    fs.writeFileSync(path, JSON.stringify(journal));
    expect(codesOf(await tryRevert(folder))).toEqual(['journal-invalid']);
    expect(contentsOf(folder)).toEqual(ACROSS.after);
  });

  test.each(['cut across parts', 'replace', 'patch'])(
    'of "%s" never gives wrong bytes, or a crash',
    async (name) => {
      const scenario = SCENARIOS[name];
      const random = seeded(7);
      const { folder: pristine, backup } = await changed(scenario);
      const files = fs.readdirSync(backup).filter((file) => file !== 'done');
      for (let round = 0; round < 40; round++) {
        const folder = scratchCopy(pristine);
        const path = join(folder, '.kvtool-backups', basename(backup), random.pick(files));
        const bytes = fs.readFileSync(path);
        bytes[random.below(bytes.length)] ^= 1 << random.below(8);
        if (random.chance(0.1)) fs.unlinkSync(path);
        else
          fs.writeFileSync(path, random.chance(0.2) ? bytes.subarray(0, random.below(bytes.length)) : bytes);
        const { exitCode } = await tryRevert(folder);
        expect([0, 2, 4]).toContain(exitCode);
        expect(contentsOf(folder)).toEqual(exitCode === 0 ? scenario.before : scenario.after);
      }
    },
  );
});

describe('the size of a backup', () => {
  test('is that of what was cut, however long the log', async () => {
    const folder = scratch({ 'log.aof': A });
    const [log, size] = [join(folder, 'log.aof'), 5 * 2 ** 30];
    fs.truncateSync(log, size);
    fs.appendFileSync(log, TORN);
    const { result } = await change(log, cutTo(size));
    expect(fs.statSync(log).size).toBe(size);
    expect(fs.readFileSync(join(result.backup, '0.bytes'), 'latin1')).toBe(TORN);
    expect((await revert(log, { yes: true })).exitCode).toBe(0);
    expect(fs.statSync(log).size).toBe(size + TORN.length);
  });

  test('grows by one record for each edit, and many edits revert exactly', async () => {
    const random = seeded(3);
    const original = Buffer.concat([Buffer.from(A), random.bytes(300_000)]);
    const edits = times(30_000, (index) => [
      10 * index + random.below(5),
      random.below(6),
      random.bytes(random.below(4)),
    ]);
    const pieces = edits.flatMap(([offset, length, bytes], index) => [
      bytes,
      original.subarray(offset + length, edits[index + 1]?.[0]),
    ]);
    const folder = scratch({ 'log.aof': original });
    const log = join(folder, 'log.aof');
    const { result } = await change(
      log,
      editing(() => edits.map((edit) => replacement(...edit))),
    );
    expect(fs.readFileSync(log).equals(Buffer.concat([original.subarray(0, edits[0][0]), ...pieces]))).toBe(
      true,
    );
    expect(fs.statSync(join(result.backup, '0.edits')).size).toBe(24 * edits.length);
    await revert(log, { yes: true });
    expect(fs.readFileSync(log).equals(original)).toBe(true);
  });
});

test.each([
  [[], 'data/.kvtool-backups'],
  [['--backup-dir', 'saved'], 'saved'],
])('the report names the backup by the paths given (%j)', (flags, folder) => {
  const cwd = scratch({ 'data/appendonly.aof': A + TORN });
  const { out } = kvtool(['check-aof', '--fix', '--yes', 'data', ...flags], { cwd });
  const [id] = fs.readdirSync(join(cwd, folder));
  expect(out).toContain(`Backup   ${id} in ${folder}\n`);
});
