import { readRange, unlessPassed, type Source } from '../../../io/source.js';
import type { Finding } from '../../../model/finding.js';

const ROW = 16;

/** The row of bytes that holds `at`, and one on each side. */
export function excerptAt(source: Source, at: number): Finding['excerpt'] {
  const offset = Math.max(0, at - (at % ROW) - ROW);
  return unlessPassed(
    () => ({ offset, at, hex: readRange(source, offset, offset + 3 * ROW).toString('hex') }),
    undefined,
  );
}
