import { realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { manifestNameFor, parsePartName, readLayout } from '../aof/layout.js';
import { loadedEntries } from '../aof/manifest.js';
import { unlessSystemError } from '../io/disk.js';
import { diskFolder, Resources, type Folder } from '../io/folder.js';
import { filePathIn } from './input.js';

/** The multi-part AOF that a file belongs to. */
export interface OwningManifest {
  manifest: string;
  /** Whether the file is the one that a server appends to. */
  isLast: boolean;
}

export function owningManifest(folder: Folder, name: string): OwningManifest | null {
  const manifestName = manifestNameFor(parsePartName(name)?.prefix ?? name);
  if (!folder.has(manifestName)) return null;
  const loaded = loadedEntries(readLayout(folder, manifestName).entries);
  const entry = loaded.find((each) => each.name === name);
  return entry
    ? { manifest: filePathIn(folder, manifestName), isLast: entry === loaded.at(-1) && entry.type === 'i' }
    : null;
}

/** Whether a file is named as a server names the parts after a base. Such a part is no dataset by itself. */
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
