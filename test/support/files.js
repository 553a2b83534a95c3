import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const fixture = (...names) => join(ROOT, 'fixtures', ...names);
/** Data folders that real servers wrote, each with the dataset that the server reported. */
export const SERVER_FIXTURES = readdirSync(fixture('servers'));

/** A folder for one test, holding `files` (relative path to content). */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'kvtool-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function scratchCopy(original) {
  const folder = scratch();
  cpSync(original, folder, { recursive: true });
  return folder;
}

/** Every file below a folder, as latin1 text by relative path, less kvtool's own hidden ones. */
export function contentsOf(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => !/(^|\/)\./.test(name));
  const files = names.filter((name) => statSync(join(folder, name)).isFile()).sort();
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), 'latin1')]));
}
