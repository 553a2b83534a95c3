import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { doctor } from '../../src/index.js';
import { freePorts } from '../support/cluster.js';
import { contentsOf } from '../support/files.js';
import { machine } from '../support/machine.js';
import { describeWithReleases, programOf, RefusedToStart, startServer } from '../support/server.js';
import { SERVERS, SITUATIONS } from './situations.js';

const MOST_ROUNDS = 3;
const canBeOthers = process.getuid() === 0;

/** The keys that a server has once it is up, or null if it does not start. The folder is put back as it was. */
async function keysAtStart({ root, folder, config }, release, { user, lines = [] }) {
  const kept = join(root, 'kept');
  execFileSync('cp', ['-a', folder, kept]);
  const cluster = lines.includes('cluster-enabled yes') && {
    bind: '127.0.0.1',
    'cluster-port': (await freePorts(1))[0],
  };
  try {
    const server = await startServer(
      folder,
      { include: config, ...cluster },
      programOf(release),
      undefined,
      user,
    );
    let keys = 0;
    for (const [, db] of String(await server.call('INFO', 'keyspace')).matchAll(/^db(\d+)/gm)) {
      await server.attempt('SELECT', db);
      // A hash goes when its last field is found to have expired.
      for (const key of await server.call('KEYS', '*')) await server.attempt('HGETALL', key);
      keys += (await server.call('KEYS', '*')).length;
    }
    await server.stop();
    return keys;
  } catch (error) {
    if (error instanceof RefusedToStart) return null;
    throw error;
  } finally {
    rmSync(folder, { recursive: true });
    renameSync(kept, folder);
  }
}

function setUp({ files, lines = [], prepare, user }) {
  const host = machine(
    Object.fromEntries(Object.entries(files).map(([name, bytes]) => [`redis/${name}`, bytes])),
  );
  const [folder, config] = [join(host.root, 'redis'), join(host.root, 'redis.conf')];
  mkdirSync(folder, { recursive: true });
  writeFileSync(config, [`dir ${folder}`, ...lines].join('\n'));
  chmodSync(host.root, 0o755);
  if (user) execFileSync('chown', ['-R', String(user), folder]);
  prepare?.(folder);
  return { ...host, folder, config };
}

describeWithReleases(SERVERS, 'doctor foretells the start, and its steps lead to the data', () => {
  for (const [name, situation] of Object.entries(SITUATIONS)) {
    const { on = ['redis-7.0'], exit, keys, user, isUncounted } = situation;
    test.skipIf(user && !canBeOthers).each(on)(`${name}, on %s`, async (target) => {
      const host = setUp(situation);
      const ask = () => doctor(undefined, { config: host.config, target });
      const before = keys === undefined ? null : contentsOf(host.folder);
      let report = await ask();
      if (before) expect(contentsOf(host.folder)).toEqual(before);
      const actual = await keysAtStart(host, target, situation);
      expect(report).toMatchObject({
        exitCode: exit,
        result: { starts: actual !== null, keys: isUncounted ? null : actual },
      });
      if (exit !== 0) expect(report.result.steps.length).toBeGreaterThan(0);
      if (keys === undefined) return;

      for (let round = 0; round < MOST_ROUNDS && report.next.length > 0; round++, report = await ask()) {
        for (const command of report.next.slice(0, -1))
          expect([command, host.run(`echo y | { ${command}; }`)]).toMatchObject([command, { exit: 0 }]);
      }
      expect([report.verdict, report.exitCode, report.next]).toEqual([report.verdict, 0, []]);
      expect([report.result.keys, await keysAtStart(host, target, situation)]).toEqual([keys, keys]);
    });
  }
});
