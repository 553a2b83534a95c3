import { statfsSync } from 'node:fs';
import { Failure } from '../model/finding.js';
import { formatSize } from '../model/text.js';
import { unpack } from './codecs/unpack.js';
import { Spool } from './disk.js';
import type { OpenFile, Resources } from './folder.js';
import { chunksOf, readRange, type Source } from './source.js';
import { largestUnpacked, type Codec } from './wrappers.js';
import type { ChunkSink } from './writer.js';

const ROOM_TO_LEAVE = 64 << 20;

/** Collects a stream in a temporary file, where decoders can go back in it. */
export async function spoolStream(
  name: string,
  resources: Resources,
  produce: (sink: ChunkSink) => void | Promise<void>,
  limit = Infinity,
): Promise<Source> {
  const spool = new Spool();
  resources.own(() => spool.close());
  let nextLook = ROOM_TO_LEAVE / 4;
  await produce((chunk) => {
    spool.append(chunk);
    if (spool.size > limit) {
      const advice = 'If that is right, unpack it yourself and pipe it in.';
      throw new Failure('limit-exceeded', `${name} unpacks to more than ${formatSize(limit)}.`, {
        file: name,
        advice,
      });
    }
    if (spool.size < nextLook) return;
    nextLook = spool.size + ROOM_TO_LEAVE / 4;
    // A server may be writing to the same disk.
    const { bavail, bsize, blocks } = statfsSync(spool.folder);
    if (blocks > 0 && bavail * bsize < ROOM_TO_LEAVE) {
      const advice = 'Set TMPDIR to a folder with more room.';
      throw new Failure('io-error', `${spool.folder} has too little room for ${name}.`, {
        file: name,
        advice,
      });
    }
  });
  return spool.source(name, resources.progress);
}

/** Unix milliseconds. gzip records the time of the file that it packed, which a download does not reset. */
export function packedFileTime(archive: OpenFile, how: Codec): number | null {
  const recorded = how === 'gzip' ? 1000 * readRange(archive, 4, 8).readUInt32LE() : 0;
  return recorded > 0 ? Math.min(recorded, archive.modifiedAt ?? Infinity) : archive.modifiedAt;
}

/** `packedSize` is the size of the outermost archive, so that nesting does not multiply the limit. */
export async function decompress(
  source: Source,
  how: Codec,
  packedSize: number,
  resources: Resources,
): Promise<Source> {
  const limit = largestUnpacked(packedSize);
  return spoolStream(
    source.name,
    resources,
    (sink) => unpack(how, source.name, chunksOf(source), sink),
    limit,
  );
}
