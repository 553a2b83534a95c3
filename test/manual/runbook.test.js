import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { doctor } from '../../src/index.js';
import { manifestOf } from '../operations/check/run.js';
import { fixture, ROOT } from '../support/files.js';
import { machine } from '../support/machine.js';
import { aof } from '../support/resp.js';
import {
  describeWithServer,
  RefusedToStart,
  SERVER_PROGRAM,
  startServer,
  STRICT_AOF,
} from '../support/server.js';

const PAGE = readFileSync(join(ROOT, 'docs', 'runbook.md'), 'utf8');
const SECTIONS = Object.fromEntries(
  PAGE.split(/^## /m)
    .slice(1)
    .map((text) => [text.split('\n')[0], text]),
);
const DATA = 'var/lib/redis';
const [BASE, INCREMENT] = ['appendonly.aof.1.base.rdb', 'appendonly.aof.1.incr.aof'];

const SNAPSHOT = readFileSync(fixture('small', 'tiny.rdb'));
const KEYS = 11;
const WRITE = aof('SELECT 0', 'SET user:42 ada');

const log = (commands, changes = {}) => {
  const parts = {
    'appendonly.aof.manifest': manifestOf(BASE, INCREMENT),
    [BASE]: SNAPSHOT,
    [INCREMENT]: commands,
    ...changes,
  };
  return Object.fromEntries(
    Object.entries(parts).flatMap(([name, bytes]) =>
      bytes === null ? [] : [[`${DATA}/appendonlydir/${name}`, bytes]],
    ),
  );
};
const dump = (bytes) => ({ [`${DATA}/dump.rdb`]: bytes });
const NEWER = readFileSync(fixture('servers', 'valkey-9.1-hybrid', 'dump.rdb'));

// For each section: the files; whether a server refuses them; the exit codes; and the keys that a server then
// has in database 0, or what the commands print.
const SITUATIONS = {
  'A torn end': { files: log(aof(WRITE, Buffer.from('*3\r\n$3\r\nSE'))), refused: true, keys: KEYS + 1 },
  'Damage in the log': {
    files: log(aof(WRITE, Buffer.from('garbage'), 'SET later 1')),
    refused: true,
    keys: KEYS + 2,
  },
  'An unknown command': {
    files: log(aof(WRITE, 'HPERSIST h FIELDS 1 f')),
    refused: true,
    exits: [1],
    prints: 'target-cannot-load',
  },
  'A broken manifest': {
    files: log(WRITE, { 'appendonly.aof.manifest': '' }),
    refused: true,
    keys: KEYS + 1,
  },
  'A missing part': { files: log(WRITE, { [BASE]: null }), refused: true, keys: 1 },
  'A wrong checksum': {
    files: dump(Buffer.from(SNAPSHOT.toString('latin1').replace('Ada', 'Adb'), 'latin1')),
    refused: true,
    keys: KEYS,
  },
  'A damaged snapshot': {
    files: { ...dump(SNAPSHOT.subarray(0, -15)), 'backups/dump.rdb': SNAPSHOT },
    refused: true,
    exits: [0, 1],
    keys: KEYS,
    prints: 'other:1',
  },
  'A snapshot from a newer server': {
    files: dump(NEWER),
    refused: true,
    after: `mv converted.rdb /${DATA}/dump.rdb`,
    keys: expect.any(Number),
  },
  'A log from a newer server': {
    files: log(WRITE, { [BASE]: NEWER }),
    refused: true,
    keys: expect.any(Number),
  },
  'A missing module or database': {
    files: dump(Buffer.from('REDIS0009\xfe\x14\0\x01k\x01v\xff\0\0\0\0\0\0\0\0', 'latin1')),
    refused: true,
    prints: 'databases 21',
  },
  'A flush': { files: log(aof(WRITE, 'FLUSHALL', 'SET later 1')), keys: KEYS + 2 },
  'A mistaken command': {
    files: log(aof(WRITE, 'DEL user:42')),
    after: 'cat key.resp',
    prints: 'SET\r\n$7\r\nuser:42\r\n$3\r\nada',
  },
  'A huge log': { files: log(aof(WRITE, ...Array(1000).fill('INCR counter'))), keys: KEYS + 2 },
  'A snapshot, but no log': {
    files: {
      ...dump(SNAPSHOT),
      ...log('', { 'appendonly.aof.manifest': manifestOf(INCREMENT), [BASE]: null }),
    },
    keys: KEYS,
  },
  'Moving to a cluster': {
    isPlanned: true,
    files: {
      ...dump(SNAPSHOT),
      'backups/nodes.conf': ['0-8191', '8192-16383']
        .map(
          (slots, n) =>
            `${String(n).repeat(40)} 127.0.0.1:700${n}@1700${n} master - 0 0 ${n} connected ${slots}\n`,
        )
        .join(''),
    },
    prints: 'shard-2-node-127.0.0.1-7001.rdb',
  },
  'Merging shards': {
    isPlanned: true,
    files: {
      'backups/shards/a.rdb': SNAPSHOT,
      'backups/shards/b.rdb': Buffer.from('REDIS0009\0\x01k\x01v\xff\0\0\0\0\0\0\0\0', 'latin1'),
      [`${DATA}/notes.txt`]: '',
    },
    keys: KEYS + 1,
  },
};

describeWithServer('the runbook', () => {
  test.each(Object.keys(SECTIONS))('%s', async (heading) => {
    const { files, refused, exits, after, keys, prints = '' } = SITUATIONS[heading];
    const { run, root } = machine(files);
    const hasLog = Object.keys(files).some((name) => name.includes('appendonlydir'));
    const start = () => startServer(join(root, DATA), hasLog ? STRICT_AOF : {});
    if (refused) await expect(start()).rejects.toThrow(RefusedToStart);

    const lines = [...SECTIONS[heading].matchAll(/```sh\n([^]*?)\n```/g)].flatMap(([, block]) =>
      block.split(/(?<!&&)\n/),
    );
    const runs = lines.map((line) => run(`echo y | ${line}`));
    expect(runs.map(({ exit }) => exit)).toEqual(exits ?? lines.map(() => 0));
    if (after) runs.push(run(after));
    expect(runs.map(({ output }) => output).join()).toContain(prints);
    if (keys) expect(await (await start()).call('DBSIZE')).toEqual(keys);
  });
});

// The keys in all databases, where they differ from those above or are not given there.
const KEYS_AFTER_DOCTOR = {
  'An unknown command': KEYS + 2,
  'A missing part': 1,
  'A damaged snapshot': KEYS,
  'A missing module or database': 1,
  'A mistaken command': KEYS + 1,
};

describeWithServer("doctor's commands", () => {
  const failures = Object.keys(SECTIONS).filter((heading) => !SITUATIONS[heading].isPlanned);
  test.each(failures)('lead from "%s" to a running server', async (heading) => {
    const { files, refused, keys } = SITUATIONS[heading];
    const hasLog = Object.keys(files).some((name) => name.includes('appendonlydir'));
    const { run, root, write } = machine(files);
    const [folder, config] = [join(root, DATA), join(root, 'redis.conf')];
    write('redis.conf', `dir ${folder}\nappendonly ${hasLog ? 'yes' : 'no'}\naof-load-truncated no\n`);
    const options = {
      config,
      target: `redis-${/v=(\d+\.\d+)/.exec(execFileSync(SERVER_PROGRAM, ['--version']))[1]}`,
    };

    const { result, next } = await doctor(undefined, options);
    expect(result.starts).toBe(!refused);
    expect(next.map((command) => run(`echo y | { ${command}; }`))).toMatchObject(
      next.map(() => ({ exit: 0 })),
    );
    const after = await doctor(undefined, options);
    expect([after.exitCode, after.next]).toEqual([0, []]);

    const server = await startServer(folder, { include: config });
    const counts = [...String(await server.call('INFO', 'keyspace')).matchAll(/keys=(\d+)/g)];
    expect(counts.reduce((sum, [, count]) => sum + Number(count), 0)).toBe(after.result.keys);
    expect(after.result.keys).toEqual(
      KEYS_AFTER_DOCTOR[heading] ?? (typeof keys === 'number' ? keys + 1 : keys),
    );
  });
});
