import { parentPort } from 'node:worker_threads';
import { examine, type Job } from './examine.js';

parentPort?.on(
  'message',
  (job: Job) => void examine(job).then((examined) => parentPort?.postMessage(examined)),
);
