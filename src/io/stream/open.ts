import { fstatSync } from 'node:fs';
import { Failure } from '../../model/finding.js';
import type { Resources } from '../folder.js';
import { readPipe } from '../pipe.js';
import { bufferSource, chunksOf, rangeSource, readRange, type Source } from '../source.js';
import { wrapperOf, type Codec } from '../wrappers.js';
import { KeptBytes } from './kept-bytes.js';
import { packedChunksOf, type Origin } from './origin.js';
import { pourContent, type Packing } from './pour.js';
import { streamSource } from './stream-source.js';
import { SAVED_HEAD, StreamedBytes } from './streamed-bytes.js';

/** Content up to this size is simply held in memory, which is quicker than starting a thread. */
const SMALL = 2 << 20;

/** The content of a compressed file or a pipe. */
export interface Content {
  /** A stream, unless it is small or no thread can read it. */
  source: Source;
  /** Reads a stream into a temporary file. A file that there is no room for stays a stream. */
  copied(): Source;
}

export interface OpenOptions {
  outerSize?: number;
  /** It is one of several, so its thread should start only once it is read. */
  isLazy?: boolean;
  /** Sees the start of a long content, and may throw to spare the rest. */
  onHead?: (head: Source) => void;
}

const held = (source: Source): Content => ({ source, copied: () => source });

async function copyOnThisThread(
  packing: Packing,
  chunks: Iterable<Buffer>,
  resources: Resources,
): Promise<Content> {
  const copy = new KeptBytes(packing.name, resources);
  await pourContent(packing, chunks, (chunk) => copy.add(chunk));
  return held(copy.asSource());
}

/** The content, or a little more than `SMALL` of it. */
async function headOf(packing: Packing, chunks: Iterable<Buffer>): Promise<Buffer> {
  const enough = new Error('enough');
  const parts: Buffer[] = [];
  let size = 0;
  try {
    await pourContent(packing, chunks, (chunk) => {
      parts.push(Buffer.from(chunk));
      if ((size += chunk.length) > SMALL) throw enough;
    });
  } catch (error) {
    if (error !== enough) throw error;
  }
  return Buffer.concat(parts);
}

async function streamed(
  origin: Origin,
  resources: Resources,
  isLazy = false,
  head?: Buffer,
): Promise<Content> {
  const bytes = new StreamedBytes(origin, resources, head);
  try {
    if (!isLazy) await bytes.start();
  } catch {
    return copyOnThisThread(origin, packedChunksOf(origin), resources);
  }
  const source = streamSource(origin.name, bytes);
  const copied = (): Source => {
    try {
      return bytes.makeCopy();
    } catch (error) {
      if (bytes.isPipe || !(error instanceof Failure) || error.code !== 'io-error') throw error;
      // A job that expects a copy takes the size for granted.
      bytes.reach(Infinity);
      return source;
    }
  };
  return { source, copied };
}

/** For an origin that is too long to be small. Its thread unpacks the head too, so this one need not load a decoder. */
async function streamedAtOnce(
  origin: Origin,
  resources: Resources,
  { onHead }: OpenOptions,
): Promise<Content> {
  const content = await streamed(origin, resources);
  onHead?.(bufferSource(origin.name, readRange(content.source, 0, SAVED_HEAD)));
  return content;
}

export async function openPacked(
  file: Source,
  codec: Codec,
  resources: Resources,
  { outerSize, isLazy, onHead }: OpenOptions,
): Promise<Content> {
  const packing = { name: file.name, codec, outerSize };
  if (file.range && file.size > SMALL && !isLazy)
    return streamedAtOnce({ ...packing, start: new Uint8Array(0), rest: file.range }, resources, { onHead });
  const unpacked = await headOf(packing, chunksOf(file));
  if (unpacked.length <= SMALL) return held(bufferSource(file.name, unpacked));
  const head = unpacked.subarray(0, SAVED_HEAD);
  onHead?.(bufferSource(file.name, head));
  // Another thread can read a file on disk, or be given a few bytes. It cannot read from inside another archive.
  if (!file.range && file.size > SMALL) return copyOnThisThread(packing, chunksOf(file), resources);
  const start = readRange(file, 0, file.range ? 0 : file.size);
  return streamed({ ...packing, start, rest: file.range ?? null }, resources, isLazy, head);
}

/** What `< FILE` gives can be read anywhere. If it does not begin with `first`, another program has read part of it. */
function redirectedFile(fd: number, name: string, first: Buffer, { progress }: Resources): Source | null {
  const stats = fstatSync(fd);
  const file = stats.isFile() ? rangeSource(name, { fd, start: 0, size: stats.size }, progress) : null;
  return file && readRange(file, 0, first.length).equals(first) ? file : null;
}

/** A short pipe comes back as it is. A long one has its gzip or zstd taken off, and `start` is what it began with. */
export async function openPipe(
  fd: number,
  name: string,
  resources: Resources,
  { onHead }: OpenOptions,
): Promise<Content & { start: Source }> {
  const first = readPipe(fd, Buffer.allocUnsafe(SMALL));
  const start = bufferSource(name, first);
  if (first.length < SMALL) return { ...held(start), start };
  const file = redirectedFile(fd, name, first, resources);
  if (file) return { ...held(file), start: file };
  const wrapper = wrapperOf(start);
  const codec = wrapper === 'gzip' || wrapper === 'zstd' ? wrapper : null;
  const origin = { name, codec, start: first, rest: { pipe: fd } };
  return { ...(await streamedAtOnce(origin, resources, { onHead })), start };
}
