import { insertedSize, type Edit } from '../io/edits.js';
import { readFully, type Source } from '../io/source.js';
import type { Content } from '../io/writer.js';

const READ_AHEAD = 1 << 16;

/** Serves small ascending reads from one buffer: a salvage may make millions of edits. */
export function readingAhead(source: Source): Source {
  const buffer = Buffer.allocUnsafe(READ_AHEAD);
  let [start, end] = [0, 0];
  return {
    name: source.name,
    size: source.size,
    read(into, at, length, position) {
      if (position < start || position >= end) {
        if (length >= READ_AHEAD) return source.read(into, at, length, position);
        [start, end] = [position, Math.min(position + READ_AHEAD, source.size)];
        readFully(source, buffer, 0, end - start, start);
      }
      return buffer.copy(into, at, position - start, Math.min(position + length, end) - start);
    },
  };
}

/** The bytes of a source from `from` on, with edits made. None may lie before `from`. */
export function spliced(source: Source, edits: Iterable<Edit>, from = 0): Content {
  return (out) => {
    const kept = readingAhead(source);
    let position = from;
    for (const { offset, length, insert } of edits) {
      if (offset < position || length < 0 || offset + length > source.size)
        throw new Error(`an edit at ${offset} of ${source.name} is out of order or out of range`);
      out.copy(kept, position, offset);
      if (insert) out.copy(insert);
      position = offset + length;
    }
    out.copy(kept, position);
  };
}

export const sizeAfter = (size: number, edits: Edit[]): number =>
  edits.reduce((sum, edit) => sum + insertedSize(edit) - edit.length, size);
