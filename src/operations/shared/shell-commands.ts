import { existsSync } from 'node:fs';
import { unlessSystemError } from '../../io/disk.js';
import { withFile } from '../../io/source.js';
import { vcsCodecOf } from '../../io/wrappers.js';
import { shellWord } from '../../model/text.js';

// Suggested commands other than kvtool's own. None of them deletes or replaces a file.

/** A path that begins with a dash is kept from reading as a flag. */
export const pathWord = (path: string): string => shellWord(path.startsWith('-') ? `./${path}` : path);

/** `path` with an ending, and a number too if that name is taken. */
export function unusedName(path: string, ending: string): string {
  let name = path + ending;
  for (let number = 2; existsSync(name); number++) name = `${path}.${number}${ending}`;
  return name;
}

/** Leaves the content under the file's name, and the packed bytes under a name that says what they are. */
export function unpackCommand(path: string, wrapper: 'gzip' | 'zstd'): string {
  const packed = pathWord(unusedName(path, wrapper === 'gzip' ? '.gz' : '.zst'));
  return `mv ${pathWord(path)} ${packed} && ${wrapper} -dc ${packed} > ${pathWord(path)}`;
}

/** Prints as much as can be unpacked of a file in Valkey's wrapper. Null if `path` is no such file on disk. */
export function openVcsCommand(path: string): string | null {
  const codec = unlessSystemError(() => withFile(path, vcsCodecOf), null);
  return codec && `tail -c +8 ${pathWord(path)} | ${codec} -dc`;
}
