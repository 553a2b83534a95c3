import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { undoFlushall } from '../../../src/operations/undo/index.js';
import { codesOf, kvtoolJson } from '../../support/cli.js';
import { datasetOf, loadedDataset, meaningOf } from '../../support/dataset.js';
import { contentsOf, scratch } from '../../support/files.js';
import { seeded, times } from '../../support/random.js';
import { aof } from '../../support/resp.js';
import { describeWithServer, startServer, STRICT_AOF } from '../../support/server.js';

const SEEDS = Number(process.env.KVTOOL_UNDO_SEEDS ?? 12);
const DATABASES = 3;
const library = (name) => `#!lua name=${name}\nredis.register_function('${name}', function() return 1 end)`;

/** Each makes [a command, the keys it writes]; a key elsewhere is [db, name]. */
function commandMakers(random) {
  const key = (type) => `${type}${random.below(8)}`;
  const any = () => key(random.pick(['s', 'l', 'e', 'h', 'z', 'x']));
  const n = () => random.below(6);
  const on = (type, make) => () => {
    const name = type ? key(type) : any();
    return [make(name), [name]];
  };
  const onTwo = (type, make) => () => {
    const names = [key(type), key(type)];
    return [make(...names), names];
  };
  const elsewhere = (make) => () => make(any(), random.below(DATABASES));
  return {
    plain: [
      on('s', (k) => ['INCR', k]),
      on('s', (k) => ['SET', k, n(), 'PXAT', 4102444800000 + n()]),
      on('s', (k) => ['SETNX', k, n()]),
      on('l', (k) => ['RPUSH', k, n(), n()]),
      on('l', (k) => ['LPOP', k]),
      on('e', (k) => ['SADD', k, n(), n()]),
      on('h', (k) => ['HSET', k, n(), random.bytes(3)]),
      on('z', (k) => ['ZINCRBY', k, 1.5, n()]),
      on('x', (k) => ['XADD', k, '*', 'f', n()]),
      on('x', (k) => ['XGROUP', 'CREATE', k, 'g', 0, 'MKSTREAM']),
      on('x', (k) => ['XREADGROUP', 'GROUP', 'g', 'c', 'COUNT', 1, 'STREAMS', k, '>']),
      on(null, (k) => ['PEXPIREAT', k, 4102444900000]),
      onTwo('s', (a, b) => ['MSET', a, 1, b, 2]),
      onTwo('h', (a, b) => ['DEL', a, b]),
      onTwo('z', (a, b) => ['RENAMENX', a, b]),
      onTwo('l', (a, b) => ['RPOPLPUSH', a, b]),
      elsewhere((k, db) => [
        ['MOVE', k, db],
        [k, [db, k]],
      ]),
      elsewhere((k, db) => [['COPY', k, `${k[0]}0`, 'DB', db], [[db, `${k[0]}0`]]]),
    ],
    reads: [
      on('e', (k) => ['SUNIONSTORE', k, key('e'), key('e')]),
      on('z', (k) => ['ZUNIONSTORE', k, 2, key('z'), key('z')]),
    ],
    sorts: [on('l', (k) => ['SORT', key('l'), 'BY', 's*', 'GET', 's*', 'STORE', k])],
    swaps: [() => [['SWAPDB', random.below(DATABASES), random.below(DATABASES)], []]],
    flushes: [() => [[random.pick(['FLUSHALL', 'FLUSHDB'])], []]],
  };
}

/** Runs commands, and returns the keys that the logged ones wrote, as `meaningOf` names them. */
async function traffic(server, log, random, makers, count) {
  const written = new Set();
  for (let i = 0; i < count; i++) {
    const db = random.below(DATABASES);
    const [command, keys] = random.pick(makers)();
    const size = statSync(log()).size;
    await Promise.all([server.call('SELECT', db), server.attempt(...command)]);
    if (statSync(log()).size === size) continue;
    for (const key of keys) written.add(Array.isArray(key) ? key.join(' ') : `${db} ${key}`);
  }
  return written;
}

async function rewrite(server) {
  await server.call('BGREWRITEAOF');
  while (/aof_rewrite_(in_progress|scheduled):1/.test(await server.call('INFO', 'persistence')))
    await sleep(10);
}

async function accident(seed) {
  const random = seeded(seed);
  const makers = commandMakers(random);
  const folder = scratch();
  const settings = {
    'aof-timestamp-enabled': random.pick(['yes', 'no']),
    'aof-use-rdb-preamble': random.pick(['yes', 'no']),
  };
  const server = await startServer(folder, { ...STRICT_AOF, appendfsync: 'no', hz: 200, ...settings });
  let part = 1;
  const log = () => join(folder, 'appendonlydir', `appendonly.aof.${part}.incr.aof`);
  await server.call('FUNCTION', 'LOAD', library('early'));
  await traffic(server, log, random, makers.plain, 150);
  if (random.chance(0.5)) {
    await rewrite(server);
    part++;
    await traffic(server, log, random, makers.plain, 30);
  }
  const beforeCut = meaningOf(await datasetOf(server));
  const [flush, db, inTransaction] = [
    random.pick(['FLUSHALL', 'flushdb']),
    random.below(DATABASES),
    random.chance(0.4),
  ];
  const before = { ...beforeCut };
  await server.call('SELECT', db);
  const flushCommand = [flush, ...random.pick([[], ['ASYNC'], ['sync']])];
  const steps = inTransaction
    ? [['MULTI'], ['SET', 'first', 1], flushCommand, ['SET', 'last', 1], ['EXEC']]
    : [flushCommand];
  for (const step of steps) await server.call(...step);
  if (inTransaction) before[`${db} first`] = { type: 'string', expiresAt: null, value: '1' };
  await server.call('FUNCTION', 'DELETE', 'early');
  await server.call('FUNCTION', 'LOAD', library('late'));
  const special = [[], [], makers.reads, makers.sorts, makers.swaps, makers.flushes][seed % 6];
  const written = await traffic(server, log, random, [...makers.plain, ...special, ...special], 70);
  const end = meaningOf(await datasetOf(server));
  await server.stop();
  const wasDestroyed = (key) =>
    key.startsWith(flush === 'FLUSHALL' ? '' : `${db} `) && !key.startsWith('function');
  const destroyed = Object.keys(before).filter(wasDestroyed);
  const restored = destroyed.filter((key) => !written.has(key) && !(key in end));
  const merged = { ...end, ...Object.fromEntries(restored.map((key) => [key, before[key]])) };
  return {
    folder,
    beforeCut,
    merged,
    destroyed,
    restored,
    onBothSides: destroyed.filter((key) => key in end),
  };
}

describeWithServer('undo-flushall on a real server', () => {
  test.each(times(SEEDS, (seed) => seed))('both ways give the right data (seed %i)', async (seed) => {
    const { folder, beforeCut, merged, destroyed, restored, onBothSides } = await accident(seed);
    const output = join(scratch(), 'cut');
    const cut = await undoFlushall(folder, { flush: 1, output });
    expect(cut.result.flushes[0].keysDestroyed).toBe(destroyed.length);
    expect(cut.result.keysRestored).toBe(destroyed.filter((key) => key in beforeCut).length);
    expect(meaningOf(await loadedDataset(output))).toEqual(beforeCut);

    const { exitCode, result } = await undoFlushall(folder, { flush: 1, keepLaterWrites: true, yes: true });
    expect([exitCode, result.keysRestored]).toEqual([0, restored.length]);
    expect(result.keysOnBothSides.keys.map(({ db, key }) => `${db} ${key}`).sort()).toEqual(
      onBothSides.sort(),
    );
    if (seed % 6 < 2) expect(result.method).toBe('replace');
    expect(meaningOf(await loadedDataset(join(folder, 'appendonlydir')))).toEqual(merged);
  });

  test('a running server is named first and left alone; once stopped, it restarts with its data and goes on', async () => {
    const folder = scratch();
    const server = await startServer(folder, { ...STRICT_AOF, save: '3600 1' });
    for (const command of ['SET old 1', 'RPUSH both a', 'FLUSHALL', 'RPUSH both b'])
      await server.call(...command.split(' '));
    const untouched = contentsOf(folder);
    for (const [flag, exit] of [
      ['--list', 0],
      ['--dry-run', 0],
      ['--yes', 4],
    ]) {
      const { findings, exitCode } = kvtoolJson(['undo-flushall', folder, flag]);
      expect([exitCode, findings[0].code]).toEqual([exit, 'server-running']);
      expect(findings[0].advice).toMatch(/auto-aof-rewrite-percentage 0.*SHUTDOWN NOSAVE/);
    }
    expect(contentsOf(folder)).toEqual(untouched);
    await server.stop();

    const report = kvtoolJson(['undo-flushall', folder, '--keep-later-writes', '--yes']);
    expect(codesOf(report)).toEqual(['keys-on-both-sides', 'restart-with-care']);
    const restarted = await startServer(folder, STRICT_AOF);
    await restarted.call('SET', 'new', 1);
    await restarted.stop();
    const values = (await loadedDataset(join(folder, 'appendonlydir'))).map(({ key, value }) => [key, value]);
    expect(Object.fromEntries(values)).toEqual({ old: '1', both: ['b'], new: '1' });
  });

  test('keys come back beside scripts that only a server can run', async () => {
    const script = ['EVAL', "redis.call('set', 'made', 1) redis.call('set', 'n', 7)", 0];
    const path = join(scratch({ 'a.aof': aof(script, 'FLUSHALL', 'INCR n') }), 'a.aof');
    const { result } = await undoFlushall(path, { keepLaterWrites: true, yes: true });
    expect(result.keysRestored).toBeNull();
    expect(Object.fromEntries((await loadedDataset(path)).map(({ key, value }) => [key, value]))).toEqual({
      made: '1',
      n: '1',
    });
  });
});
