import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { diff } from '../../../src/operations/diff/index.js';
import { Cluster } from '../../support/cluster.js';
import { datasetOf, meaningOf, readKey, serverOn } from '../../support/dataset.js';
import { scratch } from '../../support/files.js';
import { seeded, times } from '../../support/random.js';
import {
  describeWithReleases,
  describeWithServer,
  programOf,
  startServer,
  STRICT_AOF,
} from '../../support/server.js';
import { rewritten } from './rewritten.js';

const LIBRARY = "#!lua name=greeter\nredis.register_function('greet', function() return 'hello' end)";
// Hash tags, and names that only look as if they had one.
const ODD_NAMES = ['', '{}', '{a}', 'x{a}y', '{}{a}', '{{a}}', '{a}{b}', '}{', 'a{', '\r\n', '✅{é}'];
const WRITES = [
  (name) => ['SET', name, name.length, 'PXAT', 4102444800000],
  (name) => ['RPUSH', name, 1, 'two', name],
  (name) => ['SADD', name, 1, 2, name],
  (name) => ['ZADD', name, 1.5, name],
  (name) => ['HSET', name, 'field', name],
  (name) => ['XADD', name, '5-1', 'field', name],
];

/** A standalone server's snapshot with keys in databases 0 and 3, and all that it holds as records of database 0. */
async function standalone(program) {
  const folder = scratch();
  const server = await startServer(folder, {}, program);
  const random = seeded(18);
  const binary = times(100, (index) => Buffer.from([index, ...times(6, () => random.below(256))]));
  const names = [
    ...ODD_NAMES.map((name) => Buffer.from(name)),
    ...binary,
    ...times(500, (n) => Buffer.from(`user:${n}`)),
  ];
  const records = [];
  for (const [index, name] of names.entries()) {
    await server.call('SELECT', index % 5 === 0 ? 3 : 0);
    await server.call(...WRITES[index % WRITES.length](name));
    records.push(await readKey(server, 0, name));
  }
  await server.call('FUNCTION', 'LOAD', LIBRARY);
  await server.call('SAVE');
  return { snapshot: join(folder, 'dump.rdb'), names, records };
}

const EVEN = [[[0, 5460]], [[5461, 10922]], [[10923, 16383]]];
// prettier-ignore
const SCATTERED = [[[100, 7000], [16383, 16383]], [[0, 99], [9000, 16382]], [[7001, 8999]]];
const PLACES = { rdb: 'dump.rdb', aof: 'appendonly.aof', 'aof-dir': 'appendonlydir' };

async function moveToClusterAndBack(slots, format, program) {
  const [{ snapshot, names, records }, cluster] = await Promise.all([
    standalone(program),
    Cluster.create(slots, program),
  ]);
  await cluster.stop();
  const split = slots === EVEN ? 3 : join(cluster.nodes[1].folder, 'nodes.conf');
  const { result } = await rewritten(snapshot, 'shards', { split, format, mapDbs: { 3: 0 } });
  result.shards.forEach(({ path, node }, index) => {
    const { folder } = cluster.nodes.find(({ port }, at) =>
      node ? node.address === `127.0.0.1:${port}` : at === index,
    );
    cpSync(path, join(folder, PLACES[format]), { recursive: true });
  });
  await cluster.start(format === 'rdb' ? {} : STRICT_AOF);

  expect(meaningOf(await Promise.all(names.map((name) => readKey(cluster, 0, name))))).toEqual(
    meaningOf(records),
  );
  let held = 0;
  for (const { server } of cluster.nodes) {
    expect(String(await server.call('FCALL', 'greet', 0))).toBe('hello');
    held += await server.call('DBSIZE');
    await server.call('SAVE');
  }
  expect(held).toBe(names.length);

  const saved = cluster.nodes.map(({ folder }) => join(folder, 'dump.rdb'));
  const merged = await rewritten(saved, 'merged.rdb');
  expect((await diff(snapshot, merged.output, { mapDbs: { 3: 0 } })).status).toBe('identical');
  return { merged: merged.output, records };
}

describeWithServer('a real cluster of three nodes', () => {
  test('serves every key from snapshots split by count, and they merge again', async () => {
    const { merged, records } = await moveToClusterAndBack(EVEN, 'rdb');
    const library = { type: 'function', name: 'greeter', code: LIBRARY };
    expect(meaningOf(await datasetOf(await serverOn(merged)))).toEqual(meaningOf([...records, library]));
  });

  test('serves every key from logs split by its nodes.conf', () => moveToClusterAndBack(SCATTERED, 'aof'));
});

describeWithReleases(['redis-8.8', 'valkey-9.1'], 'a real cluster of a new release', () => {
  test.each([
    ['redis-8.8', 'aof-dir'],
    ['valkey-9.1', 'rdb'],
  ])('%s serves every key from %s shards', (release, format) =>
    moveToClusterAndBack(SCATTERED, format, programOf(release)),
  );
});
