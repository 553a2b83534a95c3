import { statfsSync } from 'node:fs';
import { createGunzip, type Gunzip } from 'node:zlib';
import { Failure } from '../model/finding.js';
import { formatSize } from '../model/text.js';
import { Spool } from './disk.js';
import type { OpenFile, Resources } from './folder.js';
import { CHUNK_SIZE, chunksOf, readRange, skipZeros, type Source } from './source.js';
import { damagedArchive, largestUnpacked } from './wrappers.js';
import type { ChunkSink } from './writer.js';

const ROOM_TO_LEAVE = 64 << 20;

/** Collects a stream in a temporary file, where decoders can go back in it. */
export async function spoolStream(
  name: string,
  resources: Resources,
  produce: (sink: ChunkSink) => Promise<void>,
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

/** Stops where zlib does. A pipeline would take that early end for an error of its own. */
async function feed(inflater: Gunzip, source: Source): Promise<void> {
  let fed = 0;
  for (const chunk of chunksOf(source)) {
    await new Promise((done) => inflater.write(chunk, done));
    if (inflater.destroyed) return;
    if (inflater.bytesWritten < (fed += chunk.length)) break;
  }
  inflater.end();
}

async function gunzip(source: Source, sink: ChunkSink): Promise<void> {
  const inflater = createGunzip({ chunkSize: CHUNK_SIZE / 4 });
  feed(inflater, source).catch((error: Error) => inflater.destroy(error));
  try {
    for await (const chunk of inflater) sink(chunk as Buffer);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code?.startsWith('Z_') ? damagedArchive(source, message) : error;
  }
  // zlib takes a zero after a member for padding and stops, even if more members lie behind it.
  if (skipZeros(source, inflater.bytesWritten) < source.size)
    throw damagedArchive(source, 'something that is not gzip follows a member');
}

/** Unix milliseconds. gzip records the time of the file that it packed, which a download does not reset. */
export function packedFileTime(archive: OpenFile, how: 'gzip' | 'zstd'): number | null {
  const recorded = how === 'gzip' ? 1000 * readRange(archive, 4, 8).readUInt32LE() : 0;
  return recorded > 0 ? Math.min(recorded, archive.modifiedAt ?? Infinity) : archive.modifiedAt;
}

/** `packedSize` is the size of the outermost archive, so that nesting does not multiply the limit. */
export async function decompress(
  source: Source,
  how: 'gzip' | 'zstd',
  packedSize: number,
  resources: Resources,
): Promise<Source> {
  const limit = largestUnpacked(packedSize);
  const unpack = how === 'gzip' ? gunzip : (await import('./zstd.js')).unzstd;
  return spoolStream(source.name, resources, (sink) => unpack(source, sink), limit);
}
