import { ForwardingSink, type DatasetSink, type KeyInfo, type OpaqueValue } from '../../model/dataset.js';
import { followsRule } from '../../model/releases/startup.js';
import type { Target } from '../../model/target.js';
import type { LossListener } from '../../rdb/portability.js';
import { HASH_SLOTS, hashSlot } from '../../replay/math/hash-slot.js';
import type { ClusterLayout } from './layout.js';

const NO_SHARD = -1;

/** Whether a cluster of these servers can have any database but 0. */
export const hasClusterDatabases = (target: Target): boolean => followsRule(target, 'cluster-databases');

/** The keys that no shard could take. */
export interface Unplaced {
  /** The databases other than 0 that have keys. */
  dbs: Set<number>;
  keysInUnassignedSlots: number;
}

/** Hands each key to the sink of its slot's shard. Every shard gets the function libraries and the modules' own data. */
export class Splitter extends ForwardingSink {
  readonly unplaced: Unplaced = { dbs: new Set(), keysInUnassignedSlots: 0 };
  private readonly shardOfSlot = new Int16Array(HASH_SLOTS).fill(NO_SHARD);
  private readonly takesEveryDb: boolean;

  constructor(
    { shards }: ClusterLayout,
    private readonly sinks: DatasetSink[],
    target: Target,
    private readonly onLoss: LossListener,
  ) {
    super(sinks[0]);
    this.takesEveryDb = hasClusterDatabases(target);
    shards.forEach(({ slots }, shard) => {
      for (const [first, last] of slots) this.shardOfSlot.fill(shard, first, last + 1);
    });
  }

  override beginKey(key: KeyInfo): boolean {
    const shard = this.shardOfSlot[hashSlot(key.name)];
    if (key.db !== 0 && !this.takesEveryDb) {
      this.unplaced.dbs.add(key.db);
      this.onLoss(key, 'the whole key, since a cluster has only database 0');
    } else if (shard === NO_SHARD) {
      this.unplaced.keysInUnassignedSlots++;
      this.onLoss(key, 'the whole key, since no node has its slot');
    } else return (this.next = this.sinks[shard]).beginKey(key);
    return false;
  }

  override functionLibrary(code: Buffer): void {
    for (const sink of this.sinks) sink.functionLibrary(code);
  }

  override moduleData(data: OpaqueValue, afterKeys: boolean): void {
    for (const sink of this.sinks) sink.moduleData(data, afterKeys);
  }
}
