import { createRequire } from 'node:module';
import type * as Threads from 'node:worker_threads';
import { chunksOf, type FileRange, type Source } from '../io/source.js';
import { appendCrc, crc64 } from './crc64.js';

const BLOCK_SIZE = 4 << 20;
const WORTH_A_THREAD = 8 * BLOCK_SIZE;

/** Shared with the helper thread. `claims[i]` says whose block i is; `sums[i]` is its checksum, or 0 until known. */
export interface ChecksumWork {
  range: FileRange;
  claims: Int32Array;
  sums: BigUint64Array;
}

export function checksumOf(source: Source, start: number, end: number, crc = 0n): bigint {
  for (const chunk of chunksOf(source, start, end)) crc = crc64(chunk, crc);
  return crc;
}

const blockChecksum = (source: Source, block: number): bigint =>
  checksumOf(source, block * BLOCK_SIZE, (block + 1) * BLOCK_SIZE);

/** Sums one block unless the other thread has claimed it. */
export function sumBlock(source: Source, { claims, sums }: ChecksumWork, block: number): boolean {
  if (Atomics.exchange(claims, block, 1) !== 0) return false;
  Atomics.store(sums, block, blockChecksum(source, block));
  return true;
}

function startHelper(range: FileRange): ChecksumWork {
  const blocks = Math.floor(range.size / BLOCK_SIZE);
  const claims = new Int32Array(new SharedArrayBuffer(4 * blocks));
  const work = { range, claims, sums: new BigUint64Array(new SharedArrayBuffer(8 * blocks)) };
  try {
    const { Worker } = createRequire(import.meta.url)('node:worker_threads') as typeof Threads;
    const helper = new Worker(new URL('./checksum-thread.js', import.meta.url), { workerData: work });
    helper.on('error', () => {}).unref();
  } catch {
    // Whatever the helper leaves undone, `upTo` does.
  }
  return work;
}

/**
 * The checksum of a source's first bytes, worked out on a second thread while the caller decodes them.
 * Nothing ever waits for that thread.
 */
export class BackgroundChecksum {
  private readonly work: ChecksumWork | undefined;

  constructor(private readonly source: Source) {
    if (source.range && source.size >= WORTH_A_THREAD) this.work = startHelper(source.range);
  }

  upTo(end: number): bigint {
    const { source, work } = this;
    if (!work) return checksumOf(source, 0, end);
    const blocks = Math.floor(end / BLOCK_SIZE);
    // The helper works from the front, so share the rest from the back.
    for (let block = blocks - 1; block >= 0 && sumBlock(source, work, block);) block--;
    const append = appendCrc(BLOCK_SIZE);
    let crc = 0n;
    for (let block = 0; block < blocks; block++) {
      crc = append(crc, Atomics.load(work.sums, block) || blockChecksum(source, block));
    }
    return checksumOf(source, blocks * BLOCK_SIZE, end, crc);
  }

  stop(): void {
    this.work?.claims.fill(1);
  }
}
