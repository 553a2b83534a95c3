// Each job is done by kvtool and by what a user would run instead. A run counts only if its result is right.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { measure, measurePrinting, measureServer } from './measure.js';
import { writeLog } from './workloads.js';

export const LAUNCHER = fileURLToPath(new URL('../bin/kvtool.js', import.meta.url));

async function kvtool(...args) {
  const figures = await measure(process.execPath, LAUNCHER, ...args, '--json');
  return { ...figures, result: JSON.parse(figures.output).result };
}

const keysIn = async (snapshot) =>
  Number(/(\d+) keys read/.exec((await measure('redis-check-rdb', snapshot)).output)[1]);

/** A log, and two snapshots of it with the keys in different orders. Those already in `folder` are kept. */
export async function prepare(folder, workload, count) {
  const [log, snapshot, reordered] = ['.aof', '.rdb', '-reordered.rdb'].map((end) =>
    join(folder, `${workload}-${count}${end}`),
  );
  if (!existsSync(reordered)) {
    writeLog(log, workload, count);
    await measureServer('redis-server', log, ['SAVE'], snapshot);
    await measureServer('redis-server', snapshot, ['SAVE'], reordered);
    // Else the kernel would still be writing them out, on one of the cores that are being timed.
    execFileSync('sync');
  }
  return { log, snapshot, reordered, commands: count + 1, keys: await keysIn(snapshot) };
}

/** The snapshot of `churn` is so small that start-up would decide the time. */
const LARGE_SNAPSHOTS = ['strings', 'mixed'];
const ALL = [...LARGE_SNAPSHOTS, 'churn'];

/** A check of a compressed file. Its peer is the slower of unpacking alone, and of checking the plain file alone. */
function compressedCheck(command, program, ending) {
  const [file, count] = command === 'check-rdb' ? ['snapshot', 'keys'] : ['log', 'commands'];
  const packed = (input) => {
    const path = input[file] + ending;
    if (!existsSync(path))
      execFileSync('sh', [
        '-c',
        '"$0" -c "$1" > "$2.new" && mv "$2.new" "$2" && sync',
        program,
        input[file],
        path,
      ]);
    return path;
  };
  return {
    workloads: LARGE_SNAPSHOTS,
    peerName: `the slower of \`${program} -t\` and the plain check`,
    async peer(input) {
      const runs = [await measure(program, '-qt', packed(input)), await kvtool(command, input[file])];
      return runs.toSorted((a, b) => b.seconds - a.seconds)[0];
    },
    async ours(input) {
      const run = await kvtool(command, packed(input));
      assert.equal(run.result[count], input[count]);
      return run;
    },
  };
}

/** Prints a snapshot. An untimed run comes first, whose output `counter` turns into a number of at least one for each key. */
function exporting(format, counter, peerName, peer) {
  const args = ({ snapshot }) => [LAUNCHER, 'export', snapshot, '--format', format];
  const checked = new Set();
  return {
    workloads: LARGE_SNAPSHOTS,
    peerName,
    peer,
    ours(input) {
      if (checked.size < checked.add(input).size) {
        const count = execFileSync('sh', ['-c', `"$@" | ${counter}`, 'sh', process.execPath, ...args(input)]);
        assert.ok(Number(count) >= input.keys);
      }
      return measurePrinting(process.execPath, ...args(input));
    },
  };
}

const librdb = (peers, format) => [
  `librdb ${peers.librdbVersion}`,
  peers.librdb && (({ snapshot }) => measurePrinting(peers.librdb, snapshot, '-l', '/dev/null', format)),
];

/** A job whose `peer` is not installed has none. */
export const jobsBeside = (peers) => ({
  'check-aof': {
    workloads: ALL,
    peerName: `\`redis-check-aof\` ${peers.redisVersion}`,
    peer: ({ log }) => measure(peers.redis('check-aof'), log),
    async ours({ log, commands }) {
      const run = await kvtool('check-aof', log);
      assert.equal(run.result.commands, commands);
      return run;
    },
  },
  'check-rdb': {
    workloads: LARGE_SNAPSHOTS,
    peerName: `\`redis-check-rdb\` ${peers.redisVersion}`,
    peer: ({ snapshot }) => measure(peers.redis('check-rdb'), snapshot),
    async ours({ snapshot, keys }) {
      const run = await kvtool('check-rdb', snapshot);
      assert.equal(run.result.keys, keys);
      return run;
    },
  },
  'check-aof-gzip': compressedCheck('check-aof', 'gzip', '.gz'),
  'check-aof-zstd': compressedCheck('check-aof', 'zstd', '.zst'),
  'check-rdb-gzip': compressedCheck('check-rdb', 'gzip', '.gz'),
  'check-rdb-zstd': compressedCheck('check-rdb', 'zstd', '.zst'),
  analyze: {
    workloads: LARGE_SNAPSHOTS,
    peerName: '`kvtool check-rdb`',
    peer: ({ snapshot }) => kvtool('check-rdb', snapshot),
    async ours({ snapshot, keys }) {
      const run = await kvtool('analyze', snapshot);
      assert.equal(run.result.keys, keys);
      return run;
    },
  },
  'rewrite-offline': {
    workloads: ALL,
    peerName: `Redis ${peers.redisVersion} loads and saves`,
    peer: ({ log }) => measureServer(peers.redis('server'), log, ['SAVE']),
    async ours({ log, keys }) {
      const output = `${log}.rdb`;
      try {
        const run = await kvtool('rewrite-offline', log, '--target', 'redis-7.0', '--output', output);
        assert.equal(await keysIn(output), keys);
        return run;
      } finally {
        rmSync(output, { force: true });
      }
    },
  },
  diff: {
    workloads: LARGE_SNAPSHOTS,
    peerName: `Redis ${peers.redisVersion} digests each side`,
    async peer({ snapshot, reordered }) {
      const a = await measureServer(peers.redis('server'), snapshot, ['DEBUG', 'DIGEST']);
      const b = await measureServer(peers.redis('server'), reordered, ['DEBUG', 'DIGEST']);
      return { seconds: a.seconds + b.seconds, megabytes: Math.max(a.megabytes, b.megabytes) };
    },
    async ours({ snapshot, reordered, keys }) {
      const run = await kvtool('diff', snapshot, reordered);
      assert.equal(run.result.counts.same, keys);
      return run;
    },
  },
  'export-jsonl': exporting('jsonl', 'wc -l', ...librdb(peers, 'json')),
  'export-resp': exporting('resp', "grep -ac '^[*][0-9]'", ...librdb(peers, 'resp')),
  'export-csv': exporting('csv', 'wc -l', '`kvtool export`, JSON lines', ({ snapshot }) =>
    measurePrinting(process.execPath, LAUNCHER, 'export', snapshot),
  ),
});
