import type { MessagePort } from 'node:worker_threads';
import { checkBackup, type CheckRequest } from './check-backup.js';

export default function checkBackups(_data: undefined, parent: MessagePort): void {
  parent.on(
    'message',
    (request: CheckRequest) => void checkBackup(request).then((checked) => parent.postMessage(checked)),
  );
}
