import { bufferSource, sliceOf, type Source } from './source.js';

/** Replaces `length` bytes at `offset`. In a list, edits ascend and do not overlap. */
export interface Edit {
  offset: number;
  length: number;
  insert?: Source;
}

/** What happens to one file. `name` is a plain name in the folder of the input. */
export type Change =
  | { kind: 'edit'; name: string; edits: Edit[] }
  /** A file that does not exist yet. */
  | { kind: 'create'; name: string; content: Source }
  | { kind: 'remove'; name: string };

export const replacement = (offset: number, length: number, bytes: Buffer): Edit => ({
  offset,
  length,
  insert: bufferSource('inserted bytes', bytes),
});

export const cutAt = (source: Source, offset: number): Edit => ({ offset, length: source.size - offset });

export const insertedSize = (edit: Edit): number => edit.insert?.size ?? 0;

/** A source as it would read after some edits. Nothing is copied. */
export function edited(source: Source, edits: Edit[]): Source {
  if (edits.length === 0) return source;
  const [first] = edits;
  const isCut = edits.length === 1 && !first.insert && first.offset + first.length === source.size;
  if (isCut) return sliceOf(source, 0, first.offset);
  let growth = 0;
  const newOffsets = Float64Array.from(edits, (edit) => {
    const offset = edit.offset + growth;
    growth += insertedSize(edit) - edit.length;
    return offset;
  });
  return {
    name: source.name,
    size: source.size + growth,
    renames: source.renames,
    read(into, at, length, position) {
      let [next, high] = [0, edits.length];
      while (next < high) {
        const middle = (next + high) >>> 1;
        if (newOffsets[middle] <= position) next = middle + 1;
        else high = middle;
      }
      const untilNext = next < edits.length ? Math.min(length, newOffsets[next] - position) : length;
      if (next === 0) return source.read(into, at, untilNext, position);
      const edit = edits[next - 1];
      const within = position - newOffsets[next - 1];
      if (edit.insert && within < edit.insert.size) {
        return edit.insert.read(into, at, Math.min(length, edit.insert.size - within), within);
      }
      return source.read(into, at, untilNext, edit.offset + edit.length + within - insertedSize(edit));
    },
  };
}
