import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as library from '../../dist/index.js';
import { fixture, ROOT, scratch } from '../support/files.js';
import { aof } from '../support/resp.js';

const { Failure, readCommands, readSnapshot } = library;
const TINY = fixture('small', 'tiny.rdb');

test('the exported names are those that the manual lists', () => {
  const page = readFileSync(new URL('../../docs/library.md', import.meta.url), 'utf8');
  const listed = [...page.matchAll(/^\| `(\w+)[(`]/gm)].map(([, name]) => name);
  expect(Object.keys(library).sort()).toEqual(listed.sort());
});

test('readSnapshot gives every key, and the pieces of those that are asked for', async () => {
  const pieces = {};
  await readSnapshot(TINY, ({ db, name, type }) => {
    const kept = (pieces[`${db} ${name}`] = []);
    return type === 'string' && db === 0 ? undefined : (piece) => kept.push(piece);
  });
  const bytes = (text) => Buffer.from(text);
  expect(Object.keys(pieces)).toHaveLength(12);
  expect(pieces).toMatchObject({
    '0 page:views': [],
    '1 other:1': [{ type: 'string', value: bytes('value') }],
    '0 queue:jobs': ['resize', 'mail', '42'].map((item) => ({ type: 'list', value: bytes(item) })),
    '0 ids:1': ['1', '2', '300'].map((item) => ({ type: 'set', value: bytes(item) })),
    '0 cart:1': [{ field: bytes('apple'), value: bytes('2'), expiresAt: null }, { field: bytes('pear') }],
    '0 rank:1': [
      { value: bytes('ada'), score: 1.5 },
      { value: bytes('bob'), score: 2 },
    ],
    '0 events:1': [{ id: '1-1', fields: [bytes('what'), bytes('login')] }],
  });
});

test('readCommands gives each command with its place, and stops when told', async () => {
  const path = join(scratch({ 'a.aof': aof('SELECT 2', '#TS:100', 'SET k v', 'DEL k') }), 'a.aof');
  const seen = [];
  await readCommands(path, (command) => seen.push(command) < 2);
  expect(seen[1]).toEqual({
    file: path,
    offset: 32,
    db: 2,
    time: 100,
    args: ['SET', 'k', 'v'].map((arg) => Buffer.from(arg)),
  });
  expect(seen).toHaveLength(2);
});

test('a reader never passes a damaged file off as whole', async () => {
  const folder = scratch({ 'cut.rdb': readFileSync(TINY).subarray(0, -1) });
  await expect(readSnapshot(folder, () => {})).rejects.toThrow(Failure);
  await expect(readCommands(fixture('torn-tail'), () => {})).rejects.toMatchObject({ code: 'input-damaged' });
});

test("a named pipe may be filled from the caller's own event loop", () => {
  const pipe = join(scratch(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  const program = `
    import { createReadStream, createWriteStream } from 'node:fs';
    import { checkRdb } from 'kvtool';
    const [, file, pipe] = process.argv;
    setTimeout(() => createReadStream(file).pipe(createWriteStream(pipe)), 500);
    console.log((await checkRdb(pipe)).result.keys);`;
  const args = ['--input-type=module', '-e', program, TINY, pipe];
  expect(Number(execFileSync(process.execPath, args, { cwd: ROOT, timeout: 60_000 }))).toBe(12);
});
