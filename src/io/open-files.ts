import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';

export interface OpenWriter {
  path: string;
  pid: number;
  program: string;
}

const WRITE_ACCESS = 3;

/** Processes come and go, and those of other users are closed to us. */
function unlessHidden<T>(look: () => T, fallback: T): T {
  try {
    return look();
  } catch {
    return fallback;
  }
}

function fileIdentity(path: string): string {
  const { dev, ino } = statSync(path, { bigint: true });
  return `${dev} ${ino}`;
}

function askProc(paths: string[]): OpenWriter | undefined {
  const wanted = new Map(paths.map((path) => [fileIdentity(path), path]));
  for (const pid of readdirSync('/proc').filter(
    (name) => /^\d+$/.test(name) && Number(name) !== process.pid,
  )) {
    for (const fd of unlessHidden(() => readdirSync(`/proc/${pid}/fd`), [])) {
      const writer = unlessHidden(() => {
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
