import { closeSync, fstatSync, openSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../model/finding.js';
import type { Progress } from '../model/report.js';
import { rangeSource, type Source } from './source.js';

export interface OpenFile extends Source {
  /** Unix milliseconds; null for what came through a pipe. */
  readonly modifiedAt: number | null;
  /** For a file on disk, `stampOf` it when it was opened. */
  readonly stamp?: string;
}

/** A folder on disk or in an archive. */
export interface Folder {
  readonly path: string;
  readonly onDisk: boolean;
  /** Each sorted. */
  list(): { files: string[]; folders: string[] };
  has(name: string): boolean;
  open(name: string): OpenFile;
  child(name: string): Folder;
}

/** Closes what a job opened. */
export class Resources {
  private readonly closers: (() => void)[] = [];

  constructor(readonly progress?: Progress) {}

  own(close: () => void): void {
    this.closers.push(close);
  }

  close(): void {
    for (const close of this.closers.splice(0)) close();
  }
}

/** Changes whenever the file at a path is written or replaced. */
export function stampOf(file: string | number): string {
  const stats =
    typeof file === 'number'
      ? fstatSync(file, { bigint: true })
      : statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeNs}` : 'absent';
}

function kindAt(path: string): 'file' | 'folder' | 'other' {
  try {
    const stats = statSync(path);
    return stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
  } catch {
    // A link to nothing may stand for a backup, and opening it says what is wrong.
    return 'file';
  }
}

export function diskFolder(path: string, resources: Resources): Folder {
  return {
    path,
    onDisk: true,
    list() {
      const names = readdirSync(path).sort();
      const ofKind = (kind: string): string[] => names.filter((name) => kindAt(join(path, name)) === kind);
      return { files: ofKind('file'), folders: ofKind('folder') };
    },
    has: (name) => statSync(join(path, name), { throwIfNoEntry: false })?.isFile() ?? false,
    open(name) {
      const file = join(path, name);
      const fd = openSync(file, 'r');
      resources.own(() => closeSync(fd));
      const stamp = stampOf(fd);
      const { size, mtimeMs } = fstatSync(fd);
      return { ...rangeSource(file, { fd, start: 0, size }, resources.progress), modifiedAt: mtimeMs, stamp };
    },
    child: (name) => diskFolder(join(path, name), resources),
  };
}

/** A folder made of open files, by their paths below it. Those paths are only labels: nothing is written there. */
export function virtualFolder(path: string, files: Map<string, OpenFile>): Folder {
  return {
    path,
    onDisk: false,
    list() {
      const names = [...files.keys()].sort();
      const nested = names.filter((name) => name.includes('/')).map((name) => name.split('/')[0]);
      return { files: names.filter((name) => !name.includes('/')), folders: [...new Set(nested)] };
    },
    has: (name) => files.has(name),
    open(name) {
      const file = files.get(name);
      if (!file) throw new Failure('input-missing', `${path} holds no ${name}.`, { file: path });
      return file;
    },
    child(name) {
      const below = [...files].filter(([inner]) => inner.startsWith(`${name}/`));
      return virtualFolder(
        `${path}/${name}`,
        new Map(below.map(([inner, file]) => [inner.slice(name.length + 1), file])),
      );
    },
  };
}
