import fs from 'node:fs';
import type { FileUsage } from '../io/open-files.js';
import { Failure, systemErrorCode } from '../model/finding.js';
import type { JournalOptions } from './plan.js';
import { describeUser, usageOf } from './users.js';

/** Refuses while another process uses the files, unless forced. Returns what was seen, to warn of. */
export function guardUnused(paths: string[], { force }: JournalOptions): FileUsage {
  const usage = usageOf(paths);
  const [user] = usage.users;
  if (!user || force) return usage;
  throw new Failure('file-in-use', `${describeUser(user)}.`, {
    file: user.path,
    remedy: { kind: 'stop-user' },
  });
}

/** A rename could replace a read-only file, but whoever made it read-only did not want that. */
export function guardWritable(paths: string[]): void {
  for (const path of paths.filter((path) => fs.existsSync(path))) {
    try {
      fs.accessSync(path, fs.constants.W_OK);
    } catch (error) {
      const why =
        systemErrorCode(error) === 'EROFS' ? 'is on a read-only file system' : 'is read-only for this user';
      throw new Failure('io-error', `${path} ${why}. Nothing was changed.`, {
        file: path,
        remedy: { kind: 'write-elsewhere', obstacle: 'read-only' },
      });
    }
  }
}

export const changedMeanwhile = (path: string): Failure =>
  new Failure('file-changed', `${path} changed after it was read, so the plan no longer holds.`, {
    file: path,
    advice: 'Stop whatever writes it, then run this again.',
  });
