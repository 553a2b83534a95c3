import { spawn, spawnSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createConnection } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, onTestFinished } from 'vitest';
import { resp } from './resp.js';

/** KVTOOL_TEST_SERVER names another server program to judge by. */
export const SERVER_PROGRAM = process.env.KVTOOL_TEST_SERVER ?? 'redis-server';
const isInstalled = spawnSync(SERVER_PROGRAM, ['--version']).status === 0;

/** A suite that needs a real server. Without one it is skipped aloud, and in CI it fails. */
export function describeWithServer(name, suite) {
  if (isInstalled) return describe(name, suite);
  if (process.env.CI) throw new Error(`${SERVER_PROGRAM} is needed in CI`);
  process.stderr.write(`SKIPPED "${name}": ${SERVER_PROGRAM} is not installed\n`);
  return describe.skip(name, suite);
}

/** The released servers that CI installs. KVTOOL_TEST_SERVERS names a folder with a program of each name. */
export const RELEASES = [
  'redis-6.2',
  'redis-7.0',
  'redis-7.2',
  'redis-7.4',
  'redis-8.8',
  'valkey-9.0',
  'valkey-9.1',
];

/** The program to pass to `startServer` for one of `RELEASES`. */
export const programOf = (release) => join(process.env.KVTOOL_TEST_SERVERS ?? '/nonexistent', release);

/** `describeWithServer` for a suite that needs these releases. */
export function describeWithReleases(releases, name, suite) {
  const missing = releases.filter((release) => !existsSync(programOf(release))).join(', ');
  if (!missing) return describe(name, suite);
  if (process.env.CI) throw new Error(`KVTOOL_TEST_SERVERS must hold ${missing} in CI`);
  process.stderr.write(`SKIPPED "${name}": KVTOOL_TEST_SERVERS does not hold ${missing}\n`);
  return describe.skip(name, suite);
}

export class ReplyError extends Error {}
/** The server exited instead of starting. The message is its log. */
export class RefusedToStart extends Error {}

/** Returns [reply, next offset], or undefined while the reply is incomplete. */
function parseReply(bytes, at) {
  const lineEnd = bytes.indexOf('\r\n', at);
  if (lineEnd < 0) return undefined;
  const kind = String.fromCharCode(bytes[at]);
  const line = bytes.toString('latin1', at + 1, lineEnd);
  let next = lineEnd + 2;
  if (kind === '+') return [line, next];
  if (kind === '-') return [new ReplyError(line), next];
  const number = Number(line);
  if (kind === ':') return [Number.isSafeInteger(number) ? number : BigInt(line), next];
  if (number < 0) return [null, next];
  if (kind === '$') {
    return next + number + 2 <= bytes.length
      ? [bytes.subarray(next, next + number), next + number + 2]
      : undefined;
  }
  const items = [];
  while (items.length < number) {
    const item = parseReply(bytes, next);
    if (!item) return undefined;
    items.push(item[0]);
    next = item[1];
  }
  return [items, next];
}

class Server {
  #waiting = [];
  #unread = Buffer.alloc(0);

  constructor(child, connection, socketPath) {
    Object.assign(this, { child, connection, socketPath });
    connection.on('data', (chunk) => this.#receive(chunk));
    connection.on('close', () =>
      this.#waiting.splice(0).forEach((done) => done(new ReplyError('connection closed'))),
    );
  }

  #receive(chunk) {
    this.#unread = Buffer.concat([this.#unread, chunk]);
    for (let parsed; (parsed = parseReply(this.#unread, 0));) {
      this.#unread = this.#unread.subarray(parsed[1]);
      this.#waiting.shift()(parsed[0]);
    }
  }

  /** The reply, which may be a ReplyError. Bulk strings are buffers. Calls may be pipelined. */
  attempt(...args) {
    if (this.connection.destroyed) return Promise.resolve(new ReplyError('connection closed'));
    this.connection.write(resp(...args));
    return new Promise((done) => this.#waiting.push(done));
  }

  async call(...args) {
    const reply = await this.attempt(...args);
    if (reply instanceof ReplyError) throw reply;
    return reply;
  }

  /** A clean shutdown, which syncs the log. */
  async stop() {
    await this.attempt('SHUTDOWN', 'NOSAVE');
    while (isRunning(this.child)) await sleep(5);
  }
}

const isRunning = (child) => child.exitCode === null && child.signalCode === null;

const connect = (path) =>
  new Promise((done) => {
    const connection = createConnection(path, () => done(connection)).on('error', () => done(undefined));
  });

/**
 * Starts a server on `folder`, on a private socket and no port. It is killed when the test ends.
 * Outside a test, `atEnd` is given the function that does so.
 * A setting of several words is an array: `{ 'rename-command': ['SET', 'PUT'] }`.
 */
export async function startServer(
  folder,
  settings = {},
  program = SERVER_PROGRAM,
  atEnd = onTestFinished,
  uid = undefined,
) {
  const home = mkdtempSync(join(tmpdir(), 'kvtool-server-'));
  const [socketPath, logfile] = [join(home, 'socket'), join(home, 'log')];
  const all = { port: 0, unixsocket: socketPath, dir: folder, save: '', logfile, ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => [`--${name}`, ...[value].flat().map(String)]);
  if (uid !== undefined) chownSync(home, uid, uid);
  const child = spawn(program, flags, { stdio: 'ignore', uid, gid: uid });
  atEnd(() => {
    child.kill('SIGKILL');
    rmSync(home, { recursive: true, force: true });
  });
  while (isRunning(child)) {
    const connection = await connect(socketPath);
    const server = connection && new Server(child, connection, socketPath);
    if (server && !((await server.attempt('DBSIZE')) instanceof ReplyError)) return server;
    connection?.destroy();
    await sleep(5);
  }
  throw new RefusedToStart(existsSync(logfile) ? readFileSync(logfile, 'utf8') : 'no log');
}

/** Settings under which a server loads its AOF, and refuses one that is torn. */
export const STRICT_AOF = { appendonly: 'yes', 'aof-load-truncated': 'no' };
