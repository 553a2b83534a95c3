import { createHash } from 'node:crypto';
import { writeAll } from '../io/disk.js';
import { chunksOf, type Source } from '../io/source.js';
import { pour, type Content } from '../io/writer.js';
import type { FileHash } from './journal.js';

const HASHED_WINDOW = 64 << 20;

/** Where hashing starts in `size` bytes that a step neither copies nor alters: a start-up script is waiting. */
export const windowStart = (size: number): number => Math.max(0, size - HASHED_WINDOW);

export function hashOf(source: Source, hashedFrom = 0, size = source.size): FileHash {
  const hash = createHash('sha256');
  for (const chunk of chunksOf(source, hashedFrom, size)) hash.update(chunk);
  return { size, sha256: hash.digest('hex') };
}

/** `content` is a file's bytes from `hashedFrom` on. With `fd`, they are also written there. */
export function hashOfContent(content: Content, hashedFrom = 0, fd?: number): FileHash {
  const hash = createHash('sha256');
  let size = hashedFrom;
  pour(content, (chunk) => {
    hash.update(chunk);
    if (fd !== undefined) writeAll(fd, chunk, size);
    size += chunk.length;
  });
  return { size, sha256: hash.digest('hex') };
}

export const isSame = (a: FileHash, b: FileHash): boolean => a.size === b.size && a.sha256 === b.sha256;

/** Whether a source begins with the file that `expected` was taken of. */
export const beginsAs = (source: Source, expected: FileHash, hashedFrom: number): boolean =>
  source.size >= expected.size && isSame(hashOf(source, hashedFrom, expected.size), expected);
