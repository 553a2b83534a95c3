import { execFileSync, spawnSync } from 'node:child_process';
import { closeSync, ftruncateSync, openSync, readFileSync, symlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bufferSource, readRange } from '../../src/io/source.js';
import { indexTar } from '../../src/io/tar.js';
import { scratch } from '../support/files.js';

const hasGnuTar = /GNU tar/.test(spawnSync('tar', ['--version']).stdout);

const packed = (cwd, ...flags) =>
  indexTar({ ...bufferSource('a.tar', execFileSync('tar', ['-c', ...flags, '.'], { cwd })), modifiedAt: 0 });

describe.skipIf(!hasGnuTar && !process.env.CI)('what GNU tar writes', () => {
  test.each([
    ['--format=gnu'],
    ['--format=gnu', '--label=nightly'],
    ['--format=pax', '--label=nightly'],
    ...['0.0', '0.1', '1.0'].map((version) => ['--format=pax', `--sparse-version=${version}`]),
  ])('a sparse file with %s %s', (...flags) => {
    const folder = scratch({ other: 'text' });
    const fd = openSync(join(folder, 'holes'), 'w');
    // More pieces than the map in an old GNU header has room for.
    for (let piece = 1; piece <= 30; piece++) writeSync(fd, `piece ${piece}`, piece << 16);
    ftruncateSync(fd, 32 << 16);
    closeSync(fd);
    const { members } = packed(folder, '--sparse', ...flags);
    expect([...members.keys()].sort()).toEqual(['holes', 'other']);
    for (const [name, file] of members)
      expect(readRange(file, 0, file.size).equals(readFileSync(join(folder, name)))).toBe(true);
  });

  test('a symbolic link is followed inside the archive, and named if it leads out', () => {
    const folder = scratch({ 'real/dump.rdb': 'bytes' });
    symlinkSync('real/dump.rdb', join(folder, 'inside'));
    symlinkSync('/elsewhere/dump.rdb', join(folder, 'outside'));
    const { members, brokenLinks } = packed(folder);
    expect([members.get('inside').size, brokenLinks]).toEqual([5, ['outside']]);
  });
});
