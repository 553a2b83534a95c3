import { Failure } from '../../model/finding.js';
import { formatSize } from '../../model/text.js';
import { unpack } from '../codecs/unpack.js';
import { largestUnpacked, type Codec } from '../wrappers.js';
import type { ChunkSink } from '../writer.js';

export interface Packing {
  name: string;
  /** Null for bytes that are not compressed. */
  codec: Codec | null;
  /** The size of the outermost archive, so that nesting does not multiply the limit. Unknown for a pipe. */
  outerSize?: number;
}

/** Calls `sink` with the content of `chunks`, and stops one that unpacks to more than any backup does. */
export async function pourContent(
  { name, codec, outerSize }: Packing,
  chunks: Iterable<Buffer>,
  sink: ChunkSink,
): Promise<void> {
  if (codec === null) {
    for (const chunk of chunks) sink(chunk);
    return;
  }
  let [packed, unpacked] = [0, 0];
  function* counted(): Generator<Buffer> {
    for (const chunk of chunks) {
      packed += chunk.length;
      yield chunk;
    }
  }
  await unpack(codec, name, counted(), (chunk) => {
    const limit = largestUnpacked(outerSize ?? packed);
    if ((unpacked += chunk.length) <= limit) return sink(chunk);
    const advice = 'If that is right, unpack it yourself and pipe it in.';
    throw new Failure('limit-exceeded', `${name} unpacks to more than ${formatSize(limit)}.`, {
      file: name,
      advice,
    });
  });
}
