// Runs each form in which kvtool is installed, away from the checkout and with an empty environment.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fixture, ROOT, scratch } from '../support/files.js';
import { aof } from '../support/resp.js';
import { startServer, STRICT_AOF } from '../support/server.js';

/** A folder with the tarball installed in `project`, and a copy of `release`. */
const INSTALLED = process.env.KVTOOL_TEST_INSTALLED;
const PROJECT = join(INSTALLED, 'project');
const [SCRIPT, EXECUTABLE] = ['kvtool.cjs', 'kvtool'].map((name) => join(INSTALLED, 'release', name));
const LARGE = join(INSTALLED, 'large');
const LARGE_KEYS = 400_000;
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

const NODES_FOLDER = process.env.KVTOOL_TEST_NODES;
const NODES = [
  process.execPath,
  ...(NODES_FOLDER ? readdirSync(NODES_FOLDER) : []).map((name) => join(NODES_FOLDER, name)),
].map((path) => [execFileSync(path, ['--version'], { encoding: 'utf8' }).trim(), path]);
if (!NODES_FOLDER) process.stderr.write('SKIPPED other Node releases: KVTOOL_TEST_NODES is not set\n');

const FORMS = [
  ...NODES.flatMap(([version, node]) => [
    [`the package under Node ${version}`, [node, join(PROJECT, 'node_modules/.bin/kvtool')]],
    [`the single file under Node ${version}`, [node, SCRIPT]],
  ]),
  ['the executable', [EXECUTABLE]],
];

/** Its output, once it has exited as expected and without a warning, which is how a lost thread shows. */
function run([program, ...args], cwd, { exit = 0, input = '' } = {}) {
  const done = spawnSync(program, args, { cwd, input, env: {}, encoding: 'utf8', maxBuffer: 1 << 28 });
  expect(done.status, `${args.join(' ')}\n${done.stdout}${done.stderr}`).toBe(exit);
  expect(done.stderr).not.toMatch(/^\(node:\d+\)/m);
  return done.stdout;
}

/** What follows each subcommand's name, in the order run. A subcommand that is missing here fails the test. */
const OPERANDS = {
  doctor: ['cache'],
  'check-aof': ['data'],
  'check-rdb': ['data'],
  verify: ['data'],
  log: ['data'],
  'undo-flushall': ['flushed.aof --yes'],
  revert: ['flushed.aof --yes'],
  'rewrite-offline': ['data --output rewritten.rdb'],
  diff: ['data rewritten.rdb'],
  export: ['data', 'data --format csv'],
  analyze: ['data', 'data --csv keys.csv --html page.html'],
};

test.runIf(process.env.CI)('the oldest Node that the package names is among those tried', () => {
  expect(NODES.map(([version]) => version)).toContain(manifest.engines.node.replace('>=', 'v'));
});

test('a real server writes the snapshots that are large enough for threads', async () => {
  const folder = scratch();
  const server = await startServer(folder, { 'enable-debug-command': 'yes', rdbcompression: 'no' });
  await server.call('DEBUG', 'POPULATE', LARGE_KEYS, 'key', 120);
  await server.call('SAVE');
  expect(statSync(join(folder, 'dump.rdb')).size).toBeGreaterThan(48 << 20);
  for (const name of ['a.rdb', 'b.rdb']) cpSync(join(folder, 'dump.rdb'), join(LARGE, name));
  for (const program of ['gzip', 'zstd']) execFileSync(program, ['-1', '-q', '-k', join(LARGE, 'b.rdb')]);
});

describe.each(FORMS)('%s', (_name, command) => {
  const kvtool = (line, cwd, options) => run([...command, ...line.split(' ')], cwd, options);
  const report = (line, cwd, options) => JSON.parse(kvtool(`${line} --json`, cwd, options));

  test('runs every subcommand', () => {
    const folder = scratch({
      'flushed.aof': aof('SET a 1', 'FLUSHALL'),
      'data/dump.rdb': readFileSync(fixture('small/dump.rdb')),
      'cache/dump.rdb': readFileSync(fixture('small/dump.rdb')),
      'data/appendonly.aof': aof('SET a 1', 'RPUSH list b c'),
    });
    expect(kvtool('--version', folder).trim()).toBe(manifest.version);
    const listed = [...kvtool('--help', folder).matchAll(/^ {2}(?!help )([a-z][a-z-]*) /gm)].map(
      ([, name]) => name,
    );
    expect(Object.keys(OPERANDS).sort()).toEqual(listed.sort());
    for (const [name, lines] of Object.entries(OPERANDS)) {
      for (const operands of lines) expect(kvtool(`${name} ${operands}`, folder)).not.toBe('');
    }
  });

  test('reads gzip, zstd and tar, and notices a cut', () => {
    const archives = fixture('archives');
    const names = 'gnu.tar.gz ustar.tar.zst frames.rdb.zst long-window.rdb.zst vcs-lz4.rdb vcs-zstd.rdb';
    expect(report(`verify ${names}`, archives).status).toBe('healthy');
    const input = readFileSync(join(archives, 'dump.rdb.zst')).subarray(0, -1);
    expect(report('check-rdb -', archives, { input, exit: 1 }).findings).toMatchObject([
      { code: 'archive-damaged' },
    ]);
  });

  test('works on several threads', () => {
    const output = join(scratch(), 'copy.rdb');
    expect(report('check-rdb a.rdb', LARGE).result.keys).toBe(LARGE_KEYS);
    // Each of these threads starts one of its own.
    expect(report(`verify a.rdb b.rdb --jobs 2 --min-keys ${LARGE_KEYS}`, LARGE).status).toBe('healthy');
    kvtool(`rewrite-offline a.rdb --output ${output}`, LARGE);
    kvtool(`diff a.rdb ${output}`, LARGE);
    rmSync(output);
  });

  test('unpacks large input on a second thread', () => {
    const input = readFileSync(join(LARGE, 'a.rdb'));
    expect(report('check-rdb -', LARGE, { input }).result.keys).toBe(LARGE_KEYS);
    for (const name of ['b.rdb.gz', 'b.rdb.zst'])
      expect(report(`check-rdb ${name}`, LARGE).result.keys).toBe(LARGE_KEYS);
  });

  test("repairs a real server's torn AOF, which the server then loads", async () => {
    const folder = scratch();
    const server = await startServer(folder, STRICT_AOF);
    await server.call('RPUSH', 'kept', 'a', 'b');
    await server.call('SET', 'torn', 'its end is cut off');
    await server.stop();
    const log = join(folder, 'appendonlydir/appendonly.aof.1.incr.aof');
    truncateSync(log, statSync(log).size - 5);
    await expect(startServer(folder, STRICT_AOF)).rejects.toThrow('Unexpected end of file');

    kvtool('check-aof', folder, { exit: 1 });
    expect(kvtool('check-aof --fix', folder)).toContain('REPAIRED');
    const restarted = await startServer(folder, STRICT_AOF);
    expect((await restarted.call('KEYS', '*')).map(String)).toEqual(['kept']);
    expect(await restarted.call('LLEN', 'kept')).toBe(2);
  });
});

test("the executable runs the container image's default command", () => {
  const args = JSON.parse(/^CMD (.*)/m.exec(readFileSync(join(ROOT, 'Dockerfile'), 'utf8'))[1]);
  const folder = scratch({ 'appendonly.aof': aof('SET a 1', 'SET b 2').subarray(0, -4) });
  const runIn = (data, exit) =>
    run([EXECUTABLE, ...args.map((arg) => (arg === '/data' ? data : arg))], '/', { exit });
  runIn(folder, 0);
  expect(readFileSync(join(folder, 'appendonly.aof'))).toEqual(aof('SET a 1'));
  const restored = scratch({ 'dump.rdb': readFileSync(fixture('small/tiny.rdb')) });
  expect(runIn(restored, 1)).toContain('restart-with-care');
});

test.each(NODES)('the library reads zstd and starts threads under Node %s', (_version, node) => {
  const paths = [join(LARGE, 'a.rdb'), fixture('archives/ustar.tar.zst')];
  const program = `import { verify } from 'kvtool';
    console.log((await verify(${JSON.stringify(paths)}, { jobs: 2 })).status);`;
  expect(run([node, '--input-type=module', '--eval', program], PROJECT)).toBe('healthy\n');
});

test.each([SCRIPT, EXECUTABLE, join(PROJECT, 'node_modules/kvtool/dist/bundle/LICENSES.txt')])(
  '%s carries the licences of what is in it',
  (path) => {
    const bytes = readFileSync(path);
    const names = ['commander', 'tar', 'minipass', 'Zstandard', ...(path === EXECUTABLE ? ['Node.js'] : [])];
    expect(names.filter((name) => !bytes.includes(`==== ${name} `))).toEqual([]);
  },
);
