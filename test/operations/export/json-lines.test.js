import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as b from '../../rdb/build.js';
import { kvtool } from '../../support/cli.js';
import { expectedDataset, meaningOf } from '../../support/dataset.js';
import { fixture, SERVER_FIXTURES } from '../../support/files.js';
import { seeded } from '../../support/random.js';
import { exported, exportedBytes, failureOf, fileOf, logOf } from './exported.js';

const LIBRARY = "#!lua name=lib\nredis.register_function('f', function() return 1 end)";

test.each(SERVER_FIXTURES)('the snapshot of %s is what the server reported', async (name) => {
  expect(meaningOf(await exported(fixture('servers', name, 'dump.rdb')))).toEqual(
    meaningOf(expectedDataset(name)),
  );
});

test('bytes are a string only where they are UTF-8, and cannot drive a terminal', async () => {
  const texts = ['', '\ufeffmark', 'q"b\\\r\n\0', '\x1b[2J\x7f\x9b', '值🙂'];
  const binary = [Buffer.of(0xff), Buffer.of(0xc2), Buffer.of(0xed, 0xa0, 0x80)];
  const path = logOf(['RPUSH', 'k', ...texts, ...binary]);
  const [{ value }] = await exported(path);
  expect(value).toEqual([...texts, ...binary.map((bytes) => ({ base64: bytes.toString('base64') }))]);
  expect(String(await exportedBytes(path)).trimEnd()).not.toMatch(/\p{Cc}/u);
});

test('values longer than any buffer come out whole', async () => {
  const [text, binary] = ['é"\x9b\n'.repeat(300_001), seeded(1).bytes(1_200_001)];
  const records = await exported(logOf(['RPUSH', 'k', text, binary]));
  expect(records[0].value[0] === text).toBe(true);
  expect(Buffer.from(records[0].value[1].base64, 'base64').equals(binary)).toBe(true);
});

test('an expiry beyond 2^53 is exact', async () => {
  const path = logOf('SET k v', 'PEXPIREAT k 9223372036854775807');
  expect(String(await exportedBytes(path))).toContain('"expiresAt":9223372036854775807,');
});

test("a module's value is its name, version and stored bytes", async () => {
  const payload = b.bytes(b.moduleId('ReJSON-RL', 3), 5, b.str('{}'), 0);
  const [{ type, value }] = await exported(fileOf(b.snapshot([b.key(7, 'doc', payload)])));
  expect([type, value]).toEqual([
    'module',
    { name: 'ReJSON-RL', encodingVersion: 3, decoded: {}, payload: { base64: payload.toString('base64') } },
  ]);
});

describe('filters', () => {
  const commands = [
    ...['SET user:1 a PXAT 5000', 'SADD user:2 a', 'SET other a', ['FUNCTION', 'LOAD', LIBRARY]],
    ...['SELECT 3', 'HSET user:3 f v', 'HPEXPIREAT user:3 5000 FIELDS 1 f'],
  ];
  test.each([
    [{}, 'lib other user:1 user:2 user:3'],
    [{ keys: ['user:[12]', 'o*'] }, 'other user:1 user:2'],
    [{ excludeKeys: ['user:*'] }, 'lib other'],
    [{ dbs: [3] }, 'user:3'],
    [{ types: ['set', 'function'] }, 'lib user:2'],
    [{ keys: ['user:*'], types: ['string'] }, 'user:1'],
    [{ dropExpired: true, now: 5 }, 'lib other user:1 user:2 user:3'],
    [{ dropExpired: true, now: 6 }, 'lib other user:2'],
  ])('%j', async (options, names) => {
    const records = await exported(logOf(...commands), options);
    expect(
      records
        .map(({ key, name }) => key ?? name)
        .sort()
        .join(' '),
    ).toBe(names);
  });

  test('an unknown type or format is a usage error', async () => {
    for (const options of [{ types: ['sortedset'] }, { format: 'xml' }, { target: 'redis-6.2' }])
      expect((await failureOf(exported(logOf('SET a 1'), options))).code).toBe('usage');
  });
});

test('damage that shows after output began is exit 2, and says that the output is incomplete', () => {
  const whole = b.snapshot([b.key(0, 'a', b.str('x'.repeat(1_100_000))), b.key(0, 'b', b.str('y'))]);
  const { exit, out, err } = kvtool(['export', fileOf(b.patched(whole, -10, 'z'))]);
  expect([exit, out.length > 0]).toEqual([2, true]);
  expect(err.replace(/\s+/g, ' ')).toContain('What was printed is incomplete');
});

test('standard input is read, and nothing but records is printed', async () => {
  const path = fixture('small', 'dump.rdb');
  const { exit, out, err } = kvtool(['export', '-'], { input: readFileSync(path) });
  expect({ exit, out, err }).toEqual({ exit: 0, out: String(await exportedBytes(path)), err: '' });
});
