import { Thread } from '../../io/thread.js';
import { BLOCK_SIZE, compressBlock, MOST_MARKS, type Block, type BlockSink } from './block.js';
import { appendCrc, crc64 } from '../checksum/crc64.js';
import { CHECKSUM_SIZE } from '../format.js';

const SLOTS = 6;
const BLOCKS_WORTH_A_THREAD = 8;
const HELPER_PATIENCE_SECONDS = 120;
const [FREE, WAITING, CLAIMED, DONE] = [0, 1, 2, 3];
const [STATE, LENGTH, MARK_COUNT] = [0, 1, 2];
export const [SUBMITTED, CLOSED] = [0, 1];

/** Takes a borrowed chunk, and its position in the file. A few go back, to fill in a count that was left open. */
export type PositionedSink = (chunk: Buffer, position: number) => void;

interface Slot {
  header: Int32Array;
  bytes: Uint8Array;
  marks: Int32Array;
  crc: BigUint64Array;
}

/** Shared with the helper thread. */
export interface BlockWork {
  slots: Slot[];
  signals: Int32Array;
}

const shared = (size: number): SharedArrayBuffer => new SharedArrayBuffer(size);

const newSlot = (): Slot => ({
  header: new Int32Array(shared(12)),
  bytes: new Uint8Array(shared(BLOCK_SIZE)),
  marks: new Int32Array(shared(4 * MOST_MARKS)),
  crc: new BigUint64Array(shared(8)),
});

/** Compresses and sums the block in a slot, unless the other thread has claimed it. */
export function finishSlot({ header, bytes, marks, crc }: Slot, scratch: Buffer): boolean {
  if (Atomics.compareExchange(header, STATE, WAITING, CLAIMED) !== WAITING) return false;
  const block = {
    bytes: Buffer.from(bytes.buffer),
    length: header[LENGTH],
    marks,
    markCount: header[MARK_COUNT],
  };
  compressBlock(block, scratch);
  header[LENGTH] = block.length;
  crc[0] = crc64(block.bytes.subarray(0, block.length));
  Atomics.store(header, STATE, DONE);
  Atomics.notify(header, STATE);
  return true;
}

/**
 * Turns blocks into a snapshot's bytes: compressed, in order, with the checksum last. Once the snapshot
 * proves large a second thread helps; this one takes whatever that has not got to.
 */
export class BlockQueue implements BlockSink {
  private readonly work: BlockWork;
  private readonly scratch: Buffer;
  private helper: Thread | undefined;
  private submitted = 0;
  private delivered = 0;
  private crc = 0n;
  private size = 0;

  /** With `isUnqueued`, each block is finished as it comes, and nothing is kept between blocks. */
  constructor(
    private readonly sink: PositionedSink,
    private readonly isUnqueued = false,
  ) {
    this.work = {
      slots: Array.from({ length: isUnqueued ? 0 : SLOTS }, newSlot),
      signals: new Int32Array(shared(8)),
    };
    this.scratch = Buffer.allocUnsafeSlow(isUnqueued ? 0 : BLOCK_SIZE);
  }

  put(block: Block): void {
    if (this.isUnqueued || block.length > BLOCK_SIZE) return this.finishNow(block);
    if (this.submitted - this.delivered === SLOTS) this.deliverOldest();
    const { header, bytes, marks } = this.work.slots[this.submitted++ % SLOTS];
    block.bytes.copy(bytes, 0, 0, block.length);
    marks.set(block.marks.subarray(0, block.markCount));
    header[LENGTH] = block.length;
    header[MARK_COUNT] = block.markCount;
    Atomics.store(header, STATE, WAITING);
    this.signal(SUBMITTED, this.submitted);
    if (this.submitted === BLOCKS_WORTH_A_THREAD)
      this.helper = new Thread(new URL('./block-thread.js', import.meta.url), this.work);
  }

  nextPosition(): number {
    this.drain();
    return this.size;
  }

  fillIn(position: number, bytes: Buffer): void {
    const following = this.nextPosition() - position - bytes.length;
    // The checksum is linear, so that of the change can be added to it.
    this.crc = appendCrc(following)(crc64(bytes), this.crc);
    this.sink(bytes, position);
  }

  finish(): void {
    this.drain();
    const checksum = Buffer.alloc(CHECKSUM_SIZE);
    checksum.writeBigUInt64LE(this.crc);
    this.append(checksum);
  }

  /** Lets the helper go. Call it however the work ended. */
  close(): void {
    this.helper?.release();
    this.signal(CLOSED, 1);
    this.signal(SUBMITTED, -1);
  }

  private signal(index: number, value: number): void {
    Atomics.store(this.work.signals, index, value);
    Atomics.notify(this.work.signals, index);
  }

  private finishNow(block: Block): void {
    this.drain();
    compressBlock(block, Buffer.allocUnsafeSlow(block.length));
    const bytes = block.bytes.subarray(0, block.length);
    this.crc = crc64(bytes, this.crc);
    this.append(bytes);
  }

  private append(bytes: Buffer): void {
    this.sink(bytes, this.size);
    this.size += bytes.length;
  }

  private drain(): void {
    while (this.delivered < this.submitted) this.deliverOldest();
  }

  private deliverOldest(): void {
    const { slots } = this.work;
    const { header, bytes, crc } = slots[this.delivered % SLOTS];
    for (let next = this.delivered; next < this.submitted && Atomics.load(header, STATE) !== DONE; next++) {
      finishSlot(slots[next % SLOTS], this.scratch);
    }
    for (let waited = 0; waited < HELPER_PATIENCE_SECONDS; waited++) {
      if (Atomics.wait(header, STATE, CLAIMED, 1000) !== 'timed-out') break;
      this.helper?.throwIfFailed();
    }
    if (Atomics.load(header, STATE) !== DONE) throw new Error('the compressing thread stopped');
    this.crc = appendCrc(header[LENGTH])(this.crc, crc[0]);
    this.append(Buffer.from(bytes.buffer, 0, header[LENGTH]));
    Atomics.store(header, STATE, FREE);
    this.delivered++;
  }
}
