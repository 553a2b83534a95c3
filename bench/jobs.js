// Each job is done by kvtool and by what a user would run instead. A run counts only if its result is right.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { measure, measureServer } from './measure.js';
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
    await measureServer(log, ['SAVE'], snapshot);
    await measureServer(snapshot, ['SAVE'], reordered);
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
    goal: () => ({ ratio: 1 / 1.3, megabytes: command === 'check-rdb' ? 256 : 128 }),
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

/** `goal` gives how many times as fast as the peer kvtool is to be, and in how many megabytes. */
export const JOBS = {
  'check-aof': {
    workloads: ALL,
    peerName: '`redis-check-aof`',
    goal: () => ({ ratio: 10, megabytes: 128 }),
    peer: ({ log }) => measure('redis-check-aof', log),
    async ours({ log, commands }) {
      const run = await kvtool('check-aof', log);
      assert.equal(run.result.commands, commands);
      return run;
    },
  },
  'check-rdb': {
    workloads: LARGE_SNAPSHOTS,
    peerName: '`redis-check-rdb`',
    goal: () => ({ ratio: 2, megabytes: 256 }),
    peer: ({ snapshot }) => measure('redis-check-rdb', snapshot),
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
    goal: () => ({ ratio: 1 / 3, megabytes: 256 }),
    peer: ({ snapshot }) => kvtool('check-rdb', snapshot),
    async ours({ snapshot, keys }) {
      const run = await kvtool('analyze', snapshot);
      assert.equal(run.result.keys, keys);
      return run;
    },
  },
  'rewrite-offline': {
    workloads: ALL,
    peerName: 'a server loads and saves',
    goal: (peerMegabytes) => ({ ratio: 3, megabytes: 1.5 * peerMegabytes }),
    peer: ({ log }) => measureServer(log, ['SAVE']),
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
    peerName: 'a server digests each side',
    goal: () => ({ ratio: 10, megabytes: 512 }),
    async peer({ snapshot, reordered }) {
      const a = await measureServer(snapshot, ['DEBUG', 'DIGEST']);
      const b = await measureServer(reordered, ['DEBUG', 'DIGEST']);
      return { seconds: a.seconds + b.seconds, megabytes: Math.max(a.megabytes, b.megabytes) };
    },
    async ours({ snapshot, reordered, keys }) {
      const run = await kvtool('diff', snapshot, reordered);
      assert.equal(run.result.counts.same, keys);
      return run;
    },
  },
};
