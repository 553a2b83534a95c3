import { join } from 'node:path';
import { exportDataset } from '../../../src/operations/export/index.js';
import { parseJsonLines } from '../../support/dataset.js';
import { scratch } from '../../support/files.js';
import { aof } from '../../support/resp.js';

export const fileOf = (bytes, name = 'input') => join(scratch({ [name]: bytes }), name);
export const logOf = (...commands) => fileOf(aof(...commands), 'input.aof');

export async function exportedBytes(path, options = {}) {
  const chunks = [];
  await exportDataset(path, { ...options, write: (chunk) => chunks.push(Buffer.from(chunk)) });
  return Buffer.concat(chunks);
}

export const exported = async (path, options) => parseJsonLines(String(await exportedBytes(path, options)));

/** The failure that an operation ends with. */
export const failureOf = (operation) =>
  operation.then(
    () => Promise.reject(new Error('it did not fail')),
    (error) => error,
  );
