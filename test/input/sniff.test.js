import { expect, test } from 'vitest';
import { kindOfContent } from '../../src/input/sniff.js';
import { aux, bytes, key, len, snapshot, str } from '../rdb/build.js';
import { sourceOf } from '../rdb/listen.js';
import { times } from '../support/random.js';
import { aof } from '../support/resp.js';

const queued = times(200, (i) => key(0, `job${i}`, str(aof(`SET k ${i}`))));
const dumpWith = (...last) => snapshot([aux('aof-base', '0'), ...queued, ...last], 10);

test('a snapshot whose values are commands is a snapshot, wherever it is cut', () => {
  const dump = dumpWith();
  const cuts = times(300, (i) => dump.subarray(0, dump.length - i));
  expect(new Set(cuts.map((cut) => kindOfContent(sourceOf(cut))))).toEqual(new Set(['snapshot']));
});

test.each([1, 1000])(
  'a dump that %i commands follow is a log, even if a length in it is too great',
  (count) => {
    const commands = aof(...times(count, (i) => `SET k${i} v`));
    for (const dump of [dumpWith(), dumpWith(key(0, 'long', len(1 << 20), 'v'))])
      expect(kindOfContent(sourceOf(bytes(dump, commands)))).toBe('log');
  },
);
