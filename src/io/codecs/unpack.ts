import { Failure, type FindingCode } from '../../model/finding.js';
import { damagedArchive, type Codec } from '../wrappers.js';
import type { ChunkSink } from '../writer.js';
import { ChunkCursor } from './chunk-cursor.js';
import { CodecFault } from './fault.js';

async function unzstd(cursor: ChunkCursor, sink: ChunkSink): Promise<void> {
  const decodeFrame = await (await import('./zstd-decoder.js')).loadZstdDecoder();
  do for (const chunk of decodeFrame(cursor)) sink(chunk);
  while (cursor.hasMore());
}

async function decoderOf(codec: Codec): Promise<typeof unzstd> {
  switch (codec) {
    case 'gzip':
      return (await import('./gzip.js')).gunzip;
    case 'zstd':
      return unzstd;
    case 'vcs':
      return (await import('./vcs.js')).unwrapVcs;
  }
}

function failureFor(codec: Codec, name: string, { kind }: CodecFault): Failure {
  const damaged = (why: string): Failure =>
    codec === 'vcs'
      ? new Failure('archive-damaged', `${name}, which Valkey compressed, is cut short or corrupt: ${why}.`, {
          file: name,
          remedy: { kind: 'salvage-vcs', path: name },
        })
      : damagedArchive({ name }, why);
  const needs = (code: FindingCode, what: string, flags: string): Failure =>
    new Failure(code, `${name} needs ${what} to be decompressed.`, {
      file: name,
      remedy: codec === 'zstd' ? { kind: 'open-in-pipe', opener: `zstd ${flags} {}`, path: name } : undefined,
    });
  switch (kind) {
    case 'cut':
      return damaged('it ends inside the compressed data');
    case 'invalid':
      return damaged('it holds invalid data');
    case 'checksum':
      return damaged('its checksum is wrong');
    case 'trailing-data':
      return damaged('something that is not gzip follows a member');
    case 'dictionary':
      return needs('format-unsupported', 'a dictionary', '-dc -D DICTIONARY');
    case 'window':
      return needs('format-unsupported', 'a window above 128 MB', '-dc --long=31');
    case 'memory':
      return needs('limit-exceeded', 'more memory than kvtool can get', '-dc');
    case 'unknown-envelope':
      return new Failure(
        'format-unsupported',
        `${name} is in a form of Valkey's VCS wrapper that kvtool does not know.`,
        {
          file: name,
          advice: 'Check it with the server that wrote it, or with a newer kvtool.',
        },
      );
  }
}

/** Calls `sink` with the content of `chunks`. Both kinds of chunk are borrowed. It throws a `Failure` about `name`. */
export async function unpack(
  codec: Codec,
  name: string,
  chunks: Iterable<Buffer>,
  sink: ChunkSink,
): Promise<void> {
  const decode = await decoderOf(codec);
  try {
    await decode(new ChunkCursor(chunks), sink);
  } catch (error) {
    throw error instanceof CodecFault ? failureFor(codec, name, error) : error;
  }
}
