// Inputs that are larger than all that a stream holds in memory, so that going back in them shows.
import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkAof, checkRdb, exportDataset, verify } from '../../src/index.js';
import { Spool } from '../../src/io/disk.js';
import { Feed } from '../../src/io/stream/feed.js';
import { KeptBytes } from '../../src/io/stream/kept-bytes.js';
import { Failure } from '../../src/model/finding.js';
import { failureReport } from '../../src/model/report.js';
import { analyze } from '../../src/operations/analyze/index.js';
import { crc64 } from '../../src/rdb/checksum/crc64.js';
import { bytes, header, key, len, little, select, str } from '../rdb/build.js';
import { codesOf, kvtoolJson } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { describeWithProgram } from '../support/packing.js';
import { times } from '../support/random.js';
import { aof, resp } from '../support/resp.js';
import { tar } from '../support/tar.js';

const MB = 1 << 20;
const COUNT = 2200;
const valueOf = (i) => Buffer.alloc(20_000, `value ${i} `);
const RECORDS = Buffer.concat(times(COUNT, (i) => key(0, `key:${i}`, str(valueOf(i)))));
const COMMANDS = Buffer.concat(times(COUNT, (i) => resp('SET', `key:${i}`, valueOf(i))));

function snapshotOf(...records) {
  const body = bytes(header(11), records, 0xff);
  return bytes(body, little(8, crc64(body)));
}

const SNAPSHOT = snapshotOf(select(0), RECORDS);
const PREAMBLE = snapshotOf(0xfa, str('aof-preamble'), str('1'), select(0), RECORDS);
const gzipped = new WeakMap();
const gzip = (content) =>
  gzipped.get(content) ?? gzipped.set(content, gzipSync(content, { level: 1 })).get(content);
const overwritten = (content, at, filler) => Buffer.from(content).fill(filler, at, at + filler.length);

const inFile = (content, name = 'backup') => join(scratch({ [name]: content }), name);

/** A named pipe that another process fills. */
function inPipe(content) {
  const file = inFile(content);
  execFileSync('mkfifo', [`${file}.pipe`]);
  const writer = spawn('sh', ['-c', 'exec cat "$0" > "$0.pipe"', file], { stdio: 'ignore' });
  onTestFinished(() => writer.kill());
  return `${file}.pipe`;
}

const WAYS = {
  gzip: (content) => inFile(gzip(content)),
  'a pipe': inPipe,
  'gzip in a pipe': (content) => inPipe(gzip(content)),
};

const reportOf = (job) => job.catch((error) => failureReport('job', error));

async function digestOfExport(path, options) {
  const hash = createHash('sha1');
  await exportDataset(path, { ...options, write: (chunk) => void hash.update(chunk) });
  return hash.digest('hex');
}

let spooled, advanced;
beforeEach(() => {
  spooled = vi.spyOn(Spool.prototype, 'append');
  advanced = vi.spyOn(Feed.prototype, 'advance');
});
afterEach(() => vi.restoreAllMocks());

const cost = () => ({
  passes: new Set(advanced.mock.contexts).size,
  isSpooled: spooled.mock.calls.length > 0,
});
const ONE_PASS = { passes: 1, isSpooled: false };

/** As if the disk were full, and the memory too beyond what is always taken. */
function leaveNoRoom() {
  const { add } = KeptBytes.prototype;
  vi.spyOn(KeptBytes.prototype, 'add').mockImplementation(function (...args) {
    if (this.end >= 25 * MB) throw new Failure('io-error', 'There is no room.');
    add.apply(this, args);
  });
}

describe.each(Object.entries(WAYS))('sound data in %s', (_way, pathTo) => {
  test('a snapshot is checked in one pass, with the report of the plain file', async () => {
    const { findings, result } = await checkRdb(pathTo(SNAPSHOT));
    expect(cost()).toEqual(ONE_PASS);
    expect([findings, result]).toEqual([
      [],
      { ...(await checkRdb(inFile(SNAPSHOT))).result, path: result.path },
    ]);
  });

  test.each([
    ['a log', COMMANDS, COUNT],
    ['a log after a snapshot', bytes(PREAMBLE, COMMANDS), COUNT],
    ['a log after a snapshot that does not say so', bytes(SNAPSHOT, aof('SET a 1')), 1],
    [
      'a log with a command larger than the window',
      bytes(COMMANDS, resp('SET', 'a', Buffer.alloc(19 * MB))),
      COUNT + 1,
    ],
  ])('%s is checked in one pass', async (_what, log, commands) => {
    const { findings, result } = await checkAof(pathTo(log));
    expect([findings, result.commands, result.size, cost().passes]).toEqual([[], commands, log.length, 1]);
    if (commands !== COUNT + 1) expect(cost()).toEqual(ONE_PASS);
  });

  test('a snapshot is verified, exported and analysed in one pass each', async () => {
    expect((await verify([pathTo(SNAPSHOT)], { minKeys: COUNT })).status).toBe('healthy');
    expect(await digestOfExport(pathTo(SNAPSHOT))).toBe(await digestOfExport(inFile(SNAPSHOT)));
    expect((await analyze(pathTo(SNAPSHOT))).result.keys).toBe(COUNT);
    expect(cost()).toEqual({ passes: 3, isSpooled: false });
  });

  test('values larger than the window are checked and exported', async () => {
    // Runs of 32 literal bytes, in LZF.
    const runs = Buffer.alloc(33 * 400_000, bytes(31, 'x'.repeat(32)));
    const moduleValue = bytes(
      0x81,
      Buffer.from('45e25238df912c03', 'hex'),
      5,
      str(Buffer.alloc(12 * MB, 'm')),
      0,
    );
    const snapshot = snapshotOf(
      RECORDS,
      key(0, 'plain', str(Buffer.alloc(20 * MB, 'p'))),
      key(0, 'packed', 0xc3, len(runs.length), len(32 * 400_000), runs),
      key(7, 'module', moduleValue),
    );
    expect((await checkRdb(pathTo(snapshot))).result).toMatchObject({ keys: COUNT + 3, checksum: 'valid' });
    expect(await digestOfExport(pathTo(snapshot))).toBe(await digestOfExport(inFile(snapshot)));
    expect(cost().passes).toBe(2);
  });

  test('jobs that need more than one pass get them', async () => {
    const options = { format: 'resp' };
    expect(await digestOfExport(pathTo(SNAPSHOT), options)).toBe(
      await digestOfExport(inFile(SNAPSHOT), options),
    );
    const log = bytes(PREAMBLE, aof('DEL key:7'));
    expect((await verify([pathTo(log)], { minKeys: 1 })).result.backups[0].keys).toBe(COUNT - 1);
    expect((await analyze(pathTo(log))).result.keys).toBe(COUNT - 1);
  });

  test('the snapshots in a tar archive are checked as they pass', async () => {
    const archive = tar([
      ['data/appendonlydir/x.1.incr.aof', aof('SET a 1')],
      ['data/redis.log', Buffer.alloc(3 * MB, 'a line\n')],
      ['data/appendonlydir/x.1.base.rdb', SNAPSHOT],
      ['old/dump.rdb', SNAPSHOT],
      ['data/appendonlydir/x.manifest', 'file x.1.base.rdb seq 1 type b\nfile x.1.incr.aof seq 1 type i\n'],
    ]);
    const report = await verify([pathTo(archive)]);
    expect([report.result.counts.healthy, cost()]).toEqual([2, ONE_PASS]);
  });

  test('so is a log, if its base came first', async () => {
    const [base, increment, manifest] = [
      ['log/x.1.base.rdb', snapshotOf(select(0))],
      ['log/x.1.incr.aof', COMMANDS.subarray(0, -7)],
      ['log/x.manifest', 'file x.1.base.rdb seq 1 type b\nfile x.1.incr.aof seq 1 type i\n'],
    ];
    const expectTorn = async (...members) => {
      const report = await checkAof(pathTo(tar(members)));
      expect([codesOf(report), report.result.commands]).toEqual([['aof-torn-tail'], COUNT - 1]);
    };
    await expectTorn(base, increment, manifest);
    expect(cost()).toEqual(ONE_PASS);
    await expectTorn(manifest, increment, base);
  });

  test('a large log in a tar archive is verified and exported', async () => {
    const archive = tar([['appendonly.aof', COMMANDS]]);
    expect([(await verify([pathTo(archive)])).status, cost()]).toEqual(['healthy', ONE_PASS]);
    expect(await digestOfExport(pathTo(archive))).toBe(await digestOfExport(inFile(COMMANDS)));
  });
});

test('the parts of an AOF that were compressed one by one take one pass each', async () => {
  const folder = scratch({
    'x.1.base.rdb.gz': gzip(SNAPSHOT),
    'x.1.incr.aof.gz': gzip(COMMANDS),
    'x.manifest': 'file x.1.base.rdb seq 1 type b\nfile x.1.incr.aof seq 1 type i\n',
  });
  const { result } = await checkAof(folder);
  expect([result.snapshot.keys, result.commands, cost()]).toEqual([
    COUNT,
    COUNT,
    { passes: 2, isSpooled: false },
  ]);
});

describeWithProgram('zstd', () => {
  test.each([
    ['zstd', ''],
    ["Valkey's wrapper", 'VCS\x01\x02\0\x01'],
  ])('a snapshot in %s is checked in one pass', async (_what, envelope) => {
    const packed = bytes(envelope, execFileSync('zstd', ['-c'], { input: SNAPSHOT }));
    expect([(await checkRdb(inFile(packed))).result.keys, cost()]).toEqual([COUNT, ONE_PASS]);
  });
});

const LATE = 35 * MB;
const LATE_RECORD = SNAPSHOT.indexOf('key:1800') - 2;
const LATE_COMMAND = COMMANDS.indexOf('SET\r\n$8\r\nkey:1300');
const DAMAGE = [
  ['a cut snapshot', checkRdb, () => SNAPSHOT.subarray(0, -5000), 'rdb-truncated'],
  ['a changed byte', checkRdb, () => overwritten(SNAPSHOT, LATE, '!'), 'rdb-checksum'],
  ['a garbled type', checkRdb, () => overwritten(SNAPSHOT, LATE_RECORD, '\x60\x60\x60'), 'rdb-bad-value'],
  ['a key twice', checkRdb, () => snapshotOf(RECORDS, key(0, 'key:1500', str(''))), 'rdb-duplicate-key'],
  ['an unknown type', checkRdb, () => snapshotOf(RECORDS, key(77, 'new', str(''))), 'format-unsupported'],
  ['a torn log', checkAof, () => COMMANDS.subarray(0, -7), 'aof-torn-tail'],
  ['garbled framing', checkAof, () => overwritten(COMMANDS, LATE_COMMAND + 5, '????'), 'aof-bad-framing'],
  ['a garbled name', checkAof, () => overwritten(COMMANDS, LATE_COMMAND, 'S\x01T'), 'aof-unknown-command'],
];

describe.each(DAMAGE)('%s', (_what, check, make, code) => {
  const gist = ({ findings }) => findings.map(({ code, offset, length }) => ({ code, offset, length }));

  test('gets the full report in gzip, and at least the verdict through a pipe or with no room', async () => {
    const content = make();
    const plain = await check(inFile(content));
    const packed = inFile(gzip(content));
    expect(codesOf(plain)).toContain(code);
    expect(gist(await check(packed))).toEqual(gist(plain));
    const brief = [await reportOf(check(inPipe(content)))];
    leaveNoRoom();
    brief.push(await reportOf(check(packed)), await reportOf(check(inPipe(content))));
    for (const report of brief) {
      expect([report.exitCode, codesOf(report)]).toEqual([plain.exitCode, expect.arrayContaining([code])]);
      if (!codesOf(report).includes('less-detail')) expect(gist(report)).toEqual(gist(plain));
    }
  });
});

test('damage near the start of a pipe, or in a short one, gets the full report', async () => {
  for (const content of [overwritten(SNAPSHOT, 11, '\x60\x60\x60'), SNAPSHOT.subarray(0, 30 * MB)]) {
    const [piped, plain] = [await checkRdb(inPipe(content)), await checkRdb(inFile(content))];
    expect([codesOf(piped), piped.result.keys]).toEqual([codesOf(plain), plain.result.keys]);
  }
});

test.each([
  ['cut', (packed) => packed.subarray(0, -3)],
  ['corrupt', (packed) => overwritten(packed, packed.length - 6, '!!')],
])('a %s gzip is damage, although all that it holds is sound', async (_how, spoil) => {
  for (const pathTo of [inFile, inPipe]) {
    for (const [check, content] of [
      [checkRdb, SNAPSHOT],
      [checkAof, COMMANDS],
      [checkRdb, tar([['dump.rdb', SNAPSHOT]])],
    ])
      expect(codesOf(await reportOf(check(pathTo(spoil(gzip(content))))))).toEqual(['archive-damaged']);
    await expect(digestOfExport(pathTo(spoil(gzip(SNAPSHOT))))).rejects.toMatchObject({
      code: 'input-damaged',
    });
  }
});

test('a tar archive that ends inside a file is damage', async () => {
  const cut = tar([['dump.rdb', SNAPSHOT]]).subarray(0, LATE);
  for (const path of [inFile(gzip(cut)), inPipe(cut)])
    expect(codesOf(await reportOf(checkRdb(path)))).toEqual(['archive-damaged']);
});

test('a compressed file that is no backup is refused from its first bytes', async () => {
  // Its end is cut off, which would be the verdict if it were read that far.
  const foreign = gzip(Buffer.alloc(40 * MB, 'INSERT INTO t VALUES (1);\n')).subarray(0, -9);
  expect(codesOf(await reportOf(checkRdb(inFile(foreign))))).toEqual(['format-unknown']);
  expect((await reportOf(digestOfExport(inFile(foreign)))).exitCode).toBe(2);
  const beside = await checkAof(
    inFile(
      tar([
        ['a.gz', foreign],
        ['appendonly.aof', aof('SET a 1')],
      ]),
    ),
  );
  expect([beside.status, codesOf(beside), cost().passes]).toEqual(['healthy', ['input-passed-over'], 0]);
});

test('the command line repairs a long log from standard input', () => {
  const cwd = scratch();
  const input = gzipSync(COMMANDS.subarray(0, -7), { level: 0 });
  expect(kvtoolJson(['check-aof', '-', '--fix', '--output', 'fixed.aof'], { cwd, input }).exitCode).toBe(0);
  expect(readFileSync(join(cwd, 'fixed.aof')).equals(COMMANDS.subarray(0, COMMANDS.lastIndexOf('*3')))).toBe(
    true,
  );
});

test('standard input that is a file gets the full report, from wherever it stands', () => {
  const checkFrom = (path, skipped) => {
    const fd = openSync(path, 'r');
    onTestFinished(() => closeSync(fd));
    readSync(fd, Buffer.alloc(skipped));
    return kvtoolJson(['check-rdb', '-'], { input: undefined, stdio: [fd, 'pipe', 'pipe'] });
  };
  expect(codesOf(checkFrom(inFile(SNAPSHOT.subarray(0, -5000)), 0))).toEqual(['rdb-truncated']);
  expect(checkFrom(inFile(bytes('a line\n', SNAPSHOT)), 7).result.keys).toBe(COUNT);
});
