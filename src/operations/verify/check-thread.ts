import type { MessagePort } from 'node:worker_threads';
import { checkBackup, type Job } from './check-backup.js';

export default function checkBackups(_data: undefined, parent: MessagePort): void {
  parent.on('message', (job: Job) => void checkBackup(job).then((checked) => parent.postMessage(checked)));
}
