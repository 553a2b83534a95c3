import { describe, expect, test } from 'vitest';
import { readCommands } from '../../../src/index.js';
import { LogTally } from '../../../src/aof/log-tally.js';
import { findLogDamage } from '../../../src/aof/salvage/damage.js';
import { bufferSource } from '../../../src/io/source.js';
import { codesOf } from '../../support/cli.js';
import { scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { describeWithServer, RefusedToStart, startServer, STRICT_AOF } from '../../support/server.js';
import { FIX, onLog, SALVAGE } from './run.js';

const HEAD = aof('SELECT 0', 'SET a 1');
const LAST = aof('SET last value');
const LOG = aof(HEAD, ['SET', 'empty', ''], LAST);

const withBytes = (log, offset, text) => {
  const copy = Buffer.from(log);
  copy.write(text, offset, 'latin1');
  return copy;
};

/** Each line end in the log: where it is, and whether it follows a value or a number. */
const LINE_ENDS = [...LOG.toString().matchAll(/([^\r\n]*)\r\n/g)].map(({ index, 1: line }) => ({
  offset: index + line.length,
  isAfterValue: !/^[*$]/.test(line),
}));

describe('a wrong byte in a line end that no server looks at', () => {
  test.each([
    ['X\n', false],
    ['\r\0', true],
    ['\n\n', true],
    ['xy', true],
  ])('%j is a warning, and --fix puts it back unasked', async (text, onlyAfterValue) => {
    for (const { offset } of LINE_ENDS.filter(({ isAfterValue }) => isAfterValue || !onlyAfterValue)) {
      const report = await onLog(withBytes(LOG, offset, text));
      expect([offset, report.exitCode, codesOf(report), report.result.commands]).toEqual([
        offset,
        0,
        ['aof-line-end'],
        4,
      ]);
    }
    const fixed = await onLog(withBytes(LOG, HEAD.length - 2, text), { fix: true });
    expect(fixed).toMatchObject({ exitCode: 0, status: 'repaired', findings: [], after: LOG });
  });

  test('does not stop the other commands from reading the log', async () => {
    const folder = scratch({ 'a.aof': withBytes(LOG, HEAD.length - 2, 'xy') });
    const offsets = [];
    await readCommands(`${folder}/a.aof`, ({ offset }) => void offsets.push(offset));
    expect(offsets).toHaveLength(4);
  });

  test('is put back along with other repairs', async () => {
    const hit = withBytes(HEAD, HEAD.length - 1, '?');
    const damaged = aof(hit, 'SET b 1', Buffer.from('junk'), hit);
    expect((await onLog(damaged, SALVAGE)).after).toEqual(aof(HEAD, 'SET b 1', HEAD));
    expect((await onLog(damaged, FIX)).after).toEqual(aof(HEAD, 'SET b 1'));
  });

  test('is not what a garbled length, or zeros that reach into the value, are taken for', async () => {
    const value = LAST.indexOf('value');
    for (const hit of [
      withBytes(LAST, value - 3, '4'),
      withBytes(LAST, value - 3, '6'),
      withBytes(LAST, value, '\0'.repeat(6)),
    ]) {
      expect((await onLog(aof(HEAD, hit, HEAD), SALVAGE)).after).toEqual(aof(HEAD, HEAD));
    }
  });
});

describeWithServer('a wrong byte in a line end, on a server', () => {
  test.each([0, 1].flatMap((byte) => LINE_ENDS.slice(5, 8).map(({ offset }) => offset + byte)))(
    'at offset %i passes the check only if all keys load',
    async (offset) => {
      const log = withBytes(LOG, offset, 'X');
      const keys = await startServer(scratch({ 'appendonly.aof': log }), STRICT_AOF).then(
        (server) => server.call('DBSIZE'),
        (error) => (error instanceof RefusedToStart ? 0 : Promise.reject(error)),
      );
      expect((await onLog(log)).exitCode).toBe(keys === 3 ? 0 : 1);
    },
  );
});

describe('a last command that lacks only its line end', () => {
  const transaction = aof('MULTI', 'SET x 1', 'EXEC');

  test.each([
    ['both bytes', LAST, LAST.subarray(0, -2)],
    ['its LF', LAST, LAST.subarray(0, -1)],
    ['its CR', LAST, aof(LAST.subarray(0, -2), Buffer.from('\n'))],
    ['both bytes, before zeros', LAST, aof(LAST.subarray(0, -2), Buffer.alloc(100))],
    ['both bytes, of an EXEC', transaction, transaction.subarray(0, -2)],
  ])('%s, is completed by --salvage, which is suggested first', async (_, whole, torn) => {
    expect((await onLog(aof(HEAD, torn))).next[0]).toContain('--salvage');
    expect((await onLog(aof(HEAD, torn), FIX)).after).toEqual(HEAD);
    expect(await onLog(aof(HEAD, torn), SALVAGE)).toMatchObject({
      exitCode: 0,
      result: { lostBytes: 0, loss: { commandsDropped: 0, ranges: [] } },
      after: aof(HEAD, whole),
    });
  });

  test.each([
    ['a byte of its value too', LAST.subarray(0, -3)],
    ['a byte of its value, before zeros', aof(LAST.subarray(0, -3), Buffer.alloc(100))],
    ['its EXEC', aof('MULTI', LAST).subarray(0, -2)],
  ])('but not one that lacks %s', async (_, torn) => {
    expect((await onLog(aof(HEAD, torn), SALVAGE)).after).toEqual(HEAD);
  });

  test('is completed right after a damaged range too', async () => {
    expect((await onLog(aof(HEAD, 'SEU k v', LAST.subarray(0, -2)), SALVAGE)).after).toEqual(aof(HEAD, LAST));
  });
});

test('false starts with wrong line ends cost no more than a few passes over the file', () => {
  const bytesRead = (starts) => {
    const whole = bufferSource(
      'log',
      aof(HEAD, Buffer.from(`junk${'$14\r\n*999999X\n$1\r\na\r\n'.repeat(starts)}`)),
    );
    let count = 0;
    const read = (into, at, length, position) => {
      const got = whole.read(into, at, length, position);
      count += got;
      return got;
    };
    findLogDamage({ ...whole, read }, 0, new LogTally(), { windowSize: 64 });
    return count;
  };
  expect(bytesRead(800)).toBeLessThan(8 * bytesRead(200));
});
