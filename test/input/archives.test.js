import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { verify } from '../../src/operations/verify/index.js';
import { codesOf, kvtool, kvtoolJson } from '../support/cli.js';
import { fixture, scratch } from '../support/files.js';
import { seeded, times } from '../support/random.js';
import { aof } from '../support/resp.js';
import { tar } from '../support/tar.js';

const archive = (name) => readFileSync(fixture('archives', name));
const SNAPSHOT = archive('dump.rdb');
const KEYS = 86;
const MANIFEST = 'file x.1.base.rdb seq 1 type b\nfile x.1.incr.aof seq 1 type i\n';
const LOG = aof(...times(300, (i) => `SET key${i} value${i * i}`));
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

/** Verifies bytes under a name that says nothing. */
const judged = (bytes) => verify([join(scratch({ backup: bytes }), 'backup')], { minKeys: 0 });
const keysOf = ({ result }) => result.backups.map(({ keys }) => keys);

function flipped(bytes, at, mask) {
  const copy = Buffer.from(bytes);
  copy[at] ^= mask;
  return copy;
}

describe('whole archives', () => {
  const members = [gzipSync(SNAPSHOT.subarray(0, 3)), gzipSync(''), gzipSync(SNAPSHOT.subarray(3))];
  const parts = { 'x.1.incr.aof': aof('SET added 1'), 'x.manifest': MANIFEST, 'x.1.base.rdb': SNAPSHOT };
  const below = (folder) => tar(Object.entries(parts).map(([name, bytes]) => [folder + name, bytes]));

  test.each([
    ['gzip with several members', joined(...members), [KEYS]],
    ['gzip with zeros behind it', joined(gzipSync(SNAPSHOT), Buffer.alloc(5000)), [KEYS]],
    ['gzip in gzip', gzipSync(gzipSync(SNAPSHOT)), [KEYS]],
    ['zstd', archive('dump.rdb.zst'), [KEYS]],
    ['zstd with no checksum', archive('no-checksum.rdb.zst'), [KEYS]],
    ['zstd that asks for a window of 2 GB', archive('long-window.rdb.zst'), [KEYS]],
    ['zstd with several frames, one empty and one skippable', archive('frames.rdb.zst'), [KEYS]],
    ['GNU tar with long names, parts out of order', archive('gnu.tar.gz'), [KEYS + 1]],
    ['pax', archive('pax.tar.gz'), [KEYS + 1]],
    ['ustar with a prefix', archive('ustar.tar.zst'), [KEYS + 1]],
    ['v7 tar', archive('v7.tar.gz'), [KEYS + 1]],
    ['a hard link as the base, and a symbolic link', archive('links.tar.gz'), [KEYS, KEYS + 1]],
    ...['', './', '../../', '/var/lib/', '.redis/', 'temp-backup/'].map((folder) => [
      `tar of "${folder}"`,
      below(folder),
      [KEYS + 1],
    ]),
    [
      'tar with a file replaced by a later one',
      tar([
        ['d.rdb', 'old'],
        ['d.rdb', SNAPSHOT],
      ]),
      [KEYS],
    ],
    [
      'tar of archives, among other things',
      tar([
        ['a.gz', gzipSync(SNAPSHOT)],
        ['b.zst', archive('dump.rdb.zst')],
        ['._a.gz', 'x'],
        ['redis.log.1.gz', gzipSync('x')],
      ]),
      [KEYS, KEYS],
    ],
  ])('%s', async (_, bytes, keys) => {
    const report = await judged(bytes);
    expect([codesOf(report), keysOf(report)]).toEqual([[], keys]);
  });

  test('members and frames may straddle the pieces that are read', async () => {
    const noise = seeded(1).bytes(40_000);
    const chunks = times(40, (i) => gzipSync(aof(['SET', `k${i}`, noise])));
    expect(keysOf(await judged(joined(...chunks)))).toEqual([40]);
    expect(
      keysOf(
        await judged(
          joined(...times(5000, () => archive('frames.rdb.zst').subarray(0, 12)), archive('dump.rdb.zst')),
        ),
      ),
    ).toEqual([KEYS]);
  });

  test('a gzip member may end anywhere near the end of a piece', async () => {
    for (let size = 4041; size < 4048; size++) {
      const first = gzipSync(aof(['SET', 'k', 'v'.repeat(size)]), { level: 0 });
      const exits = [];
      for (const rest of [gzipSync(LOG), Buffer.alloc(50_000), 'junk', joined([0], gzipSync(LOG))]) {
        exits.push((await judged(joined(first, rest))).exitCode);
      }
      expect([size, exits]).toEqual([size, [0, 0, 1, 1]]);
    }
  });

  test('every reading command takes one on standard input, and leaves nothing anywhere', () => {
    const [cwd, temporary] = [scratch({ 'in/x': '' }), scratch()];
    const options = {
      input: gzipSync(below('../')),
      cwd: join(cwd, 'in'),
      env: { ...process.env, TMPDIR: temporary },
    };
    for (const command of ['verify', 'check-aof', 'export', 'log'])
      expect(kvtool([command, '-'], options).exit).toBe(0);
    expect(
      kvtoolJson(['diff', fixture('archives', 'dump.rdb.zst'), '-'], options).result.counts,
    ).toMatchObject({ added: 1, same: KEYS });
    expect([readdirSync(temporary), readdirSync(cwd, { recursive: true })]).toEqual([[], ['in', 'in/x']]);
  });
});

describe('cut and corrupt archives', () => {
  const whole = {
    gzip: gzipSync(LOG),
    zstd: archive('dump.rdb.zst'),
    tar: tar([
      ['a.aof', LOG],
      ['b.aof', LOG],
    ]),
  };
  const secondMember = tar([['a.aof', LOG]]).length - 1024;

  test.each([
    ['garbage behind gzip', joined(whole.gzip, 'garbage')],
    ['much garbage behind gzip', joined(whole.gzip, Buffer.alloc(3 << 20, 'x'))],
    ['one byte of a further member', joined(whole.gzip, [0x1f])],
    ['zeros between gzip members', joined(whole.gzip, Buffer.alloc(9), whole.gzip)],
    ['a second member whose magic is gone', joined(whole.gzip, flipped(whole.gzip, 0, 1))],
    ['gzip with a wrong length', flipped(whole.gzip, whole.gzip.length - 1, 1)],
    ['garbage behind zstd', joined(whole.zstd, 'garbage')],
    ['zstd with a wrong checksum', flipped(whole.zstd, whole.zstd.length - 1, 1)],
    ['tar cut between two files', whole.tar.subarray(0, secondMember)],
    ['tar with a garbled second header', flipped(whole.tar, secondMember + 3, 1)],
    ['tar with a zeroed second header', Buffer.from(whole.tar).fill(0, secondMember, secondMember + 512)],
    ['a cut tar in whole gzip', gzipSync(whole.tar.subarray(0, 2000))],
  ])('%s', async (_, bytes) => {
    const report = await judged(bytes);
    expect([report.exitCode, codesOf(report)]).toEqual([1, ['archive-damaged']]);
  });

  test.each(Object.keys(whole))('%s cut anywhere is damage', async (kind) => {
    const random = seeded(2);
    const needed = whole[kind].length - (kind === 'tar' ? 512 : 0);
    for (const size of [
      ...times(8, (i) => needed - 1 - i),
      ...times(8, (i) => i),
      ...times(25, () => random.below(needed)),
    ]) {
      expect([size, (await judged(whole[kind].subarray(0, size))).exitCode]).toEqual([size, 1]);
    }
  });

  test.each(['gzip', 'zstd'])(
    'a flipped bit in %s is damage, and the next archive is read as before',
    async (kind) => {
      const random = seeded(3);
      for (let i = 0; i < 40; i++) {
        const at = 10 + random.below(whole[kind].length - 10);
        expect([at, (await judged(flipped(whole[kind], at, 1 << random.below(8)))).exitCode]).toEqual([
          at,
          1,
        ]);
      }
      expect((await judged(whole[kind])).exitCode).toBe(0);
    },
  );

  test('one bad archive in a tar does not hide the others', async () => {
    const { result } = await judged(
      tar([
        ['a.gz', whole.gzip.subarray(0, 99)],
        ['b.gz', whole.gzip],
        ['c.rdb.1', ''],
      ]),
    );
    expect(result.counts).toMatchObject({ damaged: 2, healthy: 1 });
  });

  test('a tar that lacks a part, or any backup, fails', async () => {
    expect(
      codesOf(
        await judged(
          tar([
            ['x.manifest', MANIFEST],
            ['x.1.base.rdb', SNAPSHOT],
          ]),
        ),
      ),
    ).toContain('manifest-missing-part');
    expect(codesOf(await judged(tar([['notes.txt', 'hello']])))).toEqual(['no-backup']);
  });

  test('it is a verdict to a check, and an error to a job that needs the data', () => {
    const input = gunzipSync(archive('pax.tar.gz')).subarray(0, 3000);
    expect(
      ['check-aof', 'check-rdb', 'export'].map((command) => kvtool([command, '-'], { input }).exit),
    ).toEqual([1, 1, 2]);
  });
});

describe('what kvtool does not open', () => {
  test.each([
    ['foreign.xz', 'xz -dc'],
    ['foreign.bz2', 'bzip2 -dc'],
    ['foreign.lz4', 'lz4 -dc'],
    ['foreign.zip', 'unzip -p'],
    ['foreign.gpg', 'gpg -d'],
    ['foreign.openssl', 'openssl enc -d'],
  ])('%s is named, with the way to open it', async (name, opener) => {
    const { exitCode, findings } = await judged(archive(name));
    expect([exitCode, findings]).toMatchObject([
      3,
      [{ code: 'format-unsupported', advice: expect.stringContaining(opener) }],
    ]);
  });

  test('nesting has a limit', async () => {
    expect(codesOf(await judged(times(6, String).reduce((bytes) => gzipSync(bytes), SNAPSHOT)))).toEqual([
      'limit-exceeded',
    ]);
  });

  test('a repair in place is refused, with the --output form', () => {
    const cwd = scratch({ 'a.aof.gz': gzipSync(LOG.subarray(0, -3)) });
    const report = kvtoolJson(['check-aof', 'a.aof.gz', '--fix', '--yes'], { cwd });
    expect([report.exitCode, codesOf(report)[0]]).toEqual([4, 'archive-read-only']);
    expect(report.next[0]).toContain('--output');
  });
});
