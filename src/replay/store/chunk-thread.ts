import type { MessagePort } from 'node:worker_threads';
import type { ChunkOrder } from './chunk-supply.js';

const PAGE_SIZE = 4096;

export default function makeChunks({ size, wanted }: ChunkOrder, parent: MessagePort): void {
  for (let made = 0; ; made++) {
    while (Atomics.load(wanted, 0) === made) Atomics.wait(wanted, 0, made);
    if (Atomics.load(wanted, 0) < 0) break;
    const chunk = new Uint8Array(size);
    for (let at = 0; at < size; at += PAGE_SIZE) chunk[at] = 1;
    parent.postMessage(chunk.buffer, [chunk.buffer]);
  }
}
