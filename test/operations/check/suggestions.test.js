import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { checkAof, checkRdb } from '../../../src/operations/check/index.js';
import { contentsOf, fixture, SERVER_FIXTURES } from '../../support/files.js';
import { machine } from '../../support/machine.js';
import { aof } from '../../support/resp.js';

// People paste what a report suggests. So each fixture is damaged in each way, and every command in the report
// is run through a shell, on a fresh copy.

const FOLDER = "it's data";

const appending =
  (...items) =>
  (bytes) =>
    aof(bytes, ...items);
const zeroing = (share, length) => (bytes) => {
  const start = Math.floor(share * bytes.length);
  return Buffer.from(bytes).fill(0, start, start + length);
};
const TORN = Buffer.from('*3\r\n$3\r\nSE');

/** `file` is changed by `damage`. `exits` are those that a suggestion may end with. */
const SITUATIONS = {
  'a torn end': { file: 'log', damage: appending(TORN), first: '--fix' },
  'junk before a flush': {
    file: 'log',
    damage: appending(Buffer.from('junk\n'), 'FLUSHALL', 'SET later 1'),
    first: '--salvage',
  },
  'a renamed command and a torn end': {
    file: 'log',
    damage: appending('store7 k v', TORN),
    first: '--allow-command STORE7',
    exits: [1],
  },
  'a manifest without its last line': {
    file: 'manifest',
    damage: (bytes) => bytes.toString().replace(/.*\n$/, ''),
    first: '--fix',
  },
  'a zeroed block in a packed snapshot': {
    file: 'snapshot',
    damage: (bytes) => gzipSync(zeroing(0.5, 4096)(bytes)),
    first: '--salvage --output',
  },
  'an older target': { file: 'snapshot', options: { target: 'redis-2.8' }, exits: [0, 4] },
};

function pathOf(folder, file) {
  const parts = join(folder, 'appendonlydir');
  if (file === 'snapshot') return join(folder, 'dump.rdb');
  if (!existsSync(parts)) return file === 'log' ? join(folder, 'appendonly.aof') : null;
  const ending = file === 'log' ? '.incr.aof' : '.manifest';
  const name = readdirSync(parts).findLast((each) => each.endsWith(ending));
  return join(parts, name);
}

function commandsIn({ next, findings }) {
  const advised = findings.flatMap(({ advice = '' }) => /: (kvtool [a-z-]+ .*)$/.exec(advice)?.[1] ?? []);
  return [...new Set([...next, ...advised])];
}

async function prepare(name, { file, damage = (bytes) => bytes, options }) {
  const { root, run } = machine({});
  const folder = join(root, FOLDER);
  cpSync(fixture('servers', name), folder, { recursive: true, filter: (path) => !path.endsWith('.gz') });
  const path = pathOf(folder, file);
  writeFileSync(path, damage(readFileSync(path)));
  const check = () => (file === 'snapshot' ? checkRdb(path, options) : checkAof(folder, options));
  const report = await check();
  const runJson = (command) => JSON.parse(/^\{.*/m.exec(run(`echo y | ${command} --json`).output)[0]);
  return { folder, check, report, runJson };
}

/** A last part that is empty can be left out at no loss. */
function applies(name, { file }) {
  const folder = fixture('servers', name);
  return (
    file !== 'manifest' || (pathOf(folder, file) !== null && readFileSync(pathOf(folder, 'log')).length > 0)
  );
}

describe.each(Object.entries(SITUATIONS))('what is suggested for %s', (_, situation) => {
  const { first, exits = [0] } = situation;

  test.each(SERVER_FIXTURES.filter((name) => applies(name, situation)))('works on %s', async (name) => {
    let copy = await prepare(name, situation);
    const { length } = commandsIn(copy.report);
    if (first) expect(copy.report.next[0]).toContain(first);
    expect(length > 0).toBe(copy.report.exitCode !== 0);
    for (let index = 0; index < length; index++) {
      if (index > 0) copy = await prepare(name, situation);
      const { folder, check, report, runJson } = copy;
      const command = commandsIn(report)[index];
      const before = contentsOf(folder);
      const done = runJson(command);
      expect(exits, `${command}: ${done.verdict}`).toContain(done.exitCode);
      if (done.result.backup) {
        expect((await check()).status).not.toBe('damaged');
        expect(runJson(done.next.at(-1)).exitCode).toBe(0);
      }
      expect(contentsOf(folder)).toEqual(before);
    }
  });
});
