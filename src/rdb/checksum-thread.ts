import { workerData } from 'node:worker_threads';
import { rangeSource } from '../io/source.js';
import { sumBlock, type ChecksumWork } from './checksum.js';

const work = workerData as ChecksumWork;
const source = rangeSource('snapshot', work.range);
for (let block = 0; block < work.claims.length && sumBlock(source, work, block);) block++;
