import { readSync } from 'node:fs';
import { systemErrorCode } from '../model/finding.js';
import { stopIfRequested } from './interrupt.js';

/** Blocks this thread. */
export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Fills `buffer` unless the pipe ends first, and returns what was filled. Unlike `process.stdin`, it works in any thread. */
export function readPipe(fd: number, buffer: Buffer): Buffer {
  let filled = 0;
  while (filled < buffer.length) {
    stopIfRequested();
    try {
      const count = readSync(fd, buffer, filled, buffer.length - filled, null);
      if (count === 0) break;
      filled += count;
    } catch (error) {
      const code = systemErrorCode(error);
      // That is how a pipe ends on Windows.
      if (code === 'EOF') break;
      if (code !== 'EAGAIN' && code !== 'EINTR') throw error;
      pause(1);
    }
  }
  return buffer.subarray(0, filled);
}

/** The rest of a pipe, in borrowed chunks. */
export function* pipeChunks(fd: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(1 << 18);
  for (let chunk: Buffer = buffer; chunk.length === buffer.length;) yield (chunk = readPipe(fd, buffer));
}
