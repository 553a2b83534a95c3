import { BLOCK_SIZE } from './block.js';
import { CLOSED, finishSlot, SUBMITTED, type BlockWork } from './block-queue.js';

export default function finishSlots({ slots, signals }: BlockWork): void {
  const scratch = Buffer.allocUnsafeSlow(BLOCK_SIZE);
  for (let next = 0; Atomics.load(signals, CLOSED) === 0; next++) {
    Atomics.wait(signals, SUBMITTED, next);
    finishSlot(slots[next % slots.length], scratch);
  }
}
