import { readSync, writeSync } from 'node:fs';
import { pause } from '../io/pipe.js';
import { Failure, systemErrorCode } from '../model/finding.js';

/** Whoever read the output has gone, as `head` does. That ends the job, quietly. */
export class ClosedPipe extends Failure {
  constructor() {
    super('io-error', 'The output was closed.');
  }
}

/** Writes with the reader's pace as the only buffer, so that memory stays flat on a slow pipe. */
export function writeBlocking(fd: number, bytes: Buffer): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done, Math.min(bytes.length - done, 1 << 30));
    } catch (error) {
      const code = systemErrorCode(error);
      if (code === 'EPIPE' || code === 'ECONNRESET') throw new ClosedPipe();
      if (code !== 'EAGAIN') throw error;
      pause(1);
    }
  }
}

const LONGEST_ANSWER = 1024;

/** One line, leaving what follows unread for the next question. Null at the end of the input. */
export function readLine(fd: number): string | null {
  const line = Buffer.alloc(LONGEST_ANSWER);
  let length = 0;
  while (length < LONGEST_ANSWER && line[length - 1] !== 10) {
    try {
      if (readSync(fd, line, length, 1, null) === 0) break;
      length++;
    } catch (error) {
      if (systemErrorCode(error) !== 'EAGAIN') break;
      pause(20);
    }
  }
  return length === 0 ? null : line.toString('utf8', 0, length).trim();
}
