/*
 * The parallel check of a log.
 *
 * 1. The commands are divided into blocks of 4 MB. A thread claims a block by an atomic flag.
 * 2. The check reads forwards, and the helper thread takes blocks from the back, until the two meet.
 * 3. In each block the helper guesses where a command begins, and counts the run of unremarkable commands that
 *    reaches the block's end (sound-run.ts).
 * 4. If the check comes to that very offset between two commands, with no transaction open, it adds the counts
 *    and jumps to the end of the run. If not, it reads the block itself.
 *
 * So a wrong guess, damage or a helper that dies costs time and never changes the result.
 */
import type { FileRange, Source } from '../../io/source.js';
import { Thread } from '../../io/thread.js';
import type { RunOptions, SoundRun } from './sound-run.js';

export const BLOCK_SIZE = 4 << 20;
/** A thread takes as long to start as this takes to read. */
const WORTH_A_THREAD = 16 * BLOCK_SIZE;

export interface LogWork extends RunOptions, Pick<Source, 'name' | 'renames'> {
  range: FileRange;
  /** Whether each block of the file is taken. */
  claims: Int32Array;
}

/** A second thread for the check of a large log. Nothing ever waits for it. */
export class LogHelper {
  private readonly thread: Thread<SoundRun>;
  private readonly runs = new Map<number, SoundRun>();

  private constructor(private readonly work: LogWork) {
    this.thread = new Thread(new URL('./log-thread.js', import.meta.url), work);
  }

  /** Undefined unless the commands from `start` on are many, and lie in a plain file. */
  static for(source: Source, start: number, { server, refusedCommands }: RunOptions): LogHelper | undefined {
    const { name, range, renames } = source;
    if (!range || range.size - start < WORTH_A_THREAD) return undefined;
    const claims = new Int32Array(new SharedArrayBuffer(4 * Math.ceil(range.size / BLOCK_SIZE)));
    claims.fill(1, 0, Math.floor(start / BLOCK_SIZE) + 1);
    return new LogHelper({ name, range, claims, server, refusedCommands, renames });
  }

  /** For a check that has come to `block`: what the helper found there. If it has not begun, it now never will. */
  runIn(block: number): SoundRun | undefined {
    const { runs, thread, work } = this;
    if (block >= work.claims.length || Atomics.exchange(work.claims, block, 1) === 0) return undefined;
    for (let run; (run = thread.poll());) runs.set(Math.floor(run.start / BLOCK_SIZE), run);
    return runs.get(block);
  }

  stop(): void {
    this.work.claims.fill(1);
    this.thread.release();
  }
}
