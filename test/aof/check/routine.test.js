import { expect, test } from 'vitest';
import { LogTally } from '../../../src/aof/log-tally.js';
import { LogObstacles } from '../../../src/aof/obstacles.js';
import { findLogDamage } from '../../../src/aof/salvage/damage.js';
import { bufferSource } from '../../../src/io/source.js';
import { COMMANDS } from '../../../src/model/command-table.js';
import { serverFor } from '../../../src/model/releases/server.js';
import { parseTarget } from '../../../src/model/target.js';
import { seeded, times } from '../../support/random.js';
import { aof } from '../../support/resp.js';

const WRITES = COMMANDS.filter(({ role }) => role === 'write').map(({ name }) => name.split('|'));

function read(source, server, skipsRoutine) {
  const [tally, obstacles] = [new LogTally(), new LogObstacles(server)];
  let seen = 0;
  const onCommand = (cursor) => (seen++, obstacles.check(cursor));
  const options = {
    allowUnknown: true,
    onCommand,
    isRoutine: skipsRoutine ? obstacles.isRoutine : undefined,
  };
  const { edits, ...damage } = findLogDamage(source, 0, tally, options);
  const places = edits.map(({ offset, length }) => [offset, length]);
  return { seen, result: { tally, damage, places, obstacles: obstacles.found } };
}

function randomLog({ below, pick, chance, bytes }) {
  const misspelt = (name) => {
    const at = below(name.length);
    return pick([
      name.toUpperCase(),
      `${name}x`,
      name.slice(1),
      name.slice(0, at) + 'q' + name.slice(at + 1),
    ]);
  };
  const known = times(1 + below(150), () => pick(WRITES));
  const value = () => bytes(pick([0, 1, 9, 10, 99, 100, 1000]));
  const kinds = [
    () => aof(['SET', value(), value()]),
    () => aof(['RPUSH', 'l', ...times(1 + below(120), String)]),
    () => aof([...pick(known), ...times(chance(0.9) ? 4 : below(4), value)]),
    () => aof([misspelt(pick(known)[0]), 'k', 'v']),
    () => aof(pick(['MULTI', 'EXEC', 'SELECT 3', 'FLUSHDB', '#TS:7', 'SET a', 'keep a 1', 'DEL a'])),
  ];
  const log = aof(...times(400, () => (chance(0.7) ? kinds[0] : pick(kinds))()));
  for (let faults = below(3); faults > 0; faults--)
    log[below(log.length)] = pick([...Buffer.from('*$\r\n09:/\0')]);
  return log.subarray(0, log.length - pick([0, below(12)]));
}

test('counting the routine commands in their own loop changes nothing in a check', () => {
  const random = seeded(1);
  let [commands, seen] = [0, 0];
  for (let round = 0; round < 100; round++) {
    const renames = random.pick([
      undefined,
      [{ name: 'set', logged: 'keep' }],
      [{ name: 'del', logged: '' }],
    ]);
    const source = { ...bufferSource('log', randomLog(random)), renames };
    const target = random.pick(['redis-6.2', 'redis-7.0', 'redis-8.8', 'valkey-9.0']);
    const server = { ...serverFor(parseTarget(target), null), isWriter: random.chance(0.7) };
    const [quick, careful] = [read(source, server, true), read(source, server, false)];
    expect(quick.result).toEqual(careful.result);
    [commands, seen] = [commands + careful.seen, seen + quick.seen];
  }
  expect(seen).toBeLessThan(0.75 * commands);
});
