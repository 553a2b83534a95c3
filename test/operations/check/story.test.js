import { appendFileSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { codesOf, kvtool, kvtoolJson } from '../../support/cli.js';
import { contentsOf, scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';
import { describeWithServer, RefusedToStart, startServer, STRICT_AOF } from '../../support/server.js';

const INCREMENT = 'appendonlydir/appendonly.aof.1.incr.aof';

async function stoppedServer(commands) {
  const folder = scratch();
  const server = await startServer(folder, STRICT_AOF);
  for (const command of commands) await server.call(...command.split(' '));
  await server.stop();
  return folder;
}

describeWithServer('a server that will not start', () => {
  test('starts after --fix, and revert brings the torn bytes back', async () => {
    const cwd = await stoppedServer(['SET greeting hello', 'RPUSH queue a b c', 'SET last never-finished']);
    truncateSync(join(cwd, INCREMENT), readFileSync(join(cwd, INCREMENT)).length - 7);
    const torn = contentsOf(cwd);
    await expect(startServer(cwd, STRICT_AOF)).rejects.toThrow(RefusedToStart);
    expect(codesOf(kvtoolJson(['check-aof'], { cwd }))).toEqual(['aof-torn-tail']);

    expect(kvtool(['check-aof', '--fix'], { cwd }).exit).toBe(0);
    const server = await startServer(cwd, STRICT_AOF);
    expect(String(await server.call('GET', 'greeting'))).toBe('hello');
    expect(await server.call('LLEN', 'queue')).toBe(3);
    expect(await server.call('EXISTS', 'last')).toBe(0);
    await server.stop();

    expect(kvtool(['revert', '--yes'], { cwd }).exit).toBe(0);
    expect(contentsOf(cwd)).toEqual(torn);
  });

  test('keeps the writes after a MULTI that an older repair left open', async () => {
    const cwd = await stoppedServer(['SET before 1']);
    appendFileSync(
      join(cwd, INCREMENT),
      aof('MULTI', 'SET unfinished 1', 'SELECT 0', 'SET later 1', 'SET latest 1'),
    );
    expect(kvtool(['check-aof', '--fix'], { cwd }).exit).toBe(4);
    expect(kvtool(['check-aof', '--salvage', '--yes'], { cwd }).exit).toBe(0);
    const server = await startServer(cwd, STRICT_AOF);
    expect((await server.call('KEYS', '*')).map(String).sort()).toEqual(['before', 'later', 'latest']);
  });

  test('takes new writes after a cut in its base', async () => {
    const cwd = scratch({
      'appendonlydir/appendonly.aof.manifest':
        'file appendonly.aof.1.base.aof seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n',
      'appendonlydir/appendonly.aof.1.base.aof': aof('SET kept 1', 'SXT bad 1'),
      [INCREMENT]: aof('SET dropped 1'),
    });
    expect(kvtool(['check-aof', '--fix'], { cwd, input: 'y\n' }).exit).toBe(0);
    const server = await startServer(cwd, STRICT_AOF);
    await server.call('SET', 'new', '1');
    expect((await server.call('KEYS', '*')).map(String).sort()).toEqual(['kept', 'new']);
  });
});
