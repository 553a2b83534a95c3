import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkAof, checkRdb } from '../../../src/operations/check/index.js';
import { contentsOf, scratch } from '../../support/files.js';

async function onFile(check, name, bytes, options) {
  const path = join(scratch({ [name]: bytes }), name);
  const report = await check(path, options);
  return { ...report, after: readFileSync(path) };
}

/** The report on a file with these bytes, and what the file holds `after`. */
export const onLog = (bytes, options) => onFile(checkAof, 'appendonly.aof', bytes, options);
export const onSnapshot = (bytes, options) => onFile(checkRdb, 'dump.rdb', bytes, options);

/** The same for a folder of files. */
export async function onFolder(files, options) {
  const folder = scratch(files);
  const report = await checkAof(folder, options);
  return { ...report, after: contentsOf(folder) };
}

export const FIX = { fix: true, yes: true };
export const SALVAGE = { salvage: true, yes: true };

/** A manifest for files named like `a.aof.1.incr.aof`. */
export const manifestOf = (...names) =>
  names
    .map(
      (name) => `file ${name} seq ${/\.(\d+)\./.exec(name)[1]} type ${name.includes('base') ? 'b' : 'i'}\n`,
    )
    .join('');
