import { describe, expect, test } from 'vitest';
import { COMMANDS } from '../../src/model/command-table.js';
import { optionsOf } from '../../src/model/releases/options.js';
import { NEVER_LOGGED } from '../../src/replay/commands/handlers.js';
import { aof } from '../support/resp.js';
import { replayParts } from './replayed.js';

const KEYS = [
  'SET k 1',
  'RPUSH l a b',
  'HSET h f 1',
  'GEOADD z 1 1 a',
  'XADD x 1-1 f v',
  'XGROUP CREATE x g 0',
];

/** Sound commands. A `?` marks each place where another server could have an option. */
const FORMS = `
  SET k v ? NX ?, MSETEX ? 1 k v ?, MSET ? k v, MSETNX ? k v, DELEX k ?, BITOP OR k k, BITFIELD k ? SET u8 0 1 ?,
  EXPIRE k 1 ? NX ?, PEXPIRE k 1 ?, EXPIREAT k 1 ?, PEXPIREAT k 1 ?, COPY k c ?, SORT l ? ALPHA STORE c ?,
  RESTORE c 0 x ?, RESTORE-ASKING c 0 x ?, FLUSHALL ? SYNC ?, FLUSHDB ?, CLUSTER FLUSHSLOT 1 ?, SFLUSH ? 1 2 ?,
  TRIMSLOTS ? RANGES 1 1 2 ?, LPOP l ? 1 ?, RPOP l ?, LINSERT l BEFORE a c, LMOVE l m LEFT LEFT,
  BLMOVE l m LEFT LEFT 0, HSET h ? f v, HMSET h f v ?, HEXPIRE h 1 ? FIELDS 1 f ?, HPEXPIRE h 1 ? FIELDS 1 f,
  HEXPIREAT h 1 ? FIELDS 1 f, HPEXPIREAT h 1 ? FIELDS 1 f, HPERSIST h ? FIELDS 1 f ?, HGETDEL h ? FIELDS 1 f ?,
  HSETEX h ? FIELDS 1 f v ?, ZADD z ? CH ? 1 a ?, ZPOPMIN z ? 1 ?, ZPOPMAX z ?, ZUNIONSTORE c ? 1 z ? AGGREGATE MIN,
  ZINTERSTORE c 1 z ?, ZDIFFSTORE c 1 z ?, ZRANGESTORE c z 0 1 ?, GEOADD z ? 1 1 a ?, GEORADIUS z 1 1 1 KM ? STORE c,
  GEORADIUSBYMEMBER z a 1 KM STORE c ?, GEOSEARCHSTORE c z ? FROMMEMBER a BYRADIUS 1 KM ?,
  XADD x ? MAXLEN 5 ? 2-1 f v ?, XTRIM x ? MAXLEN 1 ?, XDEL x ? 1-1 ?, XACK x g ? 1-1 ?, XDELEX x ? IDS 1 1-1 ?,
  XACKDEL x g ? IDS 1 1-1, XNACK x g FAIL ? IDS 1 1-1 ?, XSETID x 5-5 ?, XCFGSET x IDMP-MAXSIZE 5 ?,
  XGROUP CREATE x n 0 ?, XGROUP SETID x g 0 ?, XCLAIM x g c 0 1-1 ? FORCE ?, ARSET a ? 1 v, ARMSET a ? 1 v,
  ARDEL a ? 1 ?, ARDELRANGE a 1 2 ?, ARRING a ? 3 v, PFDEBUG ENCODING k, FUNCTION FLUSH ?, FUNCTION RESTORE x ?,
  FUNCTION LOAD ? #!lua\tname=a\n`
  .split(/,\s+/)
  .map((form) => form.trimStart().split(' '));

const nameOf = (words) =>
  COMMANDS.find(
    ({ name }) =>
      [words[0], `${words[0]}|${words[1]}`].includes(name.toUpperCase()) &&
      name !== 'xgroup' &&
      name !== 'function' &&
      name !== 'cluster',
  );
const sound = (words) => words.filter((word) => word !== '?');
const replayed = (words) => replayParts([aof(...KEYS, words)]);

/** With a new word at each mark, and in the place of each option. */
function variantsOf(words) {
  const options = optionsOf(nameOf(words)).map(({ word }) => word.toUpperCase());
  const isPlace = (word) =>
    word === '?' || word === 'ENCODING' || (options.includes(word) && word !== 'FIELDS');
  return words.flatMap((word, at) => (at > 0 && isPlace(word) ? [sound(words.with(at, 'NEWTHING'))] : []));
}

describe('an option that no known server has', () => {
  test.each(FORMS.map((words) => [sound(words).join(' '), words]))(
    'is not taken for a failure of %s',
    (_, words) => {
      if (!/^RESTORE|^FUNCTION RESTORE/.test(words.join(' ')))
        expect(replayed(sound(words)).failed.count).toBe(0);
      expect(variantsOf(words)).not.toEqual([]);
      for (const variant of variantsOf(words)) {
        const refusal = expect.objectContaining({ code: 'command-unsupported' });
        expect(() => replayed(variant), variant.join(' ')).toThrow(refusal);
      }
    },
  );

  test('is tried on every logged command that has options', () => {
    const tried = FORMS.map(nameOf);
    const untried = COMMANDS.filter(
      (spec) => optionsOf(spec).length > 0 && !NEVER_LOGGED.has(spec.name) && !tried.includes(spec),
    );
    expect(untried.map(({ name }) => name)).toEqual([]);
  });

  test('is named', () => {
    expect(() => replayed('SET fleet van1 POINT 33 -112')).toThrow(/does not know its option "POINT"/);
  });
});

test.each(['SET k v NX XX', 'SET k v EX', 'ZADD z nan a', 'ZADD z GT LT 1 a', 'INCRBY k many'])(
  '%s fails, as on every server',
  (command) => expect(replayed(command).failed.count).toBe(1),
);
