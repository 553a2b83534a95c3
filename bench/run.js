// usage: npm run bench -- [JOB...] [--redis FOLDER] [--librdb PROGRAM] [--scale 1] [--runs 3] [--scratch FOLDER]
// --redis is the folder with the redis-server and the checkers to compare with, and --librdb is the rdb-cli of
// redis/librdb. Needs Linux, zstd, Redis 7 on the PATH to make the inputs, and 5 GB of disk at scale 1. Inputs in a
// --scratch folder are kept for the next run.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { jobsBeside, LAUNCHER, prepare } from './jobs.js';
import { measure } from './measure.js';
import { printRow } from './tables.js';
import { WORKLOADS } from './workloads.js';

const START_UP_RUNS = 21;

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

function printHeader(...titles) {
  console.log();
  printRow(...titles);
  printRow(...titles.map(() => '---'));
}

/** The two take turns, so that a busy moment does not fall on one alone. */
async function contest(runs, ours, peer) {
  const rounds = [];
  while (rounds.length < runs) rounds.push({ ours: await ours(), peer: await peer() });
  const typical = (side) => ({
    seconds: median(rounds.map((round) => round[side].seconds)),
    megabytes: median(rounds.map((round) => round[side].megabytes)),
  });
  const ratio = median(rounds.map((round) => round.peer.seconds / round.ours.seconds));
  return { ours: typical('ours'), peer: typical('peer'), ratio };
}

async function printJobs(names, folder, scale, runs) {
  const figures = ({ seconds, megabytes }) => `${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB`;
  const inputs = {};
  printHeader('Job', 'Input', 'kvtool', 'Peer', "Peer's figures", 'Times as fast');
  for (const name of names) {
    const job = JOBS[name];
    if (!job.peer) {
      console.error(`${name} is left out: it needs --librdb.`);
      continue;
    }
    for (const workload of job.workloads) {
      const input = (inputs[workload] ??= await prepare(
        folder,
        workload,
        Math.round(WORKLOADS[workload].commands * scale),
      ));
      const { ours, peer, ratio } = await contest(
        runs,
        () => job.ours(input),
        () => job.peer(input),
      );
      printRow(
        `\`${name}\``,
        workload,
        figures(ours),
        job.peerName,
        figures(peer),
        ratio.toFixed(ratio < 1 ? 2 : 1),
      );
    }
  }
  const size = (path) => `${(statSync(path).size / 2 ** 20).toFixed(0)} MB`;
  printHeader('Input', 'Commands', 'Log', 'Keys', 'Snapshot');
  for (const [workload, { commands, log, keys, snapshot }] of Object.entries(inputs)) {
    printRow(workload, commands.toLocaleString('en'), size(log), keys.toLocaleString('en'), size(snapshot));
  }
}

async function printStartUp() {
  const milliseconds = (seconds) => `${(1000 * seconds).toFixed(0)} ms`;
  printHeader('Small file', 'kvtool', '`node -e 0`', 'Difference');
  for (const [command, name] of [
    ['check-aof', 'appendonly.aof'],
    ['check-rdb', 'dump.rdb'],
  ]) {
    const file = fileURLToPath(new URL(`../fixtures/small/${name}`, import.meta.url));
    const { ours, peer } = await contest(
      START_UP_RUNS,
      () => measure(process.execPath, LAUNCHER, command, file),
      () => measure(process.execPath, '-e', '0'),
    );
    const extra = ours.seconds - peer.seconds;
    printRow(`\`${command}\``, ...[ours.seconds, peer.seconds, extra].map(milliseconds));
  }
}

function stop(message) {
  console.error(message);
  process.exit(2);
}

const text = { type: 'string' };
const { values, positionals } = parseArgs({
  options: { scale: text, runs: text, scratch: text, redis: text, librdb: text },
  allowPositionals: true,
});
const { scale = 1, runs = 3, scratch, librdb } = values;
const redis = (name) => join(values.redis ?? '', `redis-${name}`);
const versionOf = (program, ...flags) => /v=?(\d+\.\d+\.\d+)/.exec(spawnSync(program, flags).stdout)?.[1];
const redisVersion = versionOf(redis('server'), '--version');
const JOBS = jobsBeside({
  redis,
  redisVersion,
  librdb,
  librdbVersion: librdb && versionOf(librdb),
});
const known = [...Object.keys(JOBS), 'start-up'];
const chosen = positionals.length > 0 ? positionals : known;
if (!chosen.every((name) => known.includes(name))) stop(`The jobs are: ${known.join(', ')}.`);
if (!(scale > 0 && runs >= 1)) stop('--scale and --runs take numbers above 0.');
if (!redisVersion) stop('The peers are missing: apt-get install redis-server redis-tools');

const machine = `${cpus().length} cores (${cpus()[0].model.trim()}), ${(totalmem() / 2 ** 30).toFixed(0)} GB`;
console.log(`${machine}, Node ${process.versions.node}. Scale ${scale}, median of ${runs}.`);
const folder = scratch ? resolve(scratch) : mkdtempSync(join(tmpdir(), 'kvtool-bench-'));
mkdirSync(folder, { recursive: true });
try {
  const jobs = chosen.filter((name) => name in JOBS);
  if (jobs.length > 0) await printJobs(jobs, folder, Number(scale), Number(runs));
  if (chosen.includes('start-up')) await printStartUp();
} finally {
  if (!scratch) rmSync(folder, { recursive: true });
}
