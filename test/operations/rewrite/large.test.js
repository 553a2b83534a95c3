import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exported, logOf } from '../export/exported.js';
import { kvtoolJson } from '../../support/cli.js';
import { meaningOf, serverOn } from '../../support/dataset.js';
import { scratch } from '../../support/files.js';
import { times } from '../../support/random.js';
import { describeWithServer } from '../../support/server.js';
import { rewritten } from './rewritten.js';

const noise = (label, length) => createHash('shake128', { outputLength: length }).update(label).digest();
/** Half of it compresses. */
const item = (label, length) => Buffer.concat([noise(label, length / 2), Buffer.alloc(length / 2)]);

async function digestOf(path) {
  const server = await serverOn(path, { 'enable-debug-command': 'yes' });
  return server.call('DEBUG', 'DIGEST');
}

describeWithServer('values larger than the buffers', () => {
  test('a real server loads them, checksum and all', async () => {
    const input = logOf(
      ['SET', 'before', item('before', 1000)],
      ['RPUSH', 'let go', ...times(2500, (i) => item(`l${i}`, 8000))],
      ['SADD', 'held', ...times(600, (i) => item(`s${i}`, 8000))],
      ['HSET', 'one field', 'f', item('field', 3 << 20), 'g', 'small'],
      ['SET', 'after', item('after', 1000)],
    );
    const expected = await digestOf(input);
    for (const name of ['new.rdb', 'new.aof']) {
      const output = join(scratch(), name);
      // Through the command line, since only the built files can start a second thread.
      expect(kvtoolJson(['rewrite-offline', input, '-o', output, '--target', 'redis-7.0']).exitCode).toBe(0);
      expect(await digestOf(output)).toBe(expected);
      if (name === 'new.rdb') expect(statSync(output).size).toBeLessThan(0.6 * statSync(input).size);
    }
  });
});

test.each(['redis-7.4', 'valkey-9.0'])(
  'a large hash whose last field expires is written for %s',
  async (target) => {
    const fields = times(700, (i) => [`f${i}`, item(`h${i}`, 4000)]).flat();
    const input = logOf('SET before v', ['HSET', 'h', ...fields], 'HPEXPIREAT h 4102444800000 FIELDS 1 f699');
    const { output } = await rewritten(input, 'new.rdb', { target });
    expect(meaningOf(await exported(output))).toEqual(meaningOf(await exported(input)));
  },
);
