import { Failure, type FindingCode } from '../model/finding.js';
import { shellWord } from '../model/text.js';
import { chunksOf, type Source } from './source.js';
import { damagedArchive } from './wrappers.js';
import type { ChunkSink } from './writer.js';
import { loadZstdDecoder } from './zstd-decoder.js';
import { ZstdFault } from './zstd-frames.js';

function needsPipe(source: Source, code: FindingCode, needs: string, flags: string): Failure {
  return new Failure(code, `${source.name} needs ${needs} to be decompressed.`, {
    file: source.name,
    advice: `Pipe it in, and give - as the path: zstd ${flags} ${shellWord(source.name)}`,
  });
}

function failureFor(source: Source, { kind }: ZstdFault): Failure {
  switch (kind) {
    case 'cut':
      return damagedArchive(source, 'it ends inside a frame');
    case 'invalid':
      return damagedArchive(source, 'it holds invalid data');
    case 'checksum':
      return damagedArchive(source, 'its checksum is wrong');
    case 'dictionary':
      return needsPipe(source, 'format-unsupported', 'a dictionary', '-dc -D DICTIONARY');
    case 'window':
      return needsPipe(source, 'format-unsupported', 'a window above 128 MB', '-dc --long=31');
    case 'memory':
      return needsPipe(source, 'limit-exceeded', 'more memory than kvtool can get', '-dc');
  }
}

export async function unzstd(source: Source, sink: ChunkSink): Promise<void> {
  try {
    const decode = await loadZstdDecoder();
    for (const chunk of decode(chunksOf(source))) sink(chunk);
  } catch (error) {
    throw error instanceof ZstdFault ? failureFor(source, error) : error;
  }
}
