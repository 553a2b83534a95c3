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
  private readonly reports = new Map<number, ValidatedBlock>();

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
  reportOn(block: number): ValidatedBlock | undefined {
    const { work, thread, reports } = this;
    if (!work || !thread || block >= work.claims.length || takeBlock(this.source, work, block))
      return undefined;
    for (let report; (report = thread.poll());) {
      reports.set(Math.floor(report.start / BLOCK_SIZE), report);
    }
    for (const passed of reports.keys()) if (passed < block) reports.delete(passed);
    return reports.get(block);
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
