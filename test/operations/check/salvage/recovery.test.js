import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { onLog, onSnapshot, SALVAGE } from '../run.js';
import { codesOf } from '../../../support/cli.js';
import { fixture, scratch, SERVER_FIXTURES } from '../../../support/files.js';
import { seeded } from '../../../support/random.js';
import { aof } from '../../../support/resp.js';
import { describeWithServer, startServer, STRICT_AOF } from '../../../support/server.js';
import { DAMAGES } from './damage.js';
import { commandsOf, keysOf, scoreLog, scoreSnapshot } from './score.js';
import { workload } from './workload.js';

const SEEDS = [1, 2, 3, 4, 5, 6];

async function filesOfRealServer() {
  const folder = scratch();
  const server = await startServer(folder, STRICT_AOF);
  await Promise.all(workload(seeded(1), 800).map((command) => server.call(...command)));
  await server.call('SAVE');
  await server.stop();
  return {
    snapshot: readFileSync(join(folder, 'dump.rdb')),
    log: readFileSync(join(folder, 'appendonlydir/appendonly.aof.1.incr.aof')),
  };
}

function expectRecovery(scores) {
  const total = (count) => scores.reduce((sum, score) => sum + count(score), 0);
  expect(scores.flatMap((score) => [...score.inventedUnflagged, ...score.misplacedUnflagged])).toEqual([]);
  expect(total(({ lost }) => lost.length) / total(({ untouched }) => untouched)).toBeLessThanOrEqual(0.001);
}

async function keysLoaded(name, bytes, settings) {
  const server = await startServer(scratch({ [name]: bytes }), {
    'sanitize-dump-payload': 'yes',
    ...settings,
  });
  const counts = [...String(await server.call('INFO', 'keyspace')).matchAll(/keys=(\d+)/g)];
  await server.stop();
  return counts.reduce((sum, [, keys]) => sum + Number(keys), 0);
}

describeWithServer('salvage of what a real server wrote', () => {
  test.each(Object.keys(DAMAGES))('after %s, a snapshot loads with its untouched keys', async (kind) => {
    const { snapshot } = await filesOfRealServer();
    const original = keysOf(snapshot);
    const scores = [];
    for (const seed of SEEDS) {
      const damage = DAMAGES[kind](snapshot, seeded(seed));
      const report = await onSnapshot(damage.damaged, SALVAGE);
      expect(await keysLoaded('dump.rdb', report.after)).toBe(report.result.loss.keysKept);
      scores.push(scoreSnapshot(original, damage, report.after, report));
    }
    expectRecovery(scores);
  });

  test.each(Object.keys(DAMAGES))('after %s, a log loads with its untouched commands', async (kind) => {
    const { log } = await filesOfRealServer();
    const original = commandsOf(log);
    const scores = [];
    for (const seed of SEEDS) {
      const damage = DAMAGES[kind](log, seeded(seed));
      const report = await onLog(damage.damaged, SALVAGE);
      expect(await keysLoaded('appendonly.aof', report.after, STRICT_AOF)).toBeGreaterThan(0);
      scores.push(scoreLog(original, damage, report.after, report));
    }
    expectRecovery(scores);
  });

  test.each([
    ['its header', (size) => [0, Math.min(size, 3000)]],
    ['its middle', (size) => [size >> 1, (size >> 1) + 3000]],
    ['its end and the first commands', (size) => [size - 1500, size + 1500]],
  ])('a snapshot in front of a log loses %s, and both are kept around the hole', async (_, rangeIn) => {
    const { snapshot, log } = await filesOfRealServer();
    const later = aof(
      'SELECT 5',
      ...commandsOf(log)
        .slice(0, 300)
        .map(({ stored }) => Buffer.from(stored, 'latin1')),
    );
    const [start, end] = rangeIn(snapshot.length);
    const report = await onLog(aof(snapshot, later).fill(0, start, end), SALVAGE);
    const untouched = keysOf(snapshot).filter((key) => key.end <= start || key.start >= end);
    expect(keysOf(report.after).map(({ name }) => name)).toEqual(
      expect.arrayContaining(untouched.map(({ name }) => name)),
    );
    const { commandsKept } = report.result.loss;
    expect(commandsKept).toBeGreaterThanOrEqual(
      commandsOf(later).filter((command) => snapshot.length + command.start >= end).length,
    );
    expect(await keysLoaded('appendonly.aof', report.after, STRICT_AOF)).toBeGreaterThanOrEqual(
      untouched.length,
    );
    if (start < snapshot.length && end > snapshot.length)
      expect(codesOf(report)).toContain('salvage-database-unsure');
  });
});

test('the snapshots of every server version keep their untouched keys', async () => {
  const scores = [];
  for (const [index, name] of SERVER_FIXTURES.entries()) {
    const snapshot = readFileSync(fixture('servers', name, 'dump.rdb'));
    const original = keysOf(snapshot);
    for (const [kind, damageOf] of Object.entries(DAMAGES)) {
      const damage = damageOf(snapshot, seeded(index));
      const report = await onSnapshot(damage.damaged, SALVAGE);
      if (kind !== 'lost start') expect(report.after.subarray(0, 9)).toEqual(snapshot.subarray(0, 9));
      scores.push(scoreSnapshot(original, damage, report.after, report));
    }
  }
  expectRecovery(scores);
});

test('noise and zeros hold no key and no command', async () => {
  for (const bytes of [seeded(1).bytes(1 << 20), Buffer.alloc(1 << 20)]) {
    const snapshot = aof(Buffer.from('REDIS0011'), bytes);
    expect(await onSnapshot(snapshot, SALVAGE)).toMatchObject({ exitCode: 1, result: { keys: 0 } });
    expect(await onLog(aof('SET a 1', bytes), SALVAGE)).toMatchObject({ exitCode: 0, after: aof('SET a 1') });
  }
});
