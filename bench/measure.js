// Times whole processes. Peak memory comes from /proc, so this needs Linux.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { linkSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';

const MEMORY_POLL_MS = 25;

/** The most that a process has held so far; 0 once it has ended. */
function peakMegabytes(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
  } catch {
    return 0;
  }
}

const secondsSince = (started) => (performance.now() - started) / 1000;

/** Runs a program that has to succeed. */
export const measure = (program, ...args) => run('pipe', program, args);

/** The same for one that prints much, which goes to the null device. */
export const measurePrinting = (program, ...args) => run('ignore', program, args);

async function run(stdout, program, args) {
  const started = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', stdout, 'inherit'] });
  let [output, megabytes] = ['', 0];
  child.stdout?.on('data', (chunk) => (output += chunk));
  const poll = setInterval(() => (megabytes = Math.max(megabytes, peakMegabytes(child.pid))), MEMORY_POLL_MS);
  const [status] = await once(child, 'close').finally(() => clearInterval(poll));
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${output}`);
  return { seconds: secondsSince(started), megabytes, output };
}

function untilReady(server) {
  let log = '';
  return new Promise((resolve, reject) => {
    server.stdout.on('data', (chunk) => /ready to accept connections/i.test((log += chunk)) && resolve());
    server.on('error', reject).on('close', () => reject(new Error(`redis-server did not start:\n${log}`)));
  });
}

/** Has a server load `file` and answer one request. What it saves goes to `keepAs`, if that is given. */
export async function measureServer(program, file, request, keepAs) {
  const home = mkdtempSync(join(dirname(file), 'server-'));
  const isLog = file.endsWith('.aof');
  linkSync(file, join(home, isLog ? 'appendonly.aof' : 'dump.rdb'));
  const socket = join(home, 'socket');
  const settings = {
    dir: home,
    port: '0',
    unixsocket: socket,
    save: '',
    appendonly: isLog ? 'yes' : 'no',
    'enable-debug-command': 'yes',
  };
  const started = performance.now();
  const server = spawn(
    program,
    Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]),
  );
  const closed = new Promise((resolve) => server.on('close', resolve));
  try {
    await untilReady(server);
    await measure('redis-cli', '-e', '-s', socket, ...request);
    const figures = { seconds: secondsSince(started), megabytes: peakMegabytes(server.pid) };
    if (keepAs) renameSync(join(home, 'dump.rdb'), keepAs);
    return figures;
  } finally {
    server.kill('SIGKILL');
    await closed;
    rmSync(home, { recursive: true });
  }
}
