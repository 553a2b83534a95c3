import { realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { parsePartName } from '../aof/layout.js';
import { unlessSystemError } from '../io/disk.js';
import { diskFolder, Resources } from '../io/folder.js';
import { owningManifest } from '../diagnosis/manifest.js';

/** Whether a file is named as a server names the parts behind a base. Such a part is no dataset by itself. */
export const isIncrement = (path: string): boolean => parsePartName(basename(path))?.type === 'i';

/** The manifest that loads the file at a path, or the file that it links to. */
export function manifestOwning(path: string): string | undefined {
  const resources = new Resources();
  const manifestOf = (file: string): string | undefined =>
    owningManifest(diskFolder(dirname(file), resources), basename(file))?.manifest;
  try {
    return unlessSystemError(() => manifestOf(path) ?? manifestOf(realpathSync(path)), undefined);
  } finally {
    resources.close();
  }
}
