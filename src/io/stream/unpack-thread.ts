import type { MessagePort } from 'node:worker_threads';
import { toFailure, type Finding } from '../../model/finding.js';
import { packedChunksOf, type Origin } from './origin.js';
import { pourContent } from './pour.js';
import { copyShared, Count, countOf, Flag, RING_SIZE, setCount, State, wake, type Ring } from './ring.js';

const WAKE_STEP = 1 << 20;

export interface UnpackOrder {
  origin: Origin;
  ring: Ring;
}

/** What went wrong is a message and not a failure of the thread, since it counts only if the reader gets there. */
export type UnpackNews = 'started' | Finding[];

/** Fills a ring with the content of an origin. */
export default async function unpackAhead({ origin, ring }: UnpackOrder, parent: MessagePort): Promise<void> {
  const { flags } = ring;
  const memory = Buffer.from(ring.memory);
  const tell = (news: UnpackNews): void => parent.postMessage(news);
  const enter = (state: number, from: number = State.running): void => {
    Atomics.compareExchange(flags, Flag.state, from, state);
    wake(ring, Flag.forReader);
  };
  // Its files may have been closed, and their descriptors given to others.
  const requireReader = (): void => {
    if (Atomics.load(flags, Flag.state) === State.abandoned) throw new Error('nobody reads on');
  };

  function* packedChunks(): Generator<Buffer> {
    let read = 0;
    for (const chunk of packedChunksOf(origin)) {
      setCount(ring, Count.packedRead, (read += chunk.length));
      yield chunk;
      requireReader();
    }
  }

  let written = 0;
  const write = (chunk: Buffer): void => {
    for (let done = 0; done < chunk.length;) {
      const seen = Atomics.load(flags, Flag.forWriter);
      requireReader();
      const room = RING_SIZE - (written - countOf(ring, Count.released));
      if (room === 0) {
        Atomics.wait(flags, Flag.forWriter, seen);
        continue;
      }
      const count = copyShared(chunk.subarray(done, done + room), memory, written % RING_SIZE);
      done += count;
      setCount(ring, Count.written, (written += count));
      // A sleeping reader is worth waking only for a good deal. It also looks by itself now and then.
      if (written % WAKE_STEP < count) wake(ring, Flag.forReader);
    }
  };

  enter(State.running, State.starting);
  tell('started');
  try {
    await pourContent(origin, packedChunks(), write);
    enter(State.ended);
  } catch (error) {
    tell(toFailure(error).findings);
    enter(State.failed);
  }
}
