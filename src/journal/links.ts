import fs from 'node:fs';
import { join } from 'node:path';
import { unlessSystemError } from '../io/disk.js';

/** The real paths of the files that the symbolic links in a folder lead to. */
export function linkedFiles(folder: string): string[] {
  return unlessSystemError(() => fs.readdirSync(folder, { withFileTypes: true }), [])
    .filter((entry) => entry.isSymbolicLink())
    .map(({ name }) => join(folder, name))
    .flatMap((link) =>
      unlessSystemError(() => (fs.statSync(link).isFile() ? [fs.realpathSync(link)] : []), []),
    );
}

/** Gives a file a second name, which takes no disk space. False where that cannot be done, as across disks. */
export function tryHardLink(path: string, newPath: string): boolean {
  return unlessSystemError(() => {
    fs.linkSync(path, newPath);
    return true;
  }, false);
}
