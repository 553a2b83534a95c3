import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { unlessSystemError } from './disk.js';

// What Linux's /proc tells every user about a process, even one whose open files are closed to them.

export interface RunningProcess {
  pid: number;
  program: string;
  /** Redis, Valkey or a relative, serving data. */
  isServer: boolean;
}

const SERVER_NAME = /^(redis|valkey|keydb)-server[\d.-]*$/;
/** Since Redis 6 a server starts this thread before it loads, whatever its program is called. The checkers do not. */
const SERVER_THREAD = 'bio_close_file';
/** It is among the first, and other programs have thousands. */
const THREADS_READ = 32;
const CAP_SYS_PTRACE = 1n << 19n;

export const isServerName = (program: string): boolean => SERVER_NAME.test(program);

export const hasProc = (): boolean => existsSync('/proc/self/fdinfo');

/** Empty if the process has ended meanwhile. */
const readProc = (path: string): string => unlessSystemError(() => readFileSync(`/proc/${path}`, 'utf8'), '');

const hasServerThread = (pid: number): boolean =>
  unlessSystemError(() => readdirSync(`/proc/${pid}/task`), [])
    .sort((a, b) => Number(a) - Number(b))
    .slice(0, THREADS_READ)
    .some((thread) => readProc(`${pid}/task/${thread}/comm`).trim() === SERVER_THREAD);

function isServer(pid: number, program: string, threads: number): boolean {
  const hasThread = threads > 1 && hasServerThread(pid);
  if (!hasThread && !isServerName(program)) return false;
  const [title] = readProc(`${pid}/cmdline`).split('\0');
  // A Sentinel has no data, and Debian runs it in the server's folder.
  if (title.includes('[sentinel]') || program.endsWith('-sentinel')) return false;
  // A start-up script may have a server's name too, but its title is that of its shell.
  return hasThread || /redis|valkey|keydb/.test(title);
}

/** Undefined for a process that has ended, even if its parent has not collected it yet. */
export function processOf(pid: number): RunningProcess | undefined {
  const [, program, rest] = /^\d+ \((.*)\) (.*)/s.exec(readProc(`${pid}/stat`)) ?? [];
  if (rest === undefined || /^[ZX]/.test(rest)) return undefined;
  return { pid, program, isServer: isServer(pid, program, Number(rest.split(' ')[17])) };
}

export const otherProcesses = (): RunningProcess[] =>
  readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name) && Number(name) !== process.pid)
    .flatMap((name) => processOf(Number(name)) ?? []);

/** With the mount option `hidepid`, /proc leaves out the processes that this one may not inspect. */
export function hidesProcesses(): boolean {
  const mounts = readProc('self/mounts').split('\n');
  const options = mounts.findLast((line) => line.split(' ')[1] === '/proc') ?? '';
  const capabilities = /^CapEff:\s*(\w+)/m.exec(readProc('self/status'))?.[1] ?? '0';
  return /hidepid=(?!0|off)/.test(options) && !(BigInt(`0x${capabilities}`) & CAP_SYS_PTRACE);
}
