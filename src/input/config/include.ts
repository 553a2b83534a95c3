import { existsSync, readdirSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { unlessSystemError } from '../../io/disk.js';
import { matchesGlob } from '../../model/glob.js';
import { Span } from '../../model/span.js';

export const hasWildcard = (path: string): boolean => /[*?[]/.test(path);

function namesMatching(folder: string, pattern: string): string[] {
  const glob = Buffer.from(pattern.replaceAll('[!', '[^'));
  return unlessSystemError(() => readdirSync(folder), []).filter((name) => {
    if (name.startsWith('.') && !pattern.startsWith('.')) return false;
    return matchesGlob(glob, Span.of(name));
  });
}

/** The paths that glob(3) gives for a pattern, in its order. A relative pattern is taken from `start`. */
export function expandWildcards(pattern: string, start: string): string[] {
  let paths = [isAbsolute(pattern) ? '/' : start];
  for (const step of pattern.split('/').filter(Boolean)) {
    paths = paths.flatMap((path) =>
      (hasWildcard(step) ? namesMatching(path, step) : [step]).map((name) => join(path, name)),
    );
  }
  return paths.filter((path) => existsSync(path)).sort();
}
