import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { diff } from '../../../src/operations/diff/index.js';
import { pipeInto } from '../export/pipe.js';
import { datasetOf, expectedDataset, meaningOf, serverOn } from '../../support/dataset.js';
import { fixture, scratch } from '../../support/files.js';
import { seeded, times } from '../../support/random.js';
import { describeWithServer, startServer } from '../../support/server.js';
import { CHANGES, inWords, startingData } from './changes.js';

const wordsOf = (command) => (Array.isArray(command) ? command : command.split(' '));

async function workbench(settings) {
  const folder = scratch();
  const server = await startServer(folder, { 'enable-debug-command': 'yes', ...settings });
  let saved = 0;
  return {
    server,
    run: (commands) => Promise.all(commands.map((command) => server.call(...wordsOf(command)))),
    async save() {
      await server.call('SAVE');
      const path = join(folder, `${++saved}.rdb`);
      renameSync(join(folder, 'dump.rdb'), path);
      return path;
    },
  };
}

const RESET = ['FLUSHALL', 'FUNCTION FLUSH'];

describeWithServer('diff against a real server', () => {
  test('finds each single change, and its patch makes it', async () => {
    const { server, run, save } = await workbench();
    const data = startingData(seeded(1));
    await run(data);
    const a = await save();
    for (const [commands, words] of CHANGES) {
      await run([...RESET, ...data, ...commands]);
      const b = await save();
      const { exitCode, result } = await diff(a, b, { patch: `${b}.patch` });
      expect([exitCode, inWords(result)]).toEqual([1, words]);
      const wanted = meaningOf(await datasetOf(server));
      await run([...RESET, ...data]);
      pipeInto(server, readFileSync(`${b}.patch`));
      expect(meaningOf(await datasetOf(server)), words).toEqual(wanted);
    }
  });

  test.each([3, 4, 5])('a plus the patch equals b after many changes (seed %i)', async (seed) => {
    const { server, run, save } = await workbench();
    const random = seeded(seed);
    const history = () => [
      ...RESET,
      ...startingData(random),
      ...times(15, () => random.pick(CHANGES)[0]).flat(),
    ];
    const live = (commands) => Promise.all(commands.map((command) => server.attempt(...wordsOf(command))));
    await live(history());
    const [b, wanted] = [await save(), meaningOf(await datasetOf(server))];
    await live(history());
    await diff(await save(), b, { patch: `${b}.patch` });
    pipeInto(server, readFileSync(`${b}.patch`));
    expect(meaningOf(await datasetOf(server))).toEqual(wanted);
    await run(['SET only-here 1']);
    expect(inWords((await diff(await save(), b)).result)).toBe('removed only-here');
  });

  test("a patch turns one server's whole dataset into another's", async () => {
    const [a, patch] = [fixture('servers', 'redis-7.0-hybrid', 'dump.rdb'), join(scratch(), 'patch')];
    await diff(a, fixture('servers', 'valkey-8.0-hybrid'), { patch });
    const server = await serverOn(a);
    pipeInto(server, readFileSync(patch));
    expect(meaningOf(await datasetOf(server))).toEqual(meaningOf(expectedDataset('valkey-8.0-hybrid')));
  });

  test('encoding, compression, LRU data and the form of a HyperLogLog do not count', async () => {
    const data = startingData(seeded(6));
    const usual = await workbench();
    const odd = await workbench({
      rdbcompression: 'no',
      'maxmemory-policy': 'allkeys-lfu',
      'hash-max-listpack-entries': 0,
      'zset-max-listpack-entries': 10000,
      'set-max-intset-entries': 0,
      'list-max-listpack-size': 2,
      'stream-node-max-entries': 1,
    });
    await usual.run([...data, 'ZADD zero 0 m']);
    await odd.run([...data, 'ZADD zero -0 m', 'PFDEBUG TODENSE hll', 'PFCOUNT hll']);
    const { exitCode, result } = await diff(await usual.save(), await odd.save());
    expect([exitCode, result.counts]).toEqual([0, { added: 0, removed: 0, changed: 0, same: 11 }]);
  });

  test('a patch moves a function from one library to another', async () => {
    const { server, run, save } = await workbench();
    const library = (name, fn) => [
      'FUNCTION',
      'LOAD',
      `#!lua name=${name}\nredis.register_function('${fn}', function() end)`,
    ];
    await run([library('one', 'f'), library('two', 'g')]);
    const b = await save();
    await run([...RESET, library('one', 'g'), library('two', 'f')]);
    await diff(await save(), b, { patch: `${b}.patch` });
    pipeInto(server, readFileSync(`${b}.patch`));
    expect((await diff(await save(), b)).status).toBe('identical');
  });

  test('--only added restores what was deleted, and keeps what came later', async () => {
    const { server, run, save } = await workbench();
    await run(['MSET user:1 a user:2 a cache:1 a']);
    const backup = await save();
    await run(['DEL user:1 cache:1', 'MSET user:2 later user:3 later']);
    await diff(await save(), backup, { keys: ['user:*'], only: ['added'], patch: `${backup}.patch` });
    pipeInto(server, readFileSync(`${backup}.patch`));
    expect(String(await server.call('MGET', 'user:1', 'user:2', 'user:3', 'cache:1'))).toBe('a,later,later,');
  });
});
