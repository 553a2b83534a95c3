import { availableParallelism } from 'node:os';
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';

const CHUNKS_WORTH_A_THREAD = 8;
const CHUNKS_AHEAD = 6;

/** Shared with the helper thread. */
export interface ChunkOrder {
  size: number;
  port: MessagePort;
  /** How many chunks the helper is to have made in all; -1 to end it. */
  wanted: Int32Array;
}

/**
 * Fresh memory. The first write to each page is a fault, and in a virtual machine those take a third of a
 * replay's time. So once the data proves large, a second thread takes them in advance.
 */
export class ChunkSupply {
  private taken = 0;
  private port: MessagePort | null = null;
  private readonly wanted = new Int32Array(new SharedArrayBuffer(4));

  constructor(private readonly size: number) {}

  /** Never waits: what the helper has not got ready is allocated here. */
  take(): Buffer {
    if (++this.taken === CHUNKS_WORTH_A_THREAD && availableParallelism() > 1) this.startHelper();
    const ready = this.port && receiveMessageOnPort(this.port);
    if (!ready) return Buffer.allocUnsafeSlow(this.size);
    this.want(this.wanted[0] + 1);
    return Buffer.from(ready.message as ArrayBuffer);
  }

  /** Lets the helper go. Call it however the work ended. */
  close(): void {
    this.want(-1);
    this.port?.close();
    this.port = null;
    this.taken = Infinity;
  }

  private want(count: number): void {
    Atomics.store(this.wanted, 0, count);
    Atomics.notify(this.wanted, 0);
  }

  private startHelper(): void {
    const { port1, port2 } = new MessageChannel();
    const order: ChunkOrder = { size: this.size, port: port2, wanted: this.wanted };
    this.port = port1;
    this.want(CHUNKS_AHEAD);
    try {
      const script = new URL('./chunk-thread.js', import.meta.url);
      new Worker(script, { workerData: order, transferList: [port2] }).on('error', () => {}).unref();
    } catch {
      // `take` does without.
    }
  }
}
