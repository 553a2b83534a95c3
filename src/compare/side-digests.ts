import { createHash, type Hash } from 'node:crypto';
import { functionLibraryName, type DatasetSink, type KeyInfo, type OpaqueValue } from '../model/dataset.js';
import type { Finding } from '../model/finding.js';
import type { Replayed } from '../replay/api.js';
import { emitSelection, replayFindings } from '../dataset/dataset.js';
import { Losses } from '../dataset/losses.js';
import type { Selection } from '../dataset/selection.js';
import { DigestSink, type DigestRules, type Digests } from './digests.js';

/** What the first pass learns of a side. Plain data, so that another thread can bring it. */
export interface SideDigests extends Digests {
  /** For each shard, the ordinal after its last key. */
  shardEnds: number[];
  /** Each library of each shard; the code is latin1. */
  functions: { name: string; code: string; shard: number }[];
  /** A hash of each module's own data, as stored. */
  moduleData: Map<string, string>;
  findings: Finding[];
}

class SideSink extends DigestSink implements DatasetSink {
  shard = 0;
  readonly functions: SideDigests['functions'] = [];
  readonly moduleHashes = new Map<string, Hash>();
  readonly uncompared = new Losses();

  functionLibrary(code: Buffer): void {
    this.functions.push({
      name: functionLibraryName(code) ?? '',
      code: code.toString('latin1'),
      shard: this.shard,
    });
  }

  moduleData({ name, payload }: OpaqueValue): void {
    this.moduleHashes.set(name, (this.moduleHashes.get(name) ?? createHash('sha256')).update(payload));
  }

  unportable(key: KeyInfo, what: string): void {
    this.uncompared.note(key, what);
  }
}

/** Reads every shard whole, and keeps a digest of each key. */
export function digestSide(shards: Replayed[], selection: Selection, rules: DigestRules): SideDigests {
  const sink = new SideSink(rules);
  const shardEnds = shards.map((dataset, shard) => {
    sink.shard = shard;
    emitSelection(dataset, selection, sink);
    return sink.keys;
  });
  return {
    ...sink.result(),
    shardEnds,
    functions: sink.functions,
    moduleData: new Map([...sink.moduleHashes].map(([name, hash]) => [name, hash.digest('hex')])),
    findings: [
      ...shards.flatMap(replayFindings),
      ...sink.uncompared.warnings('not-compared', 'Not compared'),
    ],
  };
}
