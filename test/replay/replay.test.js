import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { resolveCut } from '../../src/aof/cut.js';
import { walkLog } from '../../src/aof/decode/walk.js';
import { bufferSource } from '../../src/io/source.js';
import { IgnoringSink } from '../../src/model/dataset.js';
import { Span } from '../../src/model/span.js';
import { replay } from '../../src/replay/replay.js';
import { MemoryGuard } from '../../src/replay/store/memory.js';
import { Records } from '../../src/replay/store/records.js';
import { TouchedKeys } from '../../src/replay/touched-keys.js';
import { aux, counted, expiry, key, select, snapshot, str } from '../rdb/build.js';
import { codesOf, kvtoolJson, LAUNCHER } from '../support/cli.js';
import { contentsOf, scratch } from '../support/files.js';
import { times } from '../support/random.js';
import { aof } from '../support/resp.js';
import { dataAfter, replayParts } from './replayed.js';

const valuesOf = (data) => Object.fromEntries(Object.entries(data).map(([name, { value }]) => [name, value]));
const failure = (code, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
const string = (name, value) => key(0, name, str(value));
const writtenBy = (version, rdbVersion, ...records) =>
  snapshot([aux('redis-ver', version), records], rdbVersion);

describe('where the replay stops', () => {
  const head = aof('#TS:100', 'SET a 1', 'MULTI', 'SET b 1');
  const log = Buffer.concat([head, aof('#TS:200', 'SET c 1', 'EXEC', '#TS:300', 'SET d 1')]);
  const keysAt = (options, parts = [log]) => Object.keys(replayParts(parts, options).data).sort();
  const keysAtTime = (time, parts = [log]) =>
    keysAt(
      {
        until: resolveCut(
          parts.map((part) => bufferSource('part', part)),
          { time },
        ),
      },
      parts,
    );
  const base = (created) => snapshot([aux('ctime', created), select(0), string('old', '1')], 10);

  test('a position is exact, even inside a transaction and before damage', () => {
    const until = { part: 0, offset: head.length };
    expect(keysAt({ until }, [Buffer.concat([head, Buffer.from('garbage')])])).toEqual(['0 a', '0 b']);
  });

  test('a time includes its second, and never splits a transaction', () => {
    expect(keysAtTime(199)).toEqual(['0 a']);
    expect(keysAtTime(200)).toEqual(['0 a', '0 b', '0 c']);
  });

  test('a time is refused only if both the first timestamp and the base are later', () => {
    expect(keysAtTime(60, [base('50'), log])).toEqual(['0 old']);
    expect(keysAtTime(100, [base('150'), log])).toEqual(['0 a', '0 old']);
    expect(() => keysAtTime(60, [base('70'), log])).toThrow(failure('usage', /reaches back only/));
    expect(() => keysAtTime(60, [aof('SET a 1')])).toThrow(failure('usage', /no timestamps/));
  });
});

describe('nothing is skipped silently', () => {
  test('a script or an unknown command gives exit 3, its name, count and first offset, and no output', () => {
    const before = aof('SET a 1');
    const log = aof(before, 'EVAL x 0', 'FROB a', 'eval y 0');
    const folder = scratch({ 'in.aof': log });
    const report = kvtoolJson(['rewrite-offline', 'in.aof', '--output', 'out.rdb'], { cwd: folder });
    expect([report.exitCode, codesOf(report)]).toEqual([3, ['command-unsupported', 'command-unsupported']]);
    expect(report.findings[0].message).toContain(
      `EVAL cannot be replayed (2 times, first at offset ${before.length})`,
    );
    expect(report.findings[1].message).toContain('FROB cannot be replayed (1 time,');
    expect(Object.keys(contentsOf(folder))).toEqual(['in.aof']);
  });

  test.each(['SPOP s', 'SADDEX s 1 m', 'ZRANGESTORE y z 0 9 BYSCORE LIMIT -1 1'])(
    '%s is refused',
    (command) => {
      expect(() => dataAfter('ZADD z 1 a', command)).toThrow(failure('command-unsupported'));
    },
  );

  test('a command that fails changes nothing, and is reported with its place', () => {
    const before = aof('SET a x');
    const { data, failed } = replayParts([
      aof('SET b 1'),
      aof(before, 'INCR a', 'ZADD z 1 m junk n'),
      aof('SET c 1'),
    ]);
    expect(valuesOf(data)).toEqual({ '0 a': 'x', '0 b': '1', '0 c': '1' });
    expect(failed).toMatchObject({
      count: 2,
      samples: [{ name: 'INCR', file: 'part1', offset: before.length }, {}],
    });
  });

  test('damage and an open transaction are errors', () => {
    expect(() => dataAfter('SET a 1', Buffer.from('*2\r\n$3'))).toThrow(failure('input-damaged'));
    expect(() => dataAfter('MULTI', 'SET a 1')).toThrow(failure('input-damaged', /inside a transaction/));
  });
});

describe('a base snapshot', () => {
  const base = snapshot(
    [
      select(0),
      string('a', '1'),
      expiry(5),
      string('foo', '2'),
      string('w1', '3'),
      select(1),
      string('a', '4'),
    ],
    10,
  );
  const after = (...log) => valuesOf(replayParts([base, aof(...log)]).data);

  test('does not expire, and each part starts in database 0', () => {
    const { data } = replayParts([
      base,
      aof('SELECT 1', 'INCR a'),
      aof('INCR foo', 'SELECT 4294967296', 'INCR a'),
    ]);
    expect(data['0 foo']).toEqual({ type: 'string', expiresAt: 5, value: '3' });
    expect([data['0 a'].value, data['1 a'].value]).toEqual(['2', '5']);
  });

  test('has its untouched keys swapped and flushed', () => {
    expect(after('SWAPDB 0 5')).toEqual({ '5 a': '1', '5 foo': '2', '5 w1': '3', '1 a': '4' });
    expect(after('SWAPDB 0 1', 'FLUSHDB', 'SET b 5')).toEqual({
      '1 a': '1',
      '1 foo': '2',
      '1 w1': '3',
      '0 b': '5',
    });
    expect(after('FLUSHALL', 'INCR a')).toEqual({ '0 a': '1' });
  });

  test.each(['TRIMSLOTS RANGES 1 12182 12182', 'CLUSTER FLUSHSLOT 12182', 'SFLUSH 12180 12190 SYNC'])(
    'loses a slot to %s',
    (command) => {
      // The slot of "foo" is 12182.
      const names = Object.keys(after('SET {foo}1 x', command, 'SET {foo}2 x', 'DEL a'));
      expect(names.sort()).toEqual(['0 w1', '0 {foo}2'].concat('1 a'));
    },
  );

  test('gives SORT the keys that a pattern names', () => {
    expect(after('RPUSH l 1', 'SORT l GET w* STORE l')['0 l']).toEqual(['3']);
  });

  test('is loaded only as far as the log touches it', () => {
    const large = snapshot(
      [select(0), times(200, (i) => key(2, `k${i}`, counted([str('m'.repeat(50))])))],
      10,
    );
    const replayed = replay([bufferSource('base', large), bufferSource('log', aof('SADD k7 x', 'DEL k8'))]);
    const fromMemory = [];
    let keys = 0;
    const beginKey = (info) => {
      keys++;
      if (!('layout' in info)) fromMemory.push(info.name.latin1());
      return false;
    };
    replayed.emit(Object.assign(new IgnoringSink(), { beginKey }));
    expect([keys, fromMemory]).toEqual([199, ['k7']]);
  });
});

test('the names of short-lived keys take no memory', () => {
  const records = new Records(new MemoryGuard());
  const touched = new TouchedKeys(records, 1 << 20);
  const log = Buffer.concat(times(100, (i) => aof(['DEL', ...times(500, (j) => `${i} ${j}`)])));
  walkLog([bufferSource('log', log)], {}, ({ command }) => touched.note(command));
  expect(touched.has(Span.of('99 499'))).toBe(true);
  expect(times(1000, (i) => touched.has(Span.of(`other ${i}`))).filter(Boolean).length).toBeLessThan(10);
  expect(records.refLimit).toBe(0);
});

describe('the writer decides', () => {
  const claim = (consumer, id) => `XCLAIM s g ${consumer} 0 ${id} FORCE JUSTID`;
  const start = ['XADD s 1-0 f 1', 'XADD s 2-0 f 2', 'XGROUP CREATE s g 0', claim('a', '2-0'), 'XDEL s 2-0'];
  const streamOf = (base, ...log) => replayParts([Buffer.concat([base, aof(...start, ...log)])]).data['0 s'];
  const WRITERS = {
    unknown: Buffer.alloc(0),
    6.2: writtenBy('6.2.14', 9),
    '7.0': writtenBy('7.0.15', 10),
    7.2: writtenBy('7.2.5', 11),
  };

  test.each([
    ['unknown', [['2-0', 'b', 1]], ['a', 'b']],
    ['6.2', [['2-0', 'b', 1]], ['a', 'b']],
    ['7.0', [], ['a']],
    ['7.2', [], ['a', 'b']],
  ])('what XCLAIM does with a deleted entry: %s', (writer, pending, consumers) => {
    expect(streamOf(WRITERS[writer], claim('b', '2-0')).groups).toMatchObject([{ pending, consumers }]);
  });

  test('whether XSETID may go below a deleted entry', () => {
    const lastIds = ['7.0', '7.2'].map((writer) => streamOf(WRITERS[writer], 'XSETID s 1-5').lastId);
    expect(lastIds).toEqual(['1-5', '2-0']);
  });

  test('whether a search of no key clears its target', () => {
    const log = aof('SET k 1', 'GEORADIUS absent 0 0 1 km STORE k');
    const kept = [writtenBy('5.0.14', 9), WRITERS['7.0']].map(
      (base) => '0 k' in replayParts([Buffer.concat([base, log])]).data,
    );
    expect(kept).toEqual([true, false]);
  });
});

test.each([
  [['SET k 9007199254740992', 'INCR k'], '9007199254740993'],
  [['SET k 9223372036854775807', 'INCR k'], '9223372036854775807'],
  [['SET k 10.5', 'INCRBYFLOAT k 0.1'], '10.6'],
  [['BITFIELD k OVERFLOW SAT SET i8 0 -9223372036854775808'], '\x7f'],
  [['BITFIELD k OVERFLOW SAT SET i8 0 -1000'], '\x80'],
  [['ZADD k 0x10 a'], [['a', 16]]],
  [['HSETEX k PXAT 5 FIELDS 1 a 1', 'HPERSIST k anything 1 a'], [['a', '1']]],
  [['HSET k a 1 b 2', 'HGETDEL k anything 1 a'], [['b', '2']]],
  [['SET k 1', 'GEORADIUSBYMEMBER absent m junk junk STORE k'], undefined],
])('%j leaves %j', (log, value) => {
  expect(dataAfter(...log)['0 k']?.value).toEqual(value);
});

test('EXPIRE takes no other condition beside NX', () => {
  expect(dataAfter('SET k 1', 'PEXPIREAT k 5 NX LT')['0 k'].expiresAt).toBe(null);
});

describe('too much data is a clear error', () => {
  test('beyond the memory of the machine', () => {
    const memoryLimit = process.memoryUsage.rss() + (100 << 20);
    const log = aof('SETRANGE a 500000000 x');
    expect(() => replayParts([log], { memoryLimit })).toThrow(
      failure('limit-exceeded', /of memory available/),
    );
  });

  test('in one value', () => {
    expect(() => dataAfter('SETBIT a 99999999999999 1')).toThrow(failure('limit-exceeded', /2 GB/));
  });

  test("beyond Node's heap", () => {
    const folder = scratch({ 'in.aof': Buffer.concat(times(60_000, (i) => aof(`XADD s${i} 1-0 f v`))) });
    const args = ['--max-old-space-size=32', LAUNCHER, 'rewrite-offline', join(folder, 'in.aof'), '--json'];
    const { status, stdout } = spawnSync(process.execPath, [...args, '--output', join(folder, 'out.rdb')]);
    expect([status, codesOf(JSON.parse(stdout))]).toEqual([2, ['limit-exceeded']]);
  });
});
