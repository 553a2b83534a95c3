import type { KeyInfo } from '../model/dataset.js';

const MOST_LISTED = 1000;

export interface Loss {
  what: string;
  key: { db: number; name: Uint8Array } | null;
}

/** What an output cannot hold. The counts are whole; each list stops at 1,000. Plain data. */
export interface Losses {
  count: number;
  seriousCount: number;
  serious: Loss[];
  minor: Loss[];
  /** For each kind of serious loss, the keys that it befalls. */
  kinds: Map<string, number>;
}

/** Told of a pass's losses before any of its output counts. It throws if they are not allowed. */
export type LossJudge = (losses: Losses) => void;

/** Gathers the losses that a writer tells of. */
export class LossCollector {
  readonly losses: Losses = { count: 0, seriousCount: 0, serious: [], minor: [], kinds: new Map() };
  /** What was told of the latest key. It may tell the same thing for each of its members. */
  private latest: { db: number; name: Buffer; told: Set<string> } | null = null;
  /** Each shard's writer tells the same of a function library. */
  private readonly toldOfNoKey = new Set<string>();

  readonly note = (key: KeyInfo | null, what: string, minor = false): void => {
    const { losses } = this;
    if (key ? this.isRepeat(key, what) : this.toldOfNoKey.size === this.toldOfNoKey.add(what).size) return;
    losses.count++;
    if (!minor) {
      losses.seriousCount++;
      losses.kinds.set(what, (losses.kinds.get(what) ?? 0) + (key ? 1 : 0));
    }
    const list = minor ? losses.minor : losses.serious;
    if (list.length < MOST_LISTED) list.push({ what, key: key && { db: key.db, name: key.name.copy() } });
  };

  private isRepeat({ db, name }: KeyInfo, what: string): boolean {
    if (this.latest?.db !== db || !this.latest.name.equals(name.view()))
      this.latest = { db, name: name.copy(), told: new Set() };
    const { told } = this.latest;
    return told.size === told.add(what).size;
  }
}
