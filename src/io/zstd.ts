import { ZSTDDecoder } from 'zstddec/stream';
import { Failure } from '../model/finding.js';
import { shellWord } from '../model/text.js';
import { CHUNK_SIZE, chunksOf, type Source } from './source.js';
import { damagedArchive } from './wrappers.js';
import type { ChunkSink } from './writer.js';

/** The part of libzstd's streaming interface that the package's WebAssembly exports. */
interface Libzstd {
  memory: { buffer: ArrayBuffer };
  malloc(size: number): number;
  free(pointer: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

// Negative results are errors.
const WINDOW_TOO_LARGE = -16;
const WRONG_CHECKSUM = -22;
const NEEDS_DICTIONARY = -32;
/** A ZSTD_inBuffer or ZSTD_outBuffer: a pointer, a size and a position. */
const CURSOR_SIZE = 12;
const POSITION = 2;

let loading: Promise<Libzstd> | undefined;

/** The package's own loop ignores libzstd's errors, and spins on corrupt input. So only its build is used. */
async function load(): Promise<Libzstd> {
  let library: unknown;
  const decoder = new ZSTDDecoder();
  const finishLoading = decoder._init.bind(decoder);
  decoder._init = (loaded: { instance: { exports: unknown } }): void => {
    library = loaded.instance.exports;
    finishLoading(loaded as Parameters<typeof finishLoading>[0]);
  };
  await decoder.init();
  if (!library) throw new Error('zstddec was loaded elsewhere');
  return library as Libzstd;
}

function failureFor(source: Source, result: number): Failure {
  if (result !== WINDOW_TOO_LARGE && result !== NEEDS_DICTIONARY) {
    return damagedArchive(
      source,
      result === WRONG_CHECKSUM ? 'its checksum is wrong' : 'it holds invalid data',
    );
  }
  const [needs, flag] =
    result === WINDOW_TOO_LARGE ? ['a window above 128 MB', '--long=31'] : ['a dictionary', '-D DICTIONARY'];
  return new Failure('format-unsupported', `${source.name} needs ${needs} to be decompressed.`, {
    file: source.name,
    advice: `Pipe it in, and give - as the path: zstd -dc ${flag} ${shellWord(source.name)}`,
  });
}

export async function unzstd(source: Source, sink: ChunkSink): Promise<void> {
  const zstd = await (loading ??= load());
  const context = zstd.ZSTD_createDCtx();
  const input = zstd.malloc(2 * CURSOR_SIZE + 2 * CHUNK_SIZE);
  const output = input + CURSOR_SIZE;
  const packed = output + CURSOR_SIZE;
  const unpacked = packed + CHUNK_SIZE;
  // Views are made anew, since any call may grow the memory.
  const fields = (cursor: number): Uint32Array => new Uint32Array(zstd.memory.buffer, cursor, 3);
  try {
    let result = 0;
    for (const chunk of chunksOf(source)) {
      new Uint8Array(zstd.memory.buffer).set(chunk, packed);
      fields(input).set([packed, chunk.length, 0]);
      // It holds back a frame's last byte until all of the frame is delivered.
      while (fields(input)[POSITION] < chunk.length) {
        fields(output).set([unpacked, CHUNK_SIZE, 0]);
        result = zstd.ZSTD_decompressStream(context, output, input);
        if (result < 0) throw failureFor(source, result);
        sink(Buffer.from(zstd.memory.buffer, unpacked, fields(output)[POSITION]));
      }
    }
    if (result !== 0) throw damagedArchive(source, 'it ends inside a frame');
  } finally {
    zstd.ZSTD_freeDCtx(context);
    zstd.free(input);
  }
}
