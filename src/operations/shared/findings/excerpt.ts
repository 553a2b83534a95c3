import { readRange, type Source } from '../../../io/source.js';
import type { Finding } from '../../../model/finding.js';

const ROW = 16;

/** The row of bytes that holds `at`, and one on each side. */
export function excerptAt(source: Source, at: number): Finding['excerpt'] {
  const offset = Math.max(0, at - (at % ROW) - ROW);
  return { offset, at, hex: readRange(source, offset, offset + 3 * ROW).toString('hex') };
}

const BLOCK = 4096;

/** Why a file may end early. Disks fill, and copies stop, at the end of a block. */
export function causeOfShortFile({ size }: Source, otherwise: string): string {
  return size % BLOCK === 0
    ? 'The disk was full, or a copy stopped half way: the file ends exactly at a block boundary.'
    : otherwise;
}
