import { join } from 'node:path';
import { rewriteOffline } from '../../../src/operations/rewrite/index.js';
import { scratch } from '../../support/files.js';

/** Rewrites into a new folder. The name says the format. */
export async function rewritten(path, name, options = {}) {
  const output = join(scratch(), name);
  const report = await rewriteOffline(path, { output, ...options });
  return { output, report, result: report.result };
}
