import { availableParallelism } from 'node:os';
import { Thread } from '../../io/thread.js';

const CHUNKS_WORTH_A_THREAD = 8;
const CHUNKS_AHEAD = 6;

/** Shared with the helper thread. */
export interface ChunkOrder {
  size: number;
  /** How many chunks the helper is to have made in all; -1 to end it. */
  wanted: Int32Array;
}

/**
 * Fresh memory. The first write to each page is a fault, and in a virtual machine those take a third of a
 * replay's time. So once the data proves large, a second thread takes them in advance.
 */
export class ChunkSupply {
  private taken = 0;
  private helper: Thread<ArrayBuffer> | null = null;
  private readonly wanted = new Int32Array(new SharedArrayBuffer(4));

  constructor(private readonly size: number) {}

  /** Never waits: what the helper has not got ready is allocated here. */
  take(): Buffer {
    if (++this.taken === CHUNKS_WORTH_A_THREAD && availableParallelism() > 1) this.startHelper();
    const ready = this.helper?.poll();
    if (!ready) return Buffer.allocUnsafeSlow(this.size);
    this.want(this.wanted[0] + 1);
    return Buffer.from(ready);
  }

  /** Lets the helper go. Call it however the work ended. */
  close(): void {
    this.want(-1);
    this.helper?.release();
    this.helper = null;
    this.taken = Infinity;
  }

  private want(count: number): void {
    Atomics.store(this.wanted, 0, count);
    Atomics.notify(this.wanted, 0);
  }

  private startHelper(): void {
    const order: ChunkOrder = { size: this.size, wanted: this.wanted };
    this.want(CHUNKS_AHEAD);
    this.helper = new Thread(new URL('./chunk-thread.js', import.meta.url), order);
  }
}
