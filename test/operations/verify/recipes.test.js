import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../../support/files.js';
import { machine } from '../../support/machine.js';
import { times } from '../../support/random.js';
import { aof } from '../../support/resp.js';

const PAGE = readFileSync(join(ROOT, 'docs', 'recipes.md'), 'utf8');
const recipe = (heading) => /```\w+\n([^]*?)```/.exec(PAGE.slice(PAGE.indexOf(`## ${heading}`)))[1];

const backup = (keys) => aof(`#TS:${Math.floor(Date.now() / 1000)}`, ...times(keys, (i) => `SET key${i} 1`));

test('the GitHub Actions step', () => {
  const [, step] = /run: (.*)/.exec(recipe('GitHub Actions'));
  const { run, read, write } = machine({ 'backups/a.aof': backup(3) });
  expect(run(step).exit).toBe(0);
  write('backups/b.aof', aof('SET a 1', 'FLUSHALL'));
  expect(run(step).exit).toBe(1);
  expect(read(/path: ([\w.]+)/.exec(recipe('GitHub Actions'))[1])).toContain('tests="2" failures="1"');
});

test('the crontab line, and the metrics that the alerts use', () => {
  // cron ends a command at a bare percent sign.
  const job = /^(?:[\d*]+ ){5}(.*)/m
    .exec(recipe('Cron'))[1]
    .split(/(?<!\\)%/)[0]
    .replaceAll('\\%', '%');
  const { run, read, write } = machine({
    'backups/2026-09-01.aof': backup(10),
    'backups/2026-09-02.aof': backup(9),
  });
  expect(run(job)).toEqual({ exit: 0, output: '' });
  write('backups/2026-09-03.aof', backup(2));
  expect(run(job)).toEqual({ exit: 1, output: expect.stringContaining('policy-max-shrink') });
  const metrics = read('var/lib/node_exporter/redis.prom');
  expect(metrics).toContain('kvtool_verify_success{report="redis"} 0');
  for (const name of recipe('Prometheus alert').match(/kvtool_\w+/g)) expect(metrics).toContain(`\n${name}{`);
});

describe.each([
  ['the Docker entrypoint', recipe('Docker entrypoint')],
  [
    'the init container',
    `${/command: \[(.*)\]/.exec(recipe('Kubernetes'))[1].replaceAll(',', '')} && redis-server`,
  ],
])('%s', (_, script) => {
  const started = { exit: 0, output: expect.stringContaining('server started') };

  test('starts with no AOF, and after a crash', () => {
    const { run, read, write } = machine({});
    expect(run(script)).toEqual(started);
    write('data/appendonly.aof', aof('SET a 1', 'SET b 2').subarray(0, -4));
    expect(run(script)).toEqual(started);
    expect(read('data/appendonly.aof')).toBe(String(aof('SET a 1')));
  });

  test('stops rather than lose a committed command', () => {
    const damaged = aof('SET a 1', Buffer.from('\x01junk'), 'SET b 2');
    const { run, read } = machine({ 'data/appendonly.aof': damaged });
    expect(run(script)).toEqual({ exit: 4, output: expect.not.stringContaining('server started') });
    expect(read('data/appendonly.aof')).toBe(String(damaged));
  });
});

test('the fleet', () => {
  const shards = (...numbers) =>
    Object.fromEntries(numbers.map((n) => [`backups/shard-${n}/2026-09-01.aof`, backup(n)]));
  expect(machine(shards(1, 2, 3)).run(recipe('A fleet'))).toEqual({ exit: 0, output: '' });
  const { run, read } = machine(shards(1, 3));
  expect(run(recipe('A fleet')).exit).toBe(1);
  const successes = [1, 2, 3].map(
    (n) => /^kvtool_verify_success.* (\d)$/m.exec(read(`var/lib/node_exporter/shard-${n}.prom`))[1],
  );
  expect(successes).toEqual(['1', '0', '1']);
});
