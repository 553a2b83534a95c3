import type { MessagePort } from 'node:worker_threads';
import { rangeSource } from '../../io/source.js';
import { BLOCK_SIZE, type LogWork } from './log-helper.js';
import { RunFinder } from './sound-run.js';

export default function readFromTheBack(work: LogWork, parent: MessagePort): void {
  const { name, range, renames, claims } = work;
  const finder = new RunFinder({ ...rangeSource(name, range), renames }, work);
  for (let block = claims.length - 1; Atomics.exchange(claims, block, 1) === 0; block--) {
    const run = finder.runIn(block * BLOCK_SIZE, (block + 1) * BLOCK_SIZE);
    if (run) parent.postMessage(run);
  }
}
