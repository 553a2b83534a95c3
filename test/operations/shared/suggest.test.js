import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { suggest } from '../../../src/operations/shared/suggest.js';
import { tar } from '../../support/tar.js';
import { kvtoolJson } from '../../support/cli.js';
import { fixture, scratch } from '../../support/files.js';

const given = { target: 'redis-6.2', allowCommands: ['xgroup|newthing'], backupDir: 'my backups' };

test('a suggested command keeps the options that it takes', () => {
  expect(suggest('check-aof', 'a.aof', given, '--fix')).toBe(
    "kvtool check-aof a.aof --fix --target redis-6.2 --allow-command 'XGROUP NEWTHING' --backup-dir 'my backups'",
  );
  expect(suggest('revert', '-a.aof', given)).toBe("kvtool revert ./-a.aof --backup-dir 'my backups'");
  expect(suggest('check-rdb', 'a.rdb', { target: 'redis-6.2' }, '--target', 'redis-7.0')).toBe(
    'kvtool check-rdb a.rdb --target redis-7.0',
  );
});

test('advice names the archive, not the damaged file inside it', () => {
  const cut = readFileSync(fixture('small', 'tiny.rdb')).subarray(0, -20);
  const cwd = scratch({ 'b.tgz': gzipSync(tar([['data/dump.rdb', cut]])) });
  const [failure] = kvtoolJson(['rewrite-offline', 'b.tgz', '--output', join(cwd, 'o.rdb')], {
    cwd,
  }).findings;
  expect(failure.advice).toMatch(/: kvtool check-rdb b\.tgz$/);
  expect(failure).not.toHaveProperty('remedy');
});
