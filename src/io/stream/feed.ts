import { Failure } from '../../model/finding.js';
import type { Progress } from '../../model/report.js';
import { stopIfRequested } from '../interrupt.js';
import { Thread } from '../thread.js';
import { packedSizeOf, type Origin } from './origin.js';
import { Count, countOf, Flag, newRing, RING_SIZE, setCount, State, wake } from './ring.js';
import type { UnpackNews, UnpackOrder } from './unpack-thread.js';

/** This much stays readable before the furthest byte that was asked for. The thread works in the rest of the ring. */
export const HISTORY = RING_SIZE / 2;
const RELEASE_STEP = 1 << 20;
const NAP_MS = 100;
/** A reader that blocks hears no events, so it cannot hear that a thread failed to start. */
const MOST_NAPS_BEFORE_START = 600;

/** Hears of borrowed bytes, and their offset, just before they become unreadable. */
export type Leaving = (bytes: Buffer, offset: number) => void;

/** One pass over an origin's content, which a second thread unpacks. Only a window of it is readable at a time. */
export class Feed {
  /** The window. */
  start = 0;
  end = 0;
  /** Whether `end` is the end of the content. */
  hasEnded = false;
  private readonly ring = newRing();
  private readonly memory = Buffer.from(this.ring.memory);
  private readonly thread: Thread<UnpackNews>;
  private failure: Failure | undefined;

  constructor(
    private readonly origin: Origin,
    private readonly onLeaving: Leaving,
    private readonly progress?: Progress,
  ) {
    const order: UnpackOrder = { origin, ring: this.ring };
    this.thread = new Thread(new URL('./unpack-thread.js', import.meta.url), order);
  }

  /** Throws if no thread can be had. Nothing of the origin has then been read. */
  async started(): Promise<void> {
    await this.thread.receive();
  }

  /** Moves the window on until it reaches `goal`, or the end. */
  advance(goal: number): void {
    const { ring } = this;
    for (let naps = 0; ; naps++) {
      stopIfRequested();
      const seen = Atomics.load(ring.flags, Flag.forReader);
      const state = Atomics.load(ring.flags, Flag.state);
      this.end = countOf(ring, Count.written);
      this.hasEnded = state === State.ended;
      const stale = Math.min(goal, this.end) - HISTORY;
      if (stale - this.start >= RELEASE_STEP) this.release(stale);
      if (this.hasEnded || this.end >= goal) return;
      if (state === State.failed) throw (this.failure ??= this.sentFailure());
      this.thread.throwIfFailed();
      if (state === State.starting && naps === MOST_NAPS_BEFORE_START)
        throw new Failure('limit-exceeded', `A thread to read ${this.origin.name} could not be started.`);
      Atomics.wait(ring.flags, Flag.forReader, seen, NAP_MS);
    }
  }

  /** At least one and at most `length` borrowed bytes from `position`, which must lie in the window. */
  bytesAt(position: number, length: number): Buffer {
    const at = position % RING_SIZE;
    return this.memory.subarray(at, at + Math.min(length, this.end - position));
  }

  release(upTo: number): void {
    while (this.start < upTo) {
      const bytes = this.bytesAt(this.start, upTo - this.start);
      this.onLeaving(bytes, this.start);
      this.start += bytes.length;
    }
    setCount(this.ring, Count.released, this.start);
    wake(this.ring, Flag.forWriter);
    const total = packedSizeOf(this.origin);
    if (total !== null) this.progress?.(this.origin.name, countOf(this.ring, Count.packedRead), total);
  }

  close(): void {
    Atomics.store(this.ring.flags, Flag.state, State.abandoned);
    wake(this.ring, Flag.forWriter);
    this.thread.release();
  }

  private sentFailure(): Failure {
    let news = this.thread.poll();
    if (news === 'started') news = this.thread.poll();
    if (!Array.isArray(news)) throw new Error('a thread failed, and did not say why');
    const [{ code, message, ...details }, ...related] = news;
    return new Failure(code, message, details, related);
  }
}
