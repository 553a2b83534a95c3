import { createHash, type Hash } from 'node:crypto';
import { functionLibraryName, type DatasetSink, type KeyInfo, type OpaqueValue } from '../model/dataset.js';
import type { Dataset, ReplaySummary } from '../dataset/dataset.js';
import { LossCollector, type Losses } from '../dataset/losses.js';
import { DigestSink, type DigestRules, type Digests } from './digests.js';

/** What the first pass learns of a side. Plain data, so that another thread can bring it. */
export interface SideDigests extends Digests {
  /** For each shard, the ordinal of its first key. */
  shardStarts: number[];
  /** Each library of each shard; the code is latin1. */
  functions: { name: string; code: string; shard: number }[];
  /** A hash of each module's own data, as stored. */
  moduleData: Map<string, string>;
  replays: ReplaySummary[];
  /** What the keys have that the model cannot carry. */
  uncompared: Losses;
  /** The values of known modules that did not decode. */
  undecoded: Losses;
  /** For each module, the ordinals of the keys whose values are compared as it saved them. */
  opaqueKeys: Map<string, number[]>;
  /** The keys that a mapping moved to another database. */
  mappedKeys: number;
}

class SideSink extends DigestSink implements DatasetSink {
  shard = 0;
  readonly functions: SideDigests['functions'] = [];
  readonly moduleHashes = new Map<string, Hash>();
  readonly uncompared = new LossCollector();
  readonly undecoded = new LossCollector();
  readonly opaqueKeys = new Map<string, number[]>();
  private key!: KeyInfo;

  override beginKey(key: KeyInfo): boolean {
    return super.beginKey((this.key = key));
  }

  protected override storedItems(value: OpaqueValue, problem: string | null): void {
    if (problem !== null) this.undecoded.note(this.key, problem);
    if (!this.opaqueKeys.has(value.name)) this.opaqueKeys.set(value.name, []);
    this.opaqueKeys.get(value.name)?.push(this.keys);
    super.storedItems(value, problem);
  }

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
export function digestSide(dataset: Dataset, rules: DigestRules): SideDigests {
  const sink = new SideSink(rules);
  const shardStarts: number[] = [];
  const onInput = (shard: number): void => {
    sink.shard = shard;
    shardStarts.push(sink.keys);
  };
  const { mappedKeys } = dataset.emit(sink, { onInput });
  return {
    ...sink.result(),
    shardStarts,
    functions: sink.functions,
    moduleData: new Map([...sink.moduleHashes].map(([name, hash]) => [name, hash.digest('hex')])),
    replays: dataset.replaySummaries,
    uncompared: sink.uncompared.losses,
    undecoded: sink.undecoded.losses,
    opaqueKeys: sink.opaqueKeys,
    mappedKeys,
  };
}
