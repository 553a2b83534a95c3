import { parentPort } from 'node:worker_threads';
import { checkBackup, type Job } from './check-backup.js';

parentPort?.on(
  'message',
  (job: Job) => void checkBackup(job).then((examined) => parentPort?.postMessage(examined)),
);
