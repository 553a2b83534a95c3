import { Reader } from '../../io/reader.js';
import { sliceOf, type Source } from '../../io/source.js';
import type { Feature } from '../../model/releases/features.js';
import { SnapshotDecoder, type RecordKind } from '../decode/decoder.js';
import { DuplicateFinder, type Batch } from '../decode/duplicates.js';
import { DecodeFault } from '../decode/fault.js';
import type { Dialect } from '../format.js';
import { KeyTally, type TallySummary } from './tally.js';

/** Noise that parses at all either fails or falls into step with the real records within a few. */
const RECORDS_TO_FALL_INTO_STEP = 12;
const LONGEST_SEARCH = 1 << 18;
/** Small, since each block gets new ones. */
const [SEARCH_WINDOW, RUN_WINDOW] = [1 << 13, 1 << 16];
const MOST_GUESSES = 2000;
/** How far past the end of its block the last record is followed. */
const LONGEST_OVERHANG = 4 << 20;

/**
 * A run of sound keys, all in one database. `start` is a guess, so the run counts only for a scan that
 * comes to that very offset between two records, and reads the same dialect.
 */
export interface ValidatedBlock {
  start: number;
  end: number;
  dialect: Dialect;
  tally: TallySummary;
  names: Batch[];
  modules: Map<string, number>;
  features: Set<Feature>;
}

/** Whether a record has no effect on those after it, as a change of database has. */
const isSelfContained = (kind: RecordKind): boolean => kind === 'key' || kind === 'slots';

/** Counts the keys that begin before `to`, and returns where the self-contained records end. */
function countKeys(decoder: SnapshotDecoder, to: number, tally: KeyTally, names: DuplicateFinder): number {
  const { key, reader } = decoder;
  let end = reader.offset;
  for (; end < to; end = reader.offset) {
    const kind = decoder.next();
    if (!isSelfContained(kind)) break;
    if (kind !== 'key') continue;
    tally.add(key, decoder.recordStart);
    names.add(key.name, 0, 0);
    if (decoder.mayHaveShortStrings)
      tally.addStrings(decoder.skipShortStrings(to, tally.unremarkableSize, names), 0);
  }
  return end;
}

function unlessFaulty<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof DecodeFault) return undefined;
    throw error;
  }
}

/** Checks a block in the middle of a snapshot, ahead of the scan. Anything unusual it leaves to the scan. */
export class BlockValidator {
  private readonly names = new DuplicateFinder();

  constructor(
    private readonly source: Source,
    private readonly version: number,
  ) {}

  /** Reads the records that begin between `from` and `to`, less the first few. */
  validate(from: number, to: number): ValidatedBlock | undefined {
    const start = this.guessBoundary(from, Math.min(to, from + LONGEST_SEARCH));
    if (start === undefined) return undefined;
    const run = unlessFaulty(() => this.readRun(start, to));
    // Discards the names of a run that ended in a fault.
    if (!run) this.names.handOver();
    return run;
  }

  /** Frees the names in its runs. */
  close(): void {
    this.names.reset();
  }

  private decoderUpTo(end: number, windowSize: number): SnapshotDecoder {
    const decoder = new SnapshotDecoder(
      sliceOf(this.source, 0, Math.min(end, this.source.size)),
      this.version,
      undefined,
      windowSize,
    );
    decoder.reader.strict = true;
    return decoder;
  }

  private guessBoundary(from: number, to: number): number | undefined {
    const decoder = this.decoderUpTo(to, SEARCH_WINDOW);
    const passesRun = (): boolean => {
      for (let i = 0; i < RECORDS_TO_FALL_INTO_STEP; i++) if (!isSelfContained(decoder.next())) return false;
      return true;
    };
    const scanner = new Reader(decoder.reader.source, SEARCH_WINDOW);
    scanner.seek(from);
    for (let guesses = 0; guesses < MOST_GUESSES && scanner.fill(1); scanner.position++) {
      if (decoder.layouts[scanner.buffer[scanner.position]] === undefined) continue;
      guesses++;
      decoder.reader.seek(scanner.offset);
      if (unlessFaulty(passesRun)) return decoder.reader.offset;
    }
    return undefined;
  }

  private readRun(start: number, to: number): ValidatedBlock {
    const { names } = this;
    const decoder = this.decoderUpTo(to + LONGEST_OVERHANG, RUN_WINDOW);
    const { reader, dialect, modules } = decoder;
    const tally = new KeyTally();
    reader.seek(start);
    const end = countKeys(decoder, to, tally, names);
    // A record among a key's prefixes can change the dialect, which the scan must see for itself.
    if (decoder.dialect !== dialect) throw reader.malformed('another dialect');
    return {
      start,
      end,
      dialect,
      tally: tally.summary(),
      names: names.handOver(),
      modules,
      features: reader.features,
    };
  }
}
