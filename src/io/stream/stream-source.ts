import type { Finding } from '../../model/finding.js';
import { CannotGoBack, type Source, type Stream } from '../source.js';
import { HISTORY } from './feed.js';
import type { StreamedBytes } from './streamed-bytes.js';

interface View {
  name: string;
  /** Where it begins in the stream. */
  base: number;
  /** Null if it goes on to the end of the stream. */
  length: number | null;
  /** What is known to be wrong with the source that it is a slice of. */
  inherited?: () => Finding[] | undefined;
}

function viewOf(bytes: StreamedBytes, { name, base, length, inherited }: View): Source {
  let own: Finding[] | undefined;
  const damage = (): Finding[] | undefined => own ?? inherited?.();
  const stream: Stream = {
    isPipe: bytes.isPipe,
    isSizeKnown: () => length !== null || bytes.size !== null,
    reach(start, end) {
      if (end - start > HISTORY / 2) stream.keep(start, end);
      return length === null ? bytes.reach(base + end) - base : Math.min(end, length);
    },
    keep: (start, end) => bytes.keep(base + start, base + end),
    save: (start, end) => bytes.save(base + start, base + end),
    slice: (start, size, sliceName) =>
      viewOf(bytes, { name: sliceName, base: base + start, length: size, inherited: damage }),
    noteDamage(findings, needsStart) {
      bytes.expectSearch();
      // The rest of a pipe is of no use to a search that would need its lost start.
      if (length === null && (!needsStart || bytes.isComplete)) bytes.saveRest();
      own = findings;
    },
  };
  return {
    name,
    stream,
    get size() {
      if (length === null && !own) bytes.saveRest();
      return length ?? bytes.reach(Infinity);
    },
    read(into, at, count, position) {
      try {
        return bytes.read(into, at, count, base + position);
      } catch (error) {
        const known = damage();
        if (!known || !(error instanceof CannotGoBack)) throw error;
        // A corrupt archive unpacks to nonsense before its checksum says so, and that is then the better verdict.
        bytes.reach(Infinity);
        throw new CannotGoBack(name, error.noRoom, known);
      }
    },
  };
}

export const streamSource = (name: string, bytes: StreamedBytes): Source =>
  viewOf(bytes, { name, base: 0, length: null });
