import { describe, expect, test } from 'vitest';
import { bytes, key, len, moduleId, select, snapshot, str } from '../rdb/build.js';
import { aof } from '../support/resp.js';
import { replayParts } from './replayed.js';

const T = 4102444800000;
const payload = (name, text) => bytes(moduleId(name, 3), len(5), str(text), 0);
const DOCUMENT = { name: 'ReJSON-RL', payload: payload('ReJSON-RL', '{"a":1}').toString('latin1') };
const BASE = snapshot(
  [
    select(0),
    key(7, 'doc', payload('ReJSON-RL', '{"a":1}')),
    key(7, 'raw', payload('TSDB-TYPE', 'hourly')),
    key(7, 'hourly', payload('TSDB-TYPE', 'hourly')),
  ],
  12,
);

const carried = (...log) => replayParts([BASE, aof(...log)], { carryModuleCommands: true }).data;
const refusal = (reason) =>
  expect.objectContaining({ code: 'command-unsupported', message: expect.stringMatching(reason) });

describe("a module's value", () => {
  test('passes through byte for byte, under RENAME, COPY and expiry too', () => {
    const { data } = replayParts([BASE, aof('RENAME doc a', 'COPY a b DB 2', `PEXPIREAT a ${T}`)]);
    expect(data['0 a']).toEqual({ type: 'module', expiresAt: T, value: [DOCUMENT] });
    expect(data['2 b']).toEqual({ type: 'module', expiresAt: null, value: [DOCUMENT] });
  });

  test('makes a command for another type fail', () => {
    const { data, failed } = replayParts([BASE, aof('RPUSH doc x')]);
    expect([failed.count, data['0 doc'].value]).toEqual([1, [DOCUMENT]]);
  });
});

describe("a module's commands", () => {
  test('are refused unless the output can carry them', () => {
    expect(() => replayParts([BASE, aof('JSON.SET doc $.a 2')])).toThrow(
      refusal(/^JSON.SET cannot be replayed/),
    );
  });

  test('follow the stored value in order, under the name that the key ends with', () => {
    const data = carried('JSON.SET doc $.a 2', 'RENAME doc new', 'JSON.DEL new $.b');
    expect(data['0 new'].value).toEqual([DOCUMENT, 'JSON.SET new $.a 2', 'JSON.DEL new $.b']);
    expect(data).not.toHaveProperty('0 doc');
  });

  test('part ways at a COPY', () => {
    const data = carried('BF.ADD a x', 'COPY a b', 'BF.ADD b y', 'BF.ADD a z');
    expect(data['0 a'].value).toEqual(['BF.ADD a x', 'BF.ADD a z']);
    expect(data['0 b'].value).toEqual(['BF.ADD b x', 'BF.ADD b y']);
  });

  test('are split by key', () => {
    const data = carried('JSON.MSET a $ 1 b $ 2', 'TS.CREATE t', 'TS.MADD t 1 1 absent 1 1', 'DEL a');
    expect(data['0 b'].value).toEqual(['JSON.SET b $ 2']);
    expect(data['0 t'].value).toEqual(['TS.CREATE t', 'TS.MADD t 1 1']);
    expect(Object.keys(data).sort()).toEqual(['0 b', '0 doc', '0 hourly', '0 raw', '0 t']);
  });

  test.each(['DEL doc', 'JSON.DEL doc', 'JSON.FORGET doc $', 'FLUSHDB'])('end at %s', (command) => {
    expect(carried('JSON.SET doc $.a 2', command, 'JSON.SET doc $ 3')['0 doc'].value).toEqual([
      'JSON.SET doc $ 3',
    ]);
  });

  test.each([
    [['TS.CREATE a', 'TS.CREATERULE a b AGGREGATION avg 10'], /cannot be carried over for one key/],
    [['CMS.MERGE a 1 b'], /cannot be carried over for one key/],
    [['FT.CREATE index SCHEMA a TEXT'], /cannot be carried over for one key/],
    [['TS.ADD raw 1 1'], /compaction rule/],
    [['VADD v VALUES 1 1 x', 'VREM v x', 'SETNX v 1'], /whether its key still exists/],
    [['VADD v VALUES 1 1 x', `PEXPIREAT v ${T}`, 'VREM v x', 'VADD v VALUES 1 1 y'], /lost its expiry/],
  ])('are refused where that would be a guess: %j', (log, reason) => {
    expect(() => carried(...log)).toThrow(refusal(reason));
  });
});

test.each(['json', 'ReJSON-RL'])('dropping %s leaves out its keys and commands, and counts them', (name) => {
  const log = aof('JSON.SET new $ 1', 'SET kept 1', 'SET overwritten 1', 'RENAME new overwritten');
  const replayed = replayParts([BASE, log], { dropModules: [name] });
  expect(Object.keys(replayed.data).sort()).toEqual(['0 hourly', '0 kept', '0 raw']);
  expect(replayed).toMatchObject({ droppedModuleKeys: 2, droppedModuleCommands: 1 });
});
