/*
 * The parallel scan. A snapshot has no index and no marks between its records, so it cannot simply be split.
 *
 * 1. The file is divided into blocks of 4 MB. A thread claims a block by an atomic flag, so each is done once.
 * 2. The scan reads forwards. The helper thread takes the next 32 blocks from the back, until the two meet,
 *    and then goes on to the next 32 (scan-thread.ts).
 * 3. Whoever claims a block computes its CRC. The CRC is linear, so the blocks' sums are joined at the end.
 * 4. The helper also guesses where a record begins in its block, checks the keys from there on, and posts
 *    their counts and the fingerprints of their names (block-validator.ts).
 * 5. When the scan comes to that block, it reads up to the guess. If a record does end exactly there, it adds
 *    the helper's counts and jumps to the end of the run. If not, it reads the block itself (scan.ts).
 *
 * So a wrong guess, a fault or a helper that dies costs time and never changes the result.
 */
import type { FileRange, Source } from '../../io/source.js';
import { Thread } from '../../io/thread.js';
import { checksumOf } from '../checksum/checksum.js';
import { appendCrc } from '../checksum/crc64.js';
import type { ValidatedBlock } from './block-validator.js';

export const BLOCK_SIZE = 4 << 20;
const WORTH_A_THREAD = 8 * BLOCK_SIZE;

/** What the two threads share. `claims[i]` says whether block i is taken; `sums[i]` is its checksum, or 0 until known. */
export interface ScanWork {
  range: FileRange;
  claims: Int32Array;
  sums: BigUint64Array;
  /** Set to 1 once the scan needs nothing more of the helper. */
  isOver: Int32Array;
  /** The snapshot's version, if the helper is to check records too. */
  validatorVersion: number | null;
}

const blockChecksum = (source: Source, block: number): bigint =>
  checksumOf(source, block * BLOCK_SIZE, (block + 1) * BLOCK_SIZE);

/** Claims and sums one block. False if the other thread has it. */
export function takeBlock(source: Source, { claims, sums }: ScanWork, block: number): boolean {
  if (Atomics.exchange(claims, block, 1) !== 0) return false;
  Atomics.store(sums, block, blockChecksum(source, block));
  return true;
}

/**
 * A second thread for the scan of a large file. It sums blocks ahead of the scan, and can check their records
 * too. Nothing ever waits for it: whatever it leaves undone, the scan does.
 */
export class ScanHelper {
  private readonly work: ScanWork | undefined = undefined;
  private readonly thread: Thread<ValidatedBlock> | undefined = undefined;
  private readonly runs = new Map<number, ValidatedBlock>();

  constructor(
    private readonly source: Source,
    validatorVersion: number | null,
  ) {
    const { range } = source;
    if (!range || source.size < WORTH_A_THREAD) return;
    const blocks = Math.floor(range.size / BLOCK_SIZE);
    const claims = new Int32Array(new SharedArrayBuffer(4 * blocks));
    const sums = new BigUint64Array(new SharedArrayBuffer(8 * blocks));
    this.work = { range, claims, sums, isOver: new Int32Array(new SharedArrayBuffer(4)), validatorVersion };
    // Should the helper die, its temporary file has to stay open for the scan.
    this.thread = new Thread(new URL('./scan-thread.js', import.meta.url), this.work, { sharesFiles: true });
  }

  get isValidating(): boolean {
    return this.work !== undefined && this.work.validatorVersion !== null;
  }

  /** For a scan that has come to `block`: what the helper found there. If it has not begun, it now never will. */
  validated(block: number): ValidatedBlock | undefined {
    const { work, thread, runs } = this;
    if (!work || !thread || block >= work.claims.length || takeBlock(this.source, work, block))
      return undefined;
    for (let run; (run = thread.poll());) {
      runs.set(Math.floor(run.start / BLOCK_SIZE), run);
    }
    for (const passed of runs.keys()) if (passed < block) runs.delete(passed);
    return runs.get(block);
  }

  /** The checksum of the source's first bytes. */
  checksumUpTo(end: number): bigint {
    const { source, work } = this;
    if (!work) return checksumOf(source, 0, end);
    const blocks = Math.floor(end / BLOCK_SIZE);
    for (let block = blocks - 1; block >= 0; block--) takeBlock(source, work, block);
    const append = appendCrc(BLOCK_SIZE);
    let crc = 0n;
    for (let block = 0; block < blocks; block++) {
      crc = append(crc, Atomics.load(work.sums, block) || blockChecksum(source, block));
    }
    return checksumOf(source, blocks * BLOCK_SIZE, end, crc);
  }

  stop(): void {
    if (!this.work) return;
    this.work.claims.fill(1);
    Atomics.store(this.work.isOver, 0, 1);
    Atomics.notify(this.work.isOver, 0);
    this.thread?.release();
  }
}
