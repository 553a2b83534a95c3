import { readdirSync } from 'node:fs';
import { basename } from 'node:path';

/** The files in `src` whose names match, as [name, path below `src`]. They are looked up by name alone. */
export function sourcesNamed(pattern) {
  const found = new Map();
  for (const path of readdirSync('src', { recursive: true }).sort()) {
    const name = basename(path);
    if (!pattern.test(name)) continue;
    if (found.has(name)) throw new Error(`src/${found.get(name)} and src/${path} need different names.`);
    found.set(name, path.replaceAll('\\', '/'));
  }
  return [...found];
}
