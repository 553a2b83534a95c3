// usage: npm run bench:recovery [-- TRIALS [small|logs|blocks|large]]
// Damages what a real server wrote, at random, and counts what each tool gets back.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkAof, checkRdb } from '../dist/index.js';
import { DAMAGES } from '../test/operations/check/salvage/damage.js';
import { commandsOf, keysOf, scoreLog, scoreSnapshot } from '../test/operations/check/salvage/score.js';
import { workload } from '../test/operations/check/salvage/workload.js';
import { seeded } from '../test/support/random.js';
import { aof } from '../test/support/resp.js';
import { measureLogs } from './recovery-logs.js';
import { measureBlocks, measureLargeKeys } from './recovery-snapshots.js';
import { percent } from './tables.js';

const KEYS = 5000;
const trials = Number(process.argv[2] ?? 12);
const isWanted = (part) => (process.argv[3] ?? part) === part;
const folder = mkdtempSync(join(tmpdir(), 'kvtool-recovery-'));

async function filesOfRealServer() {
  const socket = join(folder, 'socket');
  const server = spawn(
    'redis-server',
    ['--port', '0', '--unixsocket', socket, '--dir', folder, '--appendonly', 'yes'],
    { stdio: 'ignore' },
  );
  const ended = new Promise((done) => server.on('exit', done));
  while (spawnSync('redis-cli', ['-s', socket, 'PING']).status !== 0) await sleep(20);
  execFileSync('redis-cli', ['-s', socket, '--pipe'], { input: aof(...workload(seeded(1), KEYS)) });
  execFileSync('redis-cli', ['-s', socket, 'SHUTDOWN', 'SAVE']);
  await ended;
  return ['appendonlydir/appendonly.aof.1.incr.aof', 'dump.rdb'].map((name) =>
    readFileSync(join(folder, name)),
  );
}

/** What the stock checker leaves, if it then calls the file sound. `redis-check-rdb` has no repair. */
function stockResult(path) {
  const program = path.endsWith('.aof') ? 'redis-check-aof' : 'redis-check-rdb';
  if (program === 'redis-check-aof') spawnSync(program, ['--fix', path], { input: 'y\n' });
  return spawnSync(program, [path]).status === 0 ? readFileSync(path) : null;
}

async function measure(bytes, damageOf, { extension, check, list, score }) {
  const original = list(bytes);
  const [input, output] = ['damaged', 'salvaged'].map((name) => join(folder, `${name}.${extension}`));
  const total = { untouched: 0, lost: 0, stockLost: 0, invented: 0, unflagged: 0 };
  for (let seed = 1; seed <= trials; seed++) {
    const damage = damageOf(bytes, seeded(seed));
    writeFileSync(input, damage.damaged);
    const report = await check(input, { salvage: true, output, force: true });
    if (report.exitCode !== 0) throw new Error(`Seed ${seed}: ${report.verdict}`);
    const { untouched, lost, invented, inventedUnflagged } = score(
      original,
      damage,
      readFileSync(output),
      report,
    );
    const stock = stockResult(input);
    total.untouched += untouched;
    total.lost += lost.length;
    total.stockLost += stock ? score(original, damage, stock, report).lost.length : untouched;
    total.invented += invented.length;
    total.unflagged += inventedUnflagged.length;
  }
  return total;
}

async function measureSmallDamage() {
  const [log, snapshot] = await filesOfRealServer();
  console.log(
    '| File | Damage | Untouched | kvtool keeps | Stock tool keeps | Invented (of those, unflagged) |',
  );
  console.log('| --- | --- | --: | --: | --: | --: |');
  for (const [file, bytes, kind] of [
    ['Log', log, { extension: 'aof', check: checkAof, list: commandsOf, score: scoreLog }],
    ['Snapshot', snapshot, { extension: 'rdb', check: checkRdb, list: keysOf, score: scoreSnapshot }],
  ]) {
    for (const [name, damageOf] of Object.entries(DAMAGES)) {
      const { untouched, lost, stockLost, invented, unflagged } = await measure(bytes, damageOf, kind);
      const share = (count) => percent(1 - count / untouched);
      console.log(
        `| ${file} | ${name} | ${untouched.toLocaleString('en')} | ${share(lost)} | ${share(stockLost)} | ${invented} (${unflagged}) |`,
      );
    }
  }
  console.log();
}

try {
  if (isWanted('small')) await measureSmallDamage();
  if (isWanted('logs')) await measureLogs(trials, folder);
  if (isWanted('blocks')) await measureBlocks(trials);
  if (isWanted('large')) await measureLargeKeys(Math.ceil(trials / 4));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
