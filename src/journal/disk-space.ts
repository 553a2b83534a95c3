import fs from 'node:fs';
import { isOutOfSpace, unlessSystemError } from '../io/disk.js';
import { Failure } from '../model/finding.js';
import { formatSize } from '../model/text.js';

/** A backup can go to another disk; `data` needs space on the data's own. */
export type SpacePurpose = 'backup' | 'data';

export class NoDiskSpace extends Failure {
  /** The message, less its promise that nothing was changed. */
  readonly shortage: string;

  constructor(
    readonly purpose: SpacePurpose,
    folder: string,
    bytes: number,
  ) {
    const what = purpose === 'backup' ? 'the backup' : 'the new content';
    const size = bytes > 0 ? ` (${formatSize(bytes)})` : '';
    const shortage = `There is no room for ${what}${size} in ${folder}.`;
    super('no-room', `${shortage} Nothing was changed.`, {
      file: folder,
      remedy:
        purpose === 'backup'
          ? { kind: 'back-up-elsewhere' }
          : { kind: 'write-elsewhere', obstacle: 'disk-full' },
    });
    this.shortage = shortage;
  }
}

export function freeBytes(folder: string): number {
  return unlessSystemError(() => {
    const { blocks, bfree, bsize } = fs.statfsSync(folder);
    // Some network file systems report no size at all.
    return blocks > 0 ? bfree * bsize : Infinity;
  }, Infinity);
}

/** A few bytes may fit in the last block of a file, however full the disk. */
const WORTH_A_TRY = 1 << 20;

/** Runs `write`, unless it is sure to fill the disk: other programs may be using it. */
export function needingDiskSpace<T>(purpose: SpacePurpose, folder: string, bytes: number, write: () => T): T {
  if (bytes > WORTH_A_TRY && bytes > freeBytes(folder)) throw new NoDiskSpace(purpose, folder, bytes);
  try {
    return write();
  } catch (error) {
    throw isOutOfSpace(error) ? new NoDiskSpace(purpose, folder, bytes) : error;
  }
}
