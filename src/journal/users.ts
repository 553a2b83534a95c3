import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { parsePartName } from '../aof/layout.js';
import { unlessSystemError } from '../io/disk.js';
import { findUsers, type FileUsage, type FileUser } from '../io/open-files.js';
import { datasetNameOf } from './locations.js';

// A server has its files open only some of the time: a snapshot while it loads, a log's parts one after another.
// So a server also counts as using the data if it runs in the folder from which it would load that data.

const isOfMultiPartLog = (name: string): boolean =>
  parsePartName(name) !== null || name.endsWith('.manifest');
const isOfLog = (name: string): boolean => isOfMultiPartLog(name) || /^(?!temp-).*\.aof$/s.test(name);

function dataFoldersOf(path: string): string[] {
  const named = resolve(path);
  return [named, unlessSystemError(() => realpathSync(path), named)].flatMap((file) =>
    isOfMultiPartLog(basename(file)) ? [dirname(file), dirname(dirname(file))] : [dirname(file)],
  );
}

/** Servers may share a folder. One that appends to a log of another name will not load or replace this one. */
function hasOtherLog({ writtenNames = [] }: FileUser, paths: string[]): boolean {
  const names = paths.map((path) => basename(path));
  const itsLogs = writtenNames.filter(isOfLog).map(datasetNameOf);
  return itsLogs.length > 0 && names.every((name) => isOfLog(name) && !itsLogs.includes(datasetNameOf(name)));
}

/** Who else uses the dataset that these files make up. They need not exist yet. */
export function usageOf(paths: string[]): FileUsage {
  const usage = findUsers(paths, [...new Set(paths.flatMap(dataFoldersOf))]);
  return { ...usage, users: usage.users.filter((user) => !hasOtherLog(user, paths)) };
}

/** Reads like "redis-server (process 7) is loading dump.rdb". */
export function describeUser({ program, pid, path, use }: FileUser): string {
  const doing: Record<FileUser['use'], string> = {
    writes: `has ${path} open for writing`,
    reads: `is loading ${path}`,
    'runs-in': `is running with ${path} as its data folder`,
  };
  return `${program} (process ${pid}) ${doing[use]}`;
}
