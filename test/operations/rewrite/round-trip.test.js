import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { exported, fileOf, logOf } from '../export/exported.js';
import { SAMPLES, snapshotOf } from '../../rdb/samples.js';
import { expectedDataset, loadedDataset, meaningOf, serverOn } from '../../support/dataset.js';
import { fixture, SERVER_FIXTURES } from '../../support/files.js';
import { times } from '../../support/random.js';
import { describeWithServer } from '../../support/server.js';
import { rewritten } from './rewritten.js';

const meaningIn = async (path) => meaningOf(await exported(path));

describe.each(SERVER_FIXTURES)('%s', (name) => {
  test('its snapshot goes to a snapshot of its own version, to a log and back', async () => {
    const original = fixture('servers', name, 'dump.rdb');
    const expected = meaningOf(expectedDataset(name));
    const copy = await rewritten(original, 'copy.rdb');
    const magic = (path) => readFileSync(path).toString('latin1', 0, 9);
    expect(magic(copy.output)).toBe(magic(original));
    expect(await meaningIn(copy.output)).toEqual(expected);
    // By way of a log no value is copied: each goes through both encoders.
    const log = await rewritten(copy.output, 'copy.aof');
    const encoded = await rewritten(log.output, 'encoded.rdb', { target: copy.result.target });
    expect(await meaningIn(encoded.output)).toEqual(expected);
    expect([copy, log, encoded].map(({ result }) => result.losses)).toEqual([0, 0, 0]);
  });
});

const isPortable = ({ layout }) => !/^(dragonfly-(?!hash|set)|keydb)/.test(layout);

test.each(SAMPLES.filter(isPortable))('a value stored as $layout survives', async (sample) => {
  const original = fileOf(snapshotOf(sample));
  const { output } = await rewritten(original, 'copy.rdb', { target: 'redis-8.8', keepExpired: true });
  expect(await meaningIn(output)).toEqual(await meaningIn(original));
});

test('a log has at most 64 elements to a command', async () => {
  const items = times(130, (i) => `m${i}`);
  const pairs = items.flatMap((item, i) => [i, item]);
  const input = logOf(
    ['RPUSH', 'l', ...items],
    ['SADD', 's', ...items],
    ['ZADD', 'z', ...pairs],
    ['HSET', 'h', ...pairs],
  );
  const { output } = await rewritten(input, 'small.aof');
  const counts = readFileSync(output, 'latin1')
    .match(/^\*\d+/gm)
    .map((head) => Number(head.slice(1)) - 2);
  expect(counts.sort((a, b) => a - b)).toEqual([0, 2, 2, 4, 4, 64, 64, 64, 64, 128, 128, 128, 128]);
});

describeWithServer('a real server', () => {
  test.each([
    ['redis-7.0-hybrid', '.', 'new.rdb'],
    ['redis-7.0-hybrid', '.', 'new.aof'],
    ['redis-7.0-hybrid', 'dump.rdb', 'appendonlydir'],
    ['redis-2.8-log', 'dump.rdb', 'new.rdb'],
    ['redis-5.0-hybrid', '.', 'appendonlydir'],
    ['valkey-8.0-hybrid', 'dump.rdb', 'new.rdb'],
  ])('loads %s/%s as %s', async (name, input, outputName) => {
    const { output } = await rewritten(fixture('servers', name, input), outputName, { target: 'redis-7.0' });
    expect(meaningOf(await loadedDataset(output))).toEqual(meaningOf(expectedDataset(name)));
  });

  test.each(['redis-2.8', 'redis-3.2', 'redis-4.0'])(
    'loads the older layouts written for %s',
    async (target) => {
      const { output } = await rewritten(fixture('servers', 'redis-2.8-log'), 'new.rdb', { target });
      expect(meaningOf(await loadedDataset(output))).toEqual(meaningOf(expectedDataset('redis-2.8-log')));
    },
  );

  test('takes a multi-part folder as its own, and appends to it', async () => {
    const { output } = await rewritten(logOf('SET a 1'), 'appendonlydir');
    expect(readdirSync(output).sort()).toEqual(
      ['1.base.rdb', '1.incr.aof', 'manifest'].map((end) => `appendonly.aof.${end}`),
    );
    const server = await serverOn(output);
    const [, folder] = await server.call('CONFIG', 'GET', 'dir');
    await server.call('INCR', 'a');
    await server.stop();
    expect(existsSync(`${folder}/appendonlydir/appendonly.aof.2.base.rdb`)).toBe(false);
    expect((await exported(String(folder)))[0].value).toBe('2');
  });

  test.each(['new.aof', 'new.rdb'])(
    'finds empty streams and pending deleted messages in %s',
    async (name) => {
      const input = logOf(
        ...['XGROUP CREATE empty g $ MKSTREAM', 'XGROUP CREATECONSUMER empty g idle'],
        ...times(5, (i) => `XADD s ${i + 1}-0 f v`),
        'XGROUP CREATE s g 5-0',
        ...times(5, (i) => `XCLAIM s g c${i} 0 ${i + 1}-0 TIME 1 RETRYCOUNT ${i + 1} FORCE JUSTID`),
        'XDEL s 1-0 3-0 5-0',
      );
      const { output } = await rewritten(input, name, { target: 'redis-7.0' });
      expect(meaningOf(await loadedDataset(output))).toEqual(meaningOf(await loadedDataset(input)));
    },
  );
});
