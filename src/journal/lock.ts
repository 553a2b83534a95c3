import fs from 'node:fs';
import { createConnection, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { exists, fileIdentity, removeQuietly, uniqueSuffix, unlessSystemError } from '../io/disk.js';
import { withCleanup } from '../io/interrupt.js';
import { Failure, systemErrorCode } from '../model/finding.js';
import { lockPrefixFor, type LockScope } from './lock-scope.js';

// A lock is a listening local socket. The kernel closes it however its process ends, so a dead repair never
// blocks the next, and no process id has to be trusted. There are two, since each has a gap:
// - a name in the kernel needs no disk space or rights in the folder, but other containers do not see it;
// - a socket file in the folder is seen by all that share the folder, but cannot always be made.

const LONGEST_SOCKET_PATH = 100;

const locked = (folder: string): Failure =>
  new Failure('repair-locked', `Another kvtool is changing this data in ${folder}.`, {
    file: folder,
    advice: 'Wait until it has ended, then run this again.',
  });

/** The socket, or the code of the error that prevented it. */
function listen(path: string, writableAll: boolean): Promise<Server | string> {
  return new Promise((resolve) => {
    const server = createServer((connection) => connection.destroy());
    const fail = (error: unknown): void => resolve(systemErrorCode(error) ?? 'unknown');
    server.on('error', fail);
    try {
      server.listen({ path, writableAll, exclusive: true }, () => resolve(server));
    } catch (error) {
      fail(error);
    }
  });
}

function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const connection = createConnection(path, () => {
      connection.destroy();
      resolve(true);
    });
    // EAGAIN comes from a holder too busy to accept.
    connection.on('error', (error) => resolve(systemErrorCode(error) === 'EAGAIN'));
  });
}

async function lockByName({ folder, key }: LockScope, releases: (() => void)[]): Promise<void> {
  const namespace = { linux: '\0', win32: '\\\\.\\pipe\\' }[process.platform as string];
  if (namespace === undefined) return;
  const server = await listen(`${namespace}kvtool-repair-${fileIdentity(folder)}-${key}`, false);
  if (server === 'EADDRINUSE') throw locked(folder);
  if (typeof server !== 'string') releases.push(() => server.close());
}

/** A path to the folder that leaves room for a name within the limit for sockets. */
function shortPathTo(folder: string, name: string, releases: (() => void)[]): string | undefined {
  if (Buffer.byteLength(join(folder, name)) < LONGEST_SOCKET_PATH - 8) return folder;
  if (fs.existsSync('/proc/self/fd')) {
    const fd = fs.openSync(folder, 'r');
    releases.push(() => fs.closeSync(fd));
    return `/proc/self/fd/${fd}`;
  }
  const link = `/tmp/kvtool-${uniqueSuffix()}`;
  releases.push(() => removeQuietly(link));
  return unlessSystemError(() => (fs.symlinkSync(folder, link), link), undefined);
}

/** Each contender puts up its own socket and then looks for others, so two can never both miss each other. */
async function lockByFile({ folder, key }: LockScope, releases: (() => void)[]): Promise<void> {
  const prefix = lockPrefixFor(key);
  const own = prefix + uniqueSuffix();
  const short = process.platform === 'win32' ? undefined : shortPathTo(folder, own, releases);
  if (short === undefined) return;
  const server = await listen(join(short, own), true);
  if (typeof server !== 'string') releases.push(() => server.close());
  for (const name of fs.readdirSync(folder).filter((name) => name.startsWith(prefix) && name !== own)) {
    if (!fs.lstatSync(join(folder, name), { throwIfNoEntry: false })?.isSocket()) continue;
    if (await isListening(join(short, name))) throw locked(folder);
    removeQuietly(join(folder, name));
  }
  // Another contender took ours for dead, in the instant before it listened.
  if (typeof server !== 'string' && !exists(join(folder, own))) throw locked(folder);
}

/** Runs `work` as the only kvtool that changes this dataset. */
export function withLock<T>(scope: LockScope, work: () => T | Promise<T>): Promise<T> {
  return withCleanup(async () => {
    const releases: (() => void)[] = [];
    try {
      await lockByName(scope, releases);
      await lockByFile(scope, releases);
      return await work();
    } finally {
      for (const release of releases.reverse()) release();
    }
  });
}
