import type { MessagePort } from 'node:worker_threads';
import { rangeSource } from '../../io/source.js';
import { BLOCK_SIZE, takeBlock, type ScanWork } from './scan-helper.js';
import { BlockValidator } from './block-validator.js';

/** Blocks in a round. It bounds how many runs wait in memory. */
const ROUND = 32;

export default function scanAhead(work: ScanWork, parent: MessagePort): void {
  const source = rangeSource('snapshot', work.range);
  const validator =
    work.validatorVersion === null ? undefined : new BlockValidator(source, work.validatorVersion);

  // The scan goes forwards through each round and this thread backwards, until they meet.
  for (let first = 0; first < work.claims.length; first += ROUND) {
    const last = Math.min(first + ROUND, work.claims.length) - 1;
    for (let block = last; block >= first && takeBlock(source, work, block); block--) {
      const run = validator?.validate(block * BLOCK_SIZE, (block + 1) * BLOCK_SIZE);
      if (run) parent.postMessage(run);
    }
  }

  // The scan reads this thread's temporary file until it is over.
  Atomics.wait(work.isOver, 0, 0);
  validator?.close();
}
