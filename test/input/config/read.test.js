import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { splitWords } from '../../../src/aof/words.js';
import { describeProblem } from '../../../src/input/config/config.js';
import { readConfig, withAddedLines } from '../../../src/input/config/read.js';
import { scratch } from '../../support/files.js';

function read(text, files = {}, added = []) {
  const folder = scratch({ 'redis.conf': text, ...files });
  return { folder, ...withAddedLines(readConfig(join(folder, 'redis.conf')), added ?? []) };
}

describe('words', () => {
  test.each([
    [`a  "b c"\t'd e'\r`, ['a', 'b c', 'd e']],
    [String.raw`"\x41\n\"\q\xZ" '\n\'' \n`, ['A\n"qxZ', "\\n'", '\\n']],
    [`pre"fix ed" ""`, ['prefix ed', '']],
  ])('%s', (line, words) => expect(splitWords(line)).toEqual({ words, runsPastQuote: false }));

  test.each([`"open`, `it's`, String.raw`'a\'`, String.raw`"a\"`])('%s is not closed', (line) =>
    expect(splitWords(line)).toBeNull(),
  );

  test('a word may run past its quote', () =>
    expect(splitWords(`"a"b`)).toEqual({ words: ['ab'], runsPastQuote: true }));
});

describe('a configuration', () => {
  test('is read in any letter case, with CRLF, and the last value wins', () => {
    const text = `  # it's a comment\r\nappendonly no\r\nAppendOnly 'YES'\r\ndbfilename "Café \\x41.rdb"\r\n`;
    const { settings, problems } = read(text, {}, ['databases 3']);
    expect(problems).toEqual([]);
    expect(settings).toMatchObject({ appendonly: true, dbfilename: 'Café A.rdb', databases: 3 });
  });

  test('takes old names and memory units', () => {
    const lines = [
      'slaveof db1 6379',
      'hash-max-ziplist-value 1KB',
      'list-max-ziplist-size -5',
      'maxmemory 2g',
    ];
    const { settings, primary } = read(lines.join('\n'));
    expect(primary).toBe('db1:6379');
    expect(settings).toMatchObject({
      'hash-max-listpack-value': 1024,
      'list-max-listpack-size': -5,
      maxmemory: 2e9,
    });
    expect(read('replicaof db1 6379\nreplicaof NO ONE').primary).toBeNull();
  });

  test('adds up save points, modules and renames', () => {
    const { savePoints, modules, renames } = read(
      `save 1 1\nsave ""\nsave 60 5\nsave "9 1 8 0"\nloadmodule a.so x\nloadmodule b.so
       rename-command SET tmp\nrename-command GET set\nrename-command TMP Put\nrename-command keys ""`,
    );
    expect(savePoints.map(({ seconds }) => seconds)).toEqual([60, 9, 8]);
    expect(modules).toEqual(['a.so', 'b.so']);
    expect(renames).toEqual([
      { name: 'get', logged: 'set' },
      { name: 'set', logged: 'put' },
      { name: 'keys', logged: '' },
    ]);
  });

  test('includes files in place, in order, and from the folder that dir moved into', () => {
    const { folder, dir, settings, problems } = read(
      'dir data-of-this-test\ninclude c.d/*.conf\nrdbchecksum no',
      {
        'data-of-this-test/c.d/2.conf': 'databases 2\nrdbchecksum yes\ninclude none/*\ndir below\n',
        'data-of-this-test/c.d/1.conf': 'databases 1\n# no line end, so the next line is a comment too',
        'data-of-this-test/c.d/.3.conf': 'appendonly yes\n',
      },
    );
    expect(problems).toEqual([]);
    expect(dir).toBe(join(folder, 'data-of-this-test', 'below'));
    expect(settings).toMatchObject({ databases: 1, rdbchecksum: false, appendonly: false });
  });

  test.each([
    ['include redis.conf', 'include-cycle'],
    ['include nowhere.conf', 'include-unreadable'],
    ['appendonly yes # on', 'bad-value'],
    ['databases 016', 'bad-value'],
    ['maxmemory 1.5gb', 'bad-value'],
    ['dbfilename /data/dump.rdb', 'bad-value'],
    ['save 60', 'bad-value'],
    ['rename-command nonesuch x', 'no-such-command'],
    ['rename-command set get', 'command-name-taken'],
    ['\ufeffappendonly yes', 'byte-order-mark'],
  ])('notes that a server refuses %s', (line, reason) =>
    expect(read(line).problems).toMatchObject([{ line: 1, reason }]),
  );

  test('keeps no password, even from a line that is wrong', () => {
    const config = read(
      `requirepass hunter2\nmasterauth "hunter2\nuser bob on >hunter2\nappendonly yes requirepass hunter2
       databases hunter2\nloadmodule a.so password hunter2`,
    );
    expect(config.problems).toHaveLength(3);
    expect(JSON.stringify([config, config.problems.map(describeProblem)])).not.toContain('hunter2');
  });

  test.each([
    ['REDIS0011\0\0', /not text/],
    ['# old Mac\rappendonly yes\r', /CR alone/],
  ])('refuses %j', (text, message) => expect(() => read(text)).toThrow(message));
});
