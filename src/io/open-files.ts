import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { fileIdentity, unlessSystemError } from './disk.js';

export interface OpenWriter {
  path: string;
  pid: number;
  program: string;
}

const WRITE_ACCESS = 3;

const OWNER_WRITE = 0o200;

/** The wanted path that a descriptor of a process writes to, if any. */
function writtenBy(pid: string, fd: string, wanted: Map<string, string>): string | undefined {
  // The link's own mode first: it is quick, and a stat through it can hang on someone's dead network mount.
  const link = `/proc/${pid}/fd/${fd}`;
  const path = lstatSync(link).mode & OWNER_WRITE ? wanted.get(fileIdentity(link)) : undefined;
  if (path === undefined) return undefined;
  // Some sandboxes give all such links one mode.
  const flags = /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'latin1'))?.[1] ?? '0';
  return parseInt(flags, 8) & WRITE_ACCESS ? path : undefined;
}

/** Processes come and go, and those of other users are closed to us. */
function askProc(paths: string[]): OpenWriter | undefined {
  const wanted = new Map(paths.map((path) => [unlessSystemError(() => fileIdentity(path), ''), path]));
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name) && Number(name) !== process.pid);
  for (const pid of pids) {
    for (const fd of unlessSystemError(() => readdirSync(`/proc/${pid}/fd`), [])) {
      const path = unlessSystemError(() => writtenBy(pid, fd, wanted), undefined);
      if (path === undefined) continue;
      const program = unlessSystemError(() => readFileSync(`/proc/${pid}/comm`, 'utf8').trim(), 'A program');
      return { path, pid: Number(pid), program };
    }
  }
  return undefined;
}

function askLsof(paths: string[]): OpenWriter | undefined {
  for (const path of paths) {
    const listing = spawnSync('lsof', ['-F', 'pca', '--', path], { encoding: 'utf8' }).stdout ?? '';
    const writing = listing.split(/^(?=p)/m).find((record) => /^a[wu]/m.test(record));
    const [, pid, program] = /^p(\d+)\n(?:.*\n)*?c(.*)/.exec(writing ?? '') ?? [];
    if (pid) return { path, pid: Number(pid), program };
  }
  return undefined;
}

/** Another process that has one of these files open for writing, as far as this user can see. */
export function findWriter(paths: string[]): OpenWriter | undefined {
  const present = paths.filter((path) => existsSync(path));
  return existsSync('/proc/self/fdinfo') ? askProc(present) : askLsof(present);
}
