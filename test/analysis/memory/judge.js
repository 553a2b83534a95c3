// Has a real server load a dataset, and compares what it takes with what `analyze` says.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { analyze } from '../../../dist/operations/analyze/index.js';
import { rewriteOffline } from '../../../dist/operations/rewrite/index.js';
import { aof } from '../../support/resp.js';
import { programOf, startServer } from '../../support/server.js';
import { shapeCommands } from './shapes.js';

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

/** A cluster node serves keys only once it has their slots. */
async function takeAllSlots(server, settings) {
  if (settings['cluster-enabled'] !== 'yes') return;
  await server.attempt('CLUSTER', 'ADDSLOTS', ...Array(16384).keys());
  while (!/cluster_state:ok/.test(await server.call('CLUSTER', 'INFO')))
    await new Promise((done) => setTimeout(done, 50));
}

async function compare(server, rows) {
  const shapes = {};
  const wrongEncodings = [];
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
 * The input is a snapshot that `writer` saved with its defaults, or with `asLog` the commands themselves.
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
    const input = join(written, asLog ? 'appendonly.aof' : 'dump.rdb');
    writeFileSync(join(written, 'appendonly.aof'), Buffer.concat(commands.map((command) => aof(command))));
    if (!asLog) await withServer(writer, written, { appendonly: 'yes' }, (server) => server.call('SAVE'));
    writeFileSync(
      config,
      Object.entries(settings)
        .map((line) => `${line.join(' ')}\n`)
        .join(''),
    );
    const target = writer === release && !asLog ? undefined : release;
    const { result } = await analyze(input, { target, config, csv });
    const rows = readFileSync(csv, 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(','));

    let loaded = written;
    if (data.isRewritten) {
      loaded = folderFor('rewritten');
      await rewriteOffline(input, { target: release, output: join(loaded, 'dump.rdb'), allowLoss: true });
    }
    const loading = { ...settings, appendonly: asLog ? 'yes' : 'no' };
    const empty = await withServer(release, folderFor('empty'), loading, usedMemory);
    return await withServer(release, loaded, loading, async (server) => {
      const total = result.memory / ((await usedMemory(server)) - empty) - 1;
      await takeAllSlots(server, settings);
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
