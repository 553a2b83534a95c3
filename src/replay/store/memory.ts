import { freemem, totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import { Failure } from '../../model/finding.js';
import { formatSize } from '../../model/text.js';

/** The rest is for the output's buffers and for the system. */
const USABLE_SHARE = 0.9;
/** V8 gives up some way before its limit, when collecting garbage stops paying. */
const USABLE_HEAP_SHARE = 0.75;
const YOUNG_GENERATION = 48 << 20;
const STEPS_BETWEEN_CHECKS = 8192;
const SMALL_REQUEST = 1 << 20;

function machineLimit(): number {
  // Only Linux counts its cache as free.
  const physical = process.platform === 'linux' ? freemem() + process.memoryUsage.rss() : totalmem();
  return USABLE_SHARE * Math.min(physical, process.constrainedMemory() || Infinity);
}

export function tooBig(what: string, advice = 'Run kvtool on a machine with more memory.'): Failure {
  return new Failure('limit-exceeded', `The dataset is too big to replay here: ${what}.`, { advice });
}

const ENGINE_LIMIT =
  /allocation failed|maximum size exceeded|Invalid (typed )?array length|Invalid string length|Cannot create a string longer/i;

/** V8's own refusals, such as of a `Map` past 2^24 entries, as a `Failure`. Any other error stays as it is. */
export const asLimitExceeded = (error: unknown): unknown =>
  error instanceof Error && !(error instanceof Failure) && ENGINE_LIMIT.test(error.message)
    ? tooBig(`it passes a limit of Node (${error.message})`, 'Load it into a server instead.')
    : error;

/** Ends the job with a message before the kernel or V8 ends it without one. */
export class MemoryGuard {
  private stepsLeft = STEPS_BETWEEN_CHECKS;

  constructor(private readonly limit = machineLimit()) {}

  /** Call for each small allocation on the JavaScript heap. */
  step(): void {
    if (--this.stepsLeft === 0) this.check(0, 0);
  }

  /** Call before allocating `bytes` outside the JavaScript heap. */
  need(bytes: number): void {
    if (bytes < SMALL_REQUEST) this.step();
    else this.check(bytes, 0);
  }

  needHeap(bytes: number): void {
    if (bytes < SMALL_REQUEST) this.step();
    else this.check(bytes, bytes);
  }

  private check(bytes: number, heapBytes: number): void {
    this.stepsLeft = STEPS_BETWEEN_CHECKS;
    if (process.memoryUsage.rss() + bytes > this.limit) {
      throw tooBig(
        `it needs more than the ${formatSize(Math.floor(this.limit))} of memory available`,
        "Run kvtool on a machine with more memory, or raise the container's limit.",
      );
    }
    const heap = getHeapStatistics();
    if (heap.used_heap_size + heapBytes > USABLE_HEAP_SHARE * (heap.heap_size_limit - YOUNG_GENERATION)) {
      const megabytes = Math.ceil(heap.heap_size_limit / 2 ** 18);
      throw tooBig(
        `it fills Node's heap of ${formatSize(heap.heap_size_limit)}`,
        `Run it again with NODE_OPTIONS=--max-old-space-size=${megabytes}, if the machine has that much memory.`,
      );
    }
  }
}
