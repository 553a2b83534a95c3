import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rewriteOffline } from '../../src/index.js';
import { scratch } from '../support/files.js';
import { describeWithServer, startServer } from '../support/server.js';
import { LOGGING } from './judge.js';

/** Where Debian's redis-redisearch puts it. */
const MODULE = '/usr/lib/redis/modules/redisearch.so';

const COMMANDS = [
  'SET plain 1',
  'FT.CREATE index SCHEMA title TEXT price NUMERIC colour TAG',
  'FT.ADD index doc 1 FIELDS title hello price 5 colour red',
  'FT.SUGADD hints hello 1',
  'SAVE',
];

describeWithServer('dropping RediSearch', () => {
  test.for(['ft', 'search'])('as %s leaves what a server without it loads', async (name, { skip }) => {
    if (!existsSync(MODULE) && !process.env.CI) skip(`${MODULE} is not installed`);
    const folder = scratch();
    const writer = await startServer(folder, { ...LOGGING, loadmodule: MODULE }, 'redis-server');
    for (const command of COMMANDS) await writer.call(...command.split(' '));
    await writer.stop();
    const dropped = async (input) => {
      const output = scratch();
      const options = { dropModules: [name], output: join(output, 'dump.rdb') };
      const { findings } = await rewriteOffline(join(folder, input), options);
      const keys = await (await startServer(output)).call('KEYS', '*');
      return [keys.map(String).sort(), findings.map(({ message }) => message)];
    };
    expect(await dropped('dump.rdb')).toEqual([
      ['doc', 'plain'],
      [expect.stringMatching(/^Left out 5 keys/)],
    ]);
    expect(await dropped('appendonlydir')).toEqual([['plain'], [expect.stringContaining('go uncounted')]]);
  });
});
