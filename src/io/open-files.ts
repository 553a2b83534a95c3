import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { fileIdentity, unlessSystemError } from './disk.js';

export interface OpenWriter {
  path: string;
  pid: number;
  program: string;
}

const WRITE_ACCESS = 3;

// Processes come and go, and those of other users are closed to us.
function askProc(paths: string[]): OpenWriter | undefined {
  const wanted = new Map(paths.map((path) => [fileIdentity(path), path]));
  for (const pid of readdirSync('/proc').filter(
    (name) => /^\d+$/.test(name) && Number(name) !== process.pid,
  )) {
    for (const fd of unlessSystemError(() => readdirSync(`/proc/${pid}/fd`), [])) {
      const writer = unlessSystemError(() => {
        // The flags first: a stat can hang on someone else's dead network mount.
        const flags =
          /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'latin1'))?.[1] ?? '0';
        const path =
          parseInt(flags, 8) & WRITE_ACCESS ? wanted.get(fileIdentity(`/proc/${pid}/fd/${fd}`)) : undefined;
        return path && { path, pid: Number(pid), program: readFileSync(`/proc/${pid}/comm`, 'utf8').trim() };
      }, undefined);
      if (writer) return writer;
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
