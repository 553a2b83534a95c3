import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { withFile } from '../../../src/io/source.js';
import { rewriteOffline } from '../../../src/operations/rewrite/index.js';
import { readWholeSnapshot } from '../../../src/rdb/check/whole.js';
import { exported, failureOf, fileOf, logOf } from '../export/exported.js';
import * as b from '../../rdb/build.js';
import { codesOf, kvtoolJson } from '../../support/cli.js';
import { meaningOf } from '../../support/dataset.js';
import { scratch } from '../../support/files.js';
import { times } from '../../support/random.js';
import { aof } from '../../support/resp.js';
import { rewritten } from './rewritten.js';

const LATER = 4102444800000;
const LIBRARY = "#!lua name=lib\nredis.register_function('f', function() return 1 end)";
const FIELD_EXPIRY = ['HSET k f v', `HPEXPIREAT k ${LATER} FIELDS 1 f`];
const RELEASED = ['XADD k 1-1 f v', 'XGROUP CREATE k g 1-1', 'XNACK k g FAIL IDS 1 1-1 FORCE'];

describe.each([
  ['a stream', ['XADD k 1-1 f v'], 'redis-4.0', 'redis-5.0', []],
  ['a function library', [['FUNCTION', 'LOAD', LIBRARY]], 'redis-6.2', 'redis-7.0', []],
  ['a field that expires', FIELD_EXPIRY, 'redis-7.2', 'redis-7.4', ['k']],
  ['a field that expires', FIELD_EXPIRY, 'valkey-8.1', 'valkey-9.0', ['k']],
  ['an array', ['ARSET k 5 v'], 'valkey-9.1', 'redis-8.8', []],
  ['a released entry', RELEASED, 'redis-8.6', 'redis-8.8', ['k']],
])('%s', (_, commands, tooOld, able, kept) => {
  test.each(['new.rdb', 'new.aof'])(
    `is refused for ${tooOld} in %s, unless the loss is allowed`,
    async (name) => {
      const [input, folder] = [logOf('SET plain v', ...commands), scratch()];
      const { findings } = await failureOf(
        rewriteOffline(input, { output: join(folder, name), target: tooOld }),
      );
      expect(findings.map(({ code }) => code)).toEqual(['target-would-lose', 'target-would-lose']);
      expect(findings[0].advice).toContain(`--target ${able}`);
      expect(findings[1].key).toBe(Array.isArray(commands[0]) ? undefined : 'k');
      expect(readdirSync(folder)).toEqual([]);

      const lossy = await rewritten(input, name, { target: tooOld, allowLoss: true });
      expect([lossy.result.losses, codesOf(lossy.report)]).toEqual([1, ['data-left-out']]);
      expect((await exported(lossy.output)).map(({ key }) => key).sort()).toEqual([...kept, 'plain']);

      const whole = await rewritten(input, name, { target: able });
      expect(await exported(whole.output)).toEqual(await exported(input));
    },
  );
});

test('a refusal is exit 4, and counts every key although it lists only some', () => {
  const input = logOf(...times(1200, (i) => `XADD s${i} 1-1 f v`));
  const report = kvtoolJson([
    'rewrite-offline',
    input,
    '-o',
    join(scratch(), 'a.rdb'),
    '--target',
    'redis-4.0',
  ]);
  expect([report.exitCode, report.findings.length]).toEqual([4, 1001]);
  expect(report.verdict).toContain('the whole stream (1,200 keys). The first 1,000 are listed.');
});

test('the default target is the writer, or else the oldest that holds the data', async () => {
  const targetOf = async (path, name = 'new.rdb') => {
    const { target, targetFrom } = (await rewritten(path, name)).result;
    return `${target} ${targetFrom}`;
  };
  const snapshot = (field, server, version) =>
    fileOf(b.snapshot([b.aux(field, server), b.key(0, 'k', b.str('v'))], version));
  expect(await targetOf(snapshot('redis-ver', '8.2.1', 12))).toBe('redis-8.2 input');
  expect(await targetOf(snapshot('valkey-ver', '8.1.0', 11))).toBe('valkey-8.1 input');
  expect(await targetOf(snapshot('redis-ver', '6.2.9', 9), 'appendonlydir')).toBe('redis-7.0 data');
  expect(await targetOf(logOf('HSET k f v'))).toBe('redis-2.8 data');
  expect(await targetOf(logOf(...FIELD_EXPIRY))).toBe('redis-7.4 data');
});

test('a listpack entry whose back-length servers dispute is written as the target reads it', async () => {
  const item = 'x'.repeat(16378);
  const forms = { 'redis-7.0': true, 'redis-8.8': false };
  for (const wide of [true, false]) {
    const input = fileOf(
      b.snapshot([b.key(18, 'l', b.counted([[2, b.str(b.listpack([item], { wide }))]]))], 10),
    );
    for (const [target, wantsWide] of Object.entries(forms)) {
      const { output } = await rewritten(input, 'new.rdb', { target });
      const { features } = withFile(output, (source) => readWholeSnapshot(source));
      expect([...features]).toEqual([wantsWide ? 'wide-back-length' : 'narrow-back-length']);
    }
  }
});

describe('modules', () => {
  const value = b.bytes(b.moduleId('ReJSON-RL', 3), 5, b.lzfStr('{"a":1}'.repeat(20)), 0);
  const index = b.bytes(247, b.moduleId('ft_index0', 2), 2, 1, 5, b.str('idx'), 0);
  const snapshot = () => fileOf(b.snapshot([index, b.key(7, 'doc', value), b.key(0, 'k', b.str('v'))], 12));

  test('their values and data pass into a snapshot byte for byte', async () => {
    const { output, report } = await rewritten(snapshot(), 'new.rdb');
    expect([index, value].map((bytes) => readFileSync(output).includes(bytes))).toEqual([true, true]);
    expect(codesOf(report)).toEqual(['needs-module']);
  });

  test('a log takes their values, but not their own data', async () => {
    expect((await failureOf(rewritten(snapshot(), 'new.aof'))).code).toBe('target-would-lose');
    const { output } = await rewritten(snapshot(), 'new.aof', { dropModules: ['ft'] });
    expect(meaningOf(await exported(output))).toEqual(meaningOf(await exported(snapshot())));
  });

  test('they can be dropped', async () => {
    const { output, result } = await rewritten(snapshot(), 'new.rdb', { dropModules: ['ft', 'ReJSON-RL'] });
    expect([result.droppedModuleKeys, (await exported(output)).map(({ key }) => key)]).toEqual([1, ['k']]);
  });

  test('their commands are carried into a log, and keep a snapshot from being written', async () => {
    const input = logOf('JSON.SET doc $ {}', 'JSON.SET gone $ 1', 'DEL gone', 'JSON.SET doc $.a 1');
    const { output } = await rewritten(input, 'new.aof');
    expect(readFileSync(output)).toEqual(aof('SELECT 0', 'JSON.SET doc $ {}', 'JSON.SET doc $.a 1'));
    expect((await failureOf(rewritten(input, 'new.rdb'))).code).toBe('command-unsupported');
  });
});
