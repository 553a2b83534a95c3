import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { systemErrorCode } from '../model/finding.js';
import { fileIdentity, unlessSystemError } from './disk.js';
import {
  hasProc,
  hidesProcesses,
  isServerName,
  otherProcesses,
  processOf,
  type RunningProcess,
} from './processes.js';

/** Any program that writes a file, or a server that reads one or runs in a folder. Other readers do no harm. */
export interface FileUser extends RunningProcess {
  path: string;
  use: 'writes' | 'reads' | 'runs-in';
  /** With `runs-in`: the names of the files that it has open for writing, wherever they are. */
  writtenNames?: string[];
}

/** Why a user of the files may have been missed. */
export type BlindSpot =
  | { kind: 'closed-servers'; servers: RunningProcess[] }
  | { kind: 'hidden-processes' }
  | { kind: 'own-container' }
  | { kind: 'no-proc' };

export interface FileUsage {
  users: FileUser[];
  blindSpot?: BlindSpot;
}

/** Paths by their `fileIdentity`. */
type Wanted = Map<string, string>;

const WRITE_ACCESS = 3;
const OWNER_WRITE = 0o200;

const byIdentity = (paths: string[]): Wanted =>
  new Map(paths.map((path) => [unlessSystemError(() => fileIdentity(path), ''), path]));

/** What `ask` says of each open file of a process. Files are closed while we look. */
const askOfEach = <T>(pid: number, ask: (link: string) => T[]): T[] =>
  unlessSystemError(() => readdirSync(`/proc/${pid}/fd`), []).flatMap((fd) =>
    unlessSystemError(() => ask(`/proc/${pid}/fd/${fd}`), []),
  );

/** Quick, but some sandboxes give all such links one mode. */
const mayBeWritten = (link: string): boolean => (lstatSync(link).mode & OWNER_WRITE) !== 0;

function isWritten(link: string): boolean {
  const info = readFileSync(link.replace('/fd/', '/fdinfo/'), 'latin1');
  return (parseInt(/^flags:\s*(\d+)/m.exec(info)?.[1] ?? '0', 8) & WRITE_ACCESS) !== 0;
}

function usesOfFiles(user: RunningProcess, files: Wanted): FileUser[] {
  return askOfEach(user.pid, (link): FileUser[] => {
    // A stat through the link can hang on someone's dead network mount, so as few as possible are made.
    const path = user.isServer || mayBeWritten(link) ? files.get(fileIdentity(link)) : undefined;
    if (path === undefined) return [];
    if (isWritten(link)) return [{ ...user, path, use: 'writes' }];
    return user.isServer ? [{ ...user, path, use: 'reads' }] : [];
  });
}

/** A server makes its `dir` its current folder. */
function usesOfFolders(server: RunningProcess, folders: Wanted): FileUser[] {
  const path = unlessSystemError(() => folders.get(fileIdentity(`/proc/${server.pid}/cwd`)), undefined);
  if (path === undefined) return [];
  const writtenNames = askOfEach(server.pid, (link) => {
    const target = readlinkSync(link);
    return target.startsWith('/') && isWritten(link) ? [basename(target)] : [];
  });
  return [{ ...server, path, use: 'runs-in', writtenNames }];
}

/** Root without CAP_SYS_PTRACE may list a process's links, but not follow them. */
function isClosed({ pid }: RunningProcess): boolean {
  try {
    readlinkSync(`/proc/${pid}/cwd`);
    return false;
  } catch (error) {
    return systemErrorCode(error) !== 'ENOENT' && processOf(pid) !== undefined;
  }
}

function askProc(files: Wanted, folders: Wanted): FileUsage {
  const processes = otherProcesses();
  const servers = processes.filter(({ isServer }) => isServer);
  const users = [
    ...processes.flatMap((each) => usesOfFiles(each, files)),
    ...servers.flatMap((each) => usesOfFolders(each, folders)),
  ];
  const closed = servers.filter(isClosed);
  if (closed.length > 0) return { users, blindSpot: { kind: 'closed-servers', servers: closed } };
  if (hidesProcesses()) return { users, blindSpot: { kind: 'hidden-processes' } };
  // In a container of its own, all that there is to see is what started this process.
  const isAlone = servers.length === 0 && processes.every(({ pid }) => pid === 1 || pid === process.ppid);
  return isAlone ? { users, blindSpot: { kind: 'own-container' } } : { users };
}

/** For systems without /proc. lsof may be missing, knows a server only by its name, and omits what it may not see. */
function askLsof(path: string): FileUser[] {
  const listing = spawnSync('lsof', ['+c', '0', '-F', 'pcfa', '--', path], { encoding: 'utf8' }).stdout ?? '';
  return listing.split(/^(?=p)/m).flatMap((record): FileUser[] => {
    const [, pid, program] = /^p(\d+)\n(?:.*\n)*?c(.*)/.exec(record) ?? [];
    if (pid === undefined || Number(pid) === process.pid) return [];
    const user = { pid: Number(pid), program, isServer: isServerName(program), path };
    if (/^a[wu]/m.test(record)) return [{ ...user, use: 'writes' }];
    return user.isServer ? [{ ...user, use: /^fcwd/m.test(record) ? 'runs-in' : 'reads' }] : [];
  });
}

/** The other processes that use these files or run in these folders, those with a file open first. */
export function findUsers(files: string[], folders: string[]): FileUsage {
  const present = files.filter((path) => existsSync(path));
  if (hasProc()) return askProc(byIdentity(present), byIdentity(folders));
  return { users: [...present, ...folders].flatMap(askLsof), blindSpot: { kind: 'no-proc' } };
}
