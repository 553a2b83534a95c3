import type { KeySummary } from '../model/analysis.js';
import type { KeyInfo } from '../model/dataset.js';
import { toJsonBytes, wholeCharacters } from '../model/text.js';
import type { KeySize } from './memory/estimator.js';

const LONGEST_NAME_KEPT = 1024;

function summaryOf(key: KeyInfo, { encoding, memory, elements }: KeySize): KeySummary {
  const { db, name, type, expiresAt, idleSeconds, frequency } = key;
  return {
    db,
    key: toJsonBytes(wholeCharacters(name.view(), LONGEST_NAME_KEPT)),
    keyIsCut: name.length > LONGEST_NAME_KEPT,
    type,
    encoding,
    memory,
    elements,
    expiresAt: expiresAt === null ? null : Number(expiresAt),
    idleSeconds,
    frequency,
  };
}

/** The keys that score highest. Of two that score the same, the larger ranks first. */
export class TopKeys {
  private readonly candidates: { score: number; summary: KeySummary }[] = [];
  /** What a key has to beat, once enough are known. */
  private leastScore = -Infinity;
  private leastMemory = 0;

  constructor(private readonly wanted: number) {
    if (wanted === 0) this.leastScore = Infinity;
  }

  offer(score: number, key: KeyInfo, size: KeySize): void {
    if (score < this.leastScore || (score === this.leastScore && size.memory <= this.leastMemory)) return;
    if (this.candidates.push({ score, summary: summaryOf(key, size) }) < 2 * this.wanted) return;
    this.trim();
    const last = this.candidates[this.wanted - 1];
    this.leastScore = last.score;
    this.leastMemory = last.summary.memory;
  }

  finish(): KeySummary[] {
    this.trim();
    return this.candidates.map(({ summary }) => summary);
  }

  private trim(): void {
    this.candidates
      .sort((a, b) => b.score - a.score || b.summary.memory - a.summary.memory)
      .splice(this.wanted);
  }
}
