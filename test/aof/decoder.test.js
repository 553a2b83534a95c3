import { describe, expect, test } from 'vitest';
import { isModuleCommand, nearestCommand } from '../../src/aof/command-names.js';
import { LogCursor } from '../../src/aof/decode/cursor.js';
import { LogDecoder } from '../../src/aof/decode/decoder.js';
import { walkLog } from '../../src/aof/decode/walk.js';
import { COMMANDS } from '../../src/model/command-table.js';
import { bytes, key, snapshot, str } from '../rdb/build.js';
import { sourceOf, trickling } from '../rdb/listen.js';
import { seeded, times } from '../support/random.js';
import { aof, resp } from '../support/resp.js';

const argumentsOf = (command) => times(command.held, (index) => command.latin1(index));

function decode(source, options) {
  const decoder = new LogDecoder(source, 0, options);
  const events = [];
  for (;;) {
    const event = decoder.next();
    const { offset, endOffset } = decoder.command;
    if (event === 'command') events.push({ offset, endOffset, args: argumentsOf(decoder.command) });
    else if (event === 'annotation') events.push({ offset, endOffset, timestamp: decoder.timestamp });
    else return { events, last: event, offset, faultOffset: event === 'end' ? null : decoder.faultOffset };
  }
}

describe('framing', () => {
  const random = seeded(1);
  const value = () =>
    random.pick(['', '\r\n', '*1\r\n$8\r\nFLUSHALL\r\n', random.bytes(random.below(150)).toString('latin1')]);
  const commands = times(60, (i) => ['RPUSH', ...times(i === 30 ? 200 : random.below(5), value)]);
  const pieces = commands.map((args) => resp(...args.map((arg) => Buffer.from(arg, 'latin1'))));
  const log = bytes(pieces);

  test('gives the same commands however the bytes arrive', () => {
    let offset = 0;
    const events = commands.map((args, i) => ({ offset, endOffset: (offset += pieces[i].length), args }));
    for (const most of [() => Infinity, () => 1, () => 1 + random.below(40)]) {
      for (const windowSize of [undefined, 64, 101, 1000]) {
        expect(decode(trickling(log, most), { windowSize })).toEqual({
          events,
          last: 'end',
          offset,
          faultOffset: null,
        });
      }
    }
  });

  test('a name that it has seen before is the command that the name spells', () => {
    const usual = COMMANDS.map(({ name }) => name.split('|'));
    const changed = ([name, ...rest]) => {
      const at = random.below(name.length);
      return [
        name.slice(0, at) + random.pick(['', 'e', 'xx', name[at].toUpperCase()]) + name.slice(at + 1),
        ...rest,
      ];
    };
    for (let round = 0; round < 100; round++) {
      const names = times(40, () => random.pick(usual)).flatMap((words) => [words, changed(words)]);
      const decoder = new LogDecoder(sourceOf(aof(...times(400, () => [...random.pick(names), 'k']))), 0);
      const { command } = decoder;
      const [found, spelt] = [[], []];
      while (decoder.next() === 'command') {
        found.push(command.spec?.name);
        command.identify();
        spelt.push(command.spec?.name);
      }
      expect(found).toEqual(spelt);
      expect(found).toHaveLength(400);
    }
  });

  test('a cut is a torn command, unless it falls between two', () => {
    let start = 0;
    for (const piece of pieces.slice(0, 12)) {
      for (let kept = 0; kept < piece.length; kept++) {
        const { last, offset } = decode(sourceOf(log.subarray(0, start + kept)));
        expect([last, offset]).toEqual([kept === 0 ? 'end' : 'torn', start]);
      }
      start += piece.length;
    }
  });

  test('the quick path and the careful one agree on damaged logs', () => {
    for (let round = 0; round < 1000; round++) {
      const damaged = bytes(pieces.slice(0, 6));
      damaged[random.below(damaged.length)] = random.pick([...bytes('*$#\r\n-019:/'), 0, 255]);
      expect(
        decode(
          trickling(damaged, () => 1),
          { windowSize: 64 },
        ),
      ).toEqual(decode(sourceOf(damaged)));
    }
  });

  test.each([
    ['SET a b\r\n', 0],
    ['\0\0\0\0', 0],
    ['*0\r\n', 1],
    ['*-1\r\n', 1],
    ['*\r\n', 1],
    ['*1\n$1\na\n', 2],
    ['*1\r\n+OK\r\n', 4],
    ['*1\r\n$-1\r\n', 5],
    ['*1\r\n$1x\r\na\r\n', 6],
    ['*1\r\n$1\r\nab\r\n', 9],
    ['*1\r\n$1\r\na\rxy', 10],
    ['*1\r\n$5\r\na\0\0\0\0\0\n', 13],
    ['*12345678901\r\n', 11],
    ['#TS:1\0\r\n', 5],
    [`#${'x'.repeat(1022)}\n`, 1022],
  ])('malformed %#', (text, faultOffset) => {
    expect(decode(sourceOf(bytes(text, log)))).toEqual({
      events: [],
      last: 'malformed',
      offset: 0,
      faultOffset,
    });
  });

  test('a huge count or length is not taken on trust', () => {
    for (const text of ['*9999999999\r\n$1\r\na\r\n', '*1\r\n$9999999999\r\nabc']) {
      expect(decode(sourceOf(bytes(text))).last).toBe('torn');
    }
  });

  test('annotations', () => {
    const { events } = decode(sourceOf(aof('#TS:1700000000', '#note', '#TS:x', `#${'x'.repeat(1020)}`)));
    expect(events.map(({ timestamp }) => timestamp)).toEqual([1700000000, null, null, null]);
  });

  test('a huge command is abridged only on request', () => {
    const source = sourceOf(aof(['RPUSH', 'k', 'v'.repeat(2 << 20), ...times(2000, String)], 'DEL k'));
    const [whole, abridged] = [{}, { abridge: true }].map((options) => decode(source, options).events);
    expect([whole[0].args.length, whole[0].args[2].length]).toEqual([2003, 2 << 20]);
    expect(abridged[0].args).toEqual(whole[0].args.slice(0, 1024).map((arg) => arg.slice(0, 1024)));
    expect(abridged[1]).toEqual(whole[1]);
  });
});

describe('the cursor', () => {
  function steps(log, note, options) {
    const cursor = new LogCursor(sourceOf(log), 0, options);
    const notes = [];
    for (let event = cursor.next(); event !== 'end'; event = cursor.next()) notes.push(note(cursor, event));
    return notes;
  }
  const eventsOf = (log, options) => steps(log, (_, event) => event, options);

  test('ignores a SELECT that a server ignores', () => {
    const log = aof(
      'SET a b',
      'select 3',
      'SELECT x',
      'SELECT -1',
      'SELECT 04',
      'SELECT 2147483648',
      'SELECT 0',
    );
    expect(steps(log, ({ db }) => db)).toEqual([0, 3, 3, 3, 3, 3, 0]);
  });

  test('a transaction is safe to cut only at its first MULTI', () => {
    const log = aof('DEL a', 'MULTI', 'MULTI', 'DEL a', 'EXEC', 'DEL a');
    const offsets = steps(log, ({ command }) => command.offset);
    expect(steps(log, ({ safeOffset }) => offsets.indexOf(safeOffset))).toEqual([0, 1, 1, 1, 4, 5]);
  });

  test('tells unknown names and wrong arities from commands', () => {
    const log = aof(
      'sEt a b',
      'SET a',
      'SEX a b',
      'JSON.SET a . 1',
      'H.ET a b c',
      'XGROUP NONE a',
      'XGROUP DESTROY a b',
    );
    const [good, unknown] = ['command', 'unknown-command'];
    expect(eventsOf(log)).toEqual([good, 'wrong-arity', unknown, good, unknown, unknown, good]);
    expect(eventsOf(aof('MINE a', 'YOURS a'), { allowedCommands: new Set(['mine']) })).toEqual([
      good,
      unknown,
    ]);
    expect([nearestCommand('rpusx'), isModuleCommand('bf.add'), isModuleCommand('bf.')]).toEqual([
      'rpush',
      true,
      false,
    ]);
  });
});

describe('walking a log', () => {
  const base = bytes(snapshot(key(0, 'k', str('v'))), aof('#TS:50', 'SELECT 2', 'DEL a'));
  function walk(parts, options = {}) {
    const seen = [];
    walkLog(parts.map(sourceOf), options, ({ command, db, time }, part) => {
      seen.push([part, db, time, command.word(0)]);
    });
    return seen;
  }

  test('passes a snapshot, and starts each part in database 0 at the time so far', () => {
    expect(walk([base, aof('INCR a')])).toEqual([
      [0, 2, 50, 'select'],
      [0, 2, 50, 'del'],
      [1, 0, 50, 'incr'],
    ]);
  });

  test.each([
    [aof('DEL a').subarray(0, -1), 'inside a command'],
    [aof('MULTI', 'DEL a'), 'inside a transaction'],
    [aof('NOPE a'), 'is not a command'],
    [bytes('junk'), 'expected a command'],
  ])('refuses damage %#, unless it stops before', (part, message) => {
    expect(() => walk([base, part])).toThrow(message);
    expect(walk([base, part], { until: { part: 1, offset: 0 } })).toHaveLength(2);
  });
});
