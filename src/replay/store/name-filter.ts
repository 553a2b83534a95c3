import type { Span } from '../../model/span.js';
import { hashOf } from './bytes.js';
import type { MemoryGuard } from './memory.js';

const FEWEST_WORDS = 1 << 14;
const MOST_WORDS = 1 << 26;

function bitsOf(hash: number): number {
  const mixed = Math.imul(hash, 0x85ebca6b);
  return (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17));
}

/** A Bloom filter: it has every name that was added, and more others the fuller it gets. It never grows. */
export class NameFilter {
  private readonly words: Int32Array;

  constructor(roughBytes: number, memory: MemoryGuard) {
    const length = Math.min(MOST_WORDS, Math.max(FEWEST_WORDS, 2 ** Math.floor(Math.log2(roughBytes / 4))));
    memory.need(4 * length);
    this.words = new Int32Array(length);
  }

  add(name: Span): void {
    const hash = hashOf(name);
    this.words[hash & (this.words.length - 1)] |= bitsOf(hash);
  }

  has(name: Span): boolean {
    const hash = hashOf(name);
    return (bitsOf(hash) & ~this.words[hash & (this.words.length - 1)]) === 0;
  }
}
