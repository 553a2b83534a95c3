// Has a real server load a dataset, and compares what it takes with what `analyze` says.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { analyze } from '../../../dist/operations/analyze/index.js';
import { rewriteOffline } from '../../../dist/operations/rewrite/index.js';
import { freePorts } from '../../support/cluster.js';
import { programOf, startServer } from '../../support/server.js';
import { shapeCommands } from './shapes.js';

/** Under the names that every release takes. */
export const OTHER_THRESHOLDS = {
  low: {
    'hash-max-ziplist-entries': 8,
    'hash-max-ziplist-value': 16,
    'zset-max-ziplist-entries': 8,
    'zset-max-ziplist-value': 16,
    'set-max-intset-entries': 16,
    'list-max-ziplist-size': 4,
    'list-compress-depth': 1,
    maxmemory: '1gb',
    'maxmemory-policy': 'allkeys-lru',
  },
  high: {
    'hash-max-ziplist-entries': 2000,
    'hash-max-ziplist-value': 512,
    'zset-max-ziplist-entries': 2000,
    'zset-max-ziplist-value': 256,
    'set-max-intset-entries': 4000,
    'list-max-ziplist-size': -4,
    'list-compress-depth': 2,
  },
};

async function withServer(release, folder, settings, use) {
  let end;
  try {
    const server = await startServer(folder, settings, programOf(release), (kill) => (end = kill));
    const result = await use(server);
    await server.stop();
    return result;
  } finally {
    end?.();
  }
}

const usedMemory = async (server) => Number(/used_memory:(\d+)/.exec(await server.call('INFO', 'memory'))[1]);

/** A lone node on the loopback address. It takes the slots of the keys that it loads. */
async function clusterSettings() {
  const [port, bus] = await freePorts(2);
  return { bind: '127.0.0.1', port, 'cluster-port': bus, 'cluster-require-full-coverage': 'no' };
}

async function untilClusterIsUp(server) {
  while (!String(await server.call('CLUSTER', 'INFO')).includes('cluster_state:ok')) await sleep(50);
}

async function compare(server, rows) {
  const shapes = {};
  const wrongEncodings = [];
  server.connection.cork();
  process.nextTick(() => server.connection.uncork());
  await Promise.all(
    rows.map(async ([, key, , encoding, memory]) => {
      const [real, realEncoding] = await Promise.all([
        server.call('MEMORY', 'USAGE', key, 'SAMPLES', 0),
        server.call('OBJECT', 'ENCODING', key),
      ]);
      const shape = (shapes[key.split(':')[0]] ??= { real: 0, estimate: 0 });
      shape.real += real;
      shape.estimate += Number(memory);
      if (String(realEncoding) !== encoding)
        wrongEncodings.push(`${key} is ${realEncoding}, not ${encoding}`);
    }),
  );
  const errors = Object.entries(shapes).map(([shape, { real, estimate }]) => [shape, estimate / real - 1]);
  return { shapes: Object.fromEntries(errors), wrongEncodings };
}

/**
 * The errors of the estimates for `release`, as shares: of `used_memory` in `total`, and of MEMORY USAGE in `shapes`.
 * The input is a snapshot that `writer` saved with its defaults, or with `asLog` the log that it wrote.
 * `settings` are those of the server that loads it.
 */
export async function estimateErrors(
  release,
  { writer = release, asLog = false, settings = {}, ...data } = {},
) {
  const root = mkdtempSync(join(tmpdir(), 'kvtool-memory-'));
  const folderFor = (name) => mkdtempSync(join(root, name));
  try {
    const commands = shapeCommands([release, writer], data);
    const [written, config, csv] = [folderFor('written'), join(root, 'server.conf'), join(root, 'keys.csv')];
    const persistence = { appendonly: asLog ? 'yes' : 'no' };
    await withServer(writer, written, persistence, async (server) => {
      server.connection.cork();
      const replies = commands.map((command) => server.call(...command));
      server.connection.uncork();
      await Promise.all(replies);
      if (!asLog) await server.call('SAVE');
    });
    writeFileSync(
      config,
      Object.entries(settings)
        .map((line) => `${line.join(' ')}\n`)
        .join(''),
    );
    const target = writer === release && !asLog ? undefined : release;
    const { result } = await analyze(written, { target, config, csv });
    const rows = readFileSync(csv, 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(','));

    let loaded = written;
    if (data.isRewritten) {
      loaded = folderFor('rewritten');
      await rewriteOffline(written, { target: release, output: join(loaded, 'dump.rdb'), allowLoss: true });
    }
    const isCluster = settings['cluster-enabled'] === 'yes';
    const loading = { ...settings, ...persistence, ...(isCluster && (await clusterSettings())) };
    const empty = await withServer(release, folderFor('empty'), loading, usedMemory);
    return await withServer(release, loaded, loading, async (server) => {
      const total = result.memory / ((await usedMemory(server)) - empty) - 1;
      if (isCluster) await untilClusterIsUp(server);
      return {
        total,
        keys: result.keys,
        realKeys: await server.call('DBSIZE'),
        ...(await compare(server, rows)),
      };
    });
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
}
