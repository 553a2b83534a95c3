const WORDS = 4;
export const NOT_CLAIMABLE = -1;

const wordAt = (bytes: Buffer, at: number): number =>
  ((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0;

/** The ids that are pending in one consumer group, in 17 bytes each: a stuck consumer leaves millions. */
export class PendingIds {
  count = 0;
  unclaimed = 0;
  private words = new Uint32Array(4 * WORDS);
  private claimed = new Uint8Array(4);
  /** Ids are mostly claimed in runs. */
  private likelyNext = 0;

  /** Takes the 16 raw bytes at `at`. False unless the id is above all before it. */
  add(bytes: Buffer, at: number): boolean {
    if (this.count > 0 && this.compare(this.count - 1, bytes, at) >= 0) return false;
    if (this.count === this.claimed.length) this.grow();
    for (let i = 0; i < WORDS; i++) this.words[WORDS * this.count + i] = wordAt(bytes, at + 4 * i);
    this.count++;
    this.unclaimed++;
    return true;
  }

  /** The id's place in the order, unless it is absent or was claimed before. */
  claim(bytes: Buffer, at: number): number {
    let [low, high] = [0, this.count];
    for (let index = Math.min(this.likelyNext, high - 1); low < high; index = (low + high) >>> 1) {
      const order = this.compare(index, bytes, at);
      if (order < 0) low = index + 1;
      else if (order > 0) high = index;
      else {
        if (this.claimed[index]) break;
        this.claimed[index] = 1;
        this.unclaimed--;
        this.likelyNext = index + 1;
        return index;
      }
    }
    return NOT_CLAIMABLE;
  }

  private compare(index: number, bytes: Buffer, at: number): number {
    let order = 0;
    for (let i = 0; i < WORDS && order === 0; i++)
      order = this.words[WORDS * index + i] - wordAt(bytes, at + 4 * i);
    return order;
  }

  /** Only while ids are added, which ends before the first is claimed. */
  private grow(): void {
    const { words } = this;
    (this.words = new Uint32Array(2 * words.length)).set(words);
    this.claimed = new Uint8Array(2 * this.count);
  }
}
