import type { SnapshotDecoder } from '../decode/decoder.js';
import { indexAt, type Segment, type SuspectRange, type SuspectReason } from './reading.js';

export interface KeyPlace {
  db: number;
  key: Buffer;
  offset: number;
}

export interface SuspectKey extends KeyPlace {
  reason: SuspectReason;
}

/** The keys in `segments` that begin in one of `ranges`, each once, in the order of the file. It reads as it goes. */
export function* keysIn(
  decoder: SnapshotDecoder,
  segments: Segment[],
  ranges: SuspectRange[],
): Generator<SuspectKey> {
  const { reader, key } = decoder;
  // Always the start of a record, or an offset between segments.
  let done = 0;
  for (const { start, end, reason, isRough } of ranges.toSorted((a, b) => a.start - b.start)) {
    if (!isRough) done = Math.max(done, start);
    for (
      let index = Math.max(0, indexAt(segments, Math.max(start, done)));
      index < segments.length;
      index++
    ) {
      const segment = segments[index];
      if (segment.start >= end) break;
      for (done = Math.max(done, segment.start); done < Math.min(end, segment.end); done = reader.offset) {
        reader.seek(done);
        const isKey = decoder.next() === 'key';
        if (isKey && done >= start) yield { db: segment.db, key: key.name.copy(), offset: done, reason };
      }
    }
  }
}
