import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

// Environment data reaches the threads that a job starts, and theirs.
const NEARBY = 'kvtool:spool-folders';

const nearby = (): string[] => (getEnvironmentData(NEARBY) as string[] | undefined) ?? [];

/** Where a temporary file may go, the best place first. */
export const spoolFolders = (): string[] => [...new Set([tmpdir(), ...nearby()])];

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** While `work` runs, temporary files that TMPDIR does not take go beside the output, or else beside the data. */
export async function withSpoolsNear<T>(
  { output, data }: { output: string | undefined; data: string[] },
  work: () => Promise<T>,
): Promise<T> {
  const added = [
    ...(output === undefined || output === '-' ? [] : [dirname(resolve(output))]),
    ...data.filter((path) => path !== '-').map((path) => resolve(isFolder(path) ? path : dirname(path))),
  ];
  setEnvironmentData(NEARBY, [...added, ...nearby()]);
  try {
    return await work();
  } finally {
    // Other jobs may have begun meanwhile, with the same folders.
    const left = [...nearby()];
    for (const folder of added) left.splice(left.indexOf(folder), 1);
    setEnvironmentData(NEARBY, left);
  }
}
