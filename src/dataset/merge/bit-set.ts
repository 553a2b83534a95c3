/** A set of the whole numbers below `size`, which may pass 2^32. */
export class BitSet {
  private readonly bytes: Uint8Array;

  constructor(readonly size: number) {
    this.bytes = new Uint8Array(Math.ceil(size / 8));
  }

  has(index: number): boolean {
    return (this.bytes[Math.floor(index / 8)] & (1 << (index & 7))) !== 0;
  }

  /** Returns whether it was new. */
  add(index: number): boolean {
    const isNew = !this.has(index);
    this.bytes[Math.floor(index / 8)] |= 1 << (index & 7);
    return isNew;
  }
}
