import fs from 'node:fs';
import { unlessSystemError } from '../io/disk.js';

/** One dataset in a folder. Several servers may share a folder, and their repairs must not wait for each other. */
export interface LockScope {
  folder: string;
  /** Eight hex digits that stand for the dataset's name, in the names of its backups and its lock. */
  key: string;
}

/** FNV-1a. It is part of the backup format. Two names with one key only share a lock. */
export function keyFor(datasetName: string): string {
  const hash = Buffer.from(datasetName).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return (hash >>> 0).toString(16).padStart(8, '0');
}

export const lockPrefixFor = (key: string): string => `.kvtool-lock-${key}-`;

/** The datasets of a folder that have a lock file, of a live repair or a dead one. */
export const keysWithLocks = (folder: string): string[] =>
  unlessSystemError(() => fs.readdirSync(folder), []).flatMap(
    (name) => /^\.kvtool-lock-([0-9a-f]{8})-/.exec(name)?.[1] ?? [],
  );
