const SLOT_BITS = 7;
const SLOTS = 1 << SLOT_BITS;
const [LENGTH, FIRST, MIDDLE, LAST, ID, SLOT_SIZE] = [0, 1, 2, 3, 4, 5];
/** Three words cover a name of up to this many bytes. */
const LONGEST_NAME = 12;
export const UNSEEN = -1;

/**
 * The command names that a log has used so far, byte for byte. A log uses few, always spelt the same, so this
 * finds one faster than a lookup in any letter case. A name must have its line ends on both sides, since the
 * words of a short one reach into them.
 */
export class SeenNames {
  private readonly slots = new Int32Array(SLOT_SIZE * SLOTS);
  private count = 0;

  /** The id of the name's command, or `UNSEEN`. */
  idOf(view: DataView, start: number, length: number): number {
    if (length < 2) return UNSEEN;
    const at = this.slotOf(view, start, length);
    return this.slots[at + LENGTH] === 0 ? UNSEEN : this.slots[at + ID];
  }

  add(view: DataView, start: number, length: number, id: number): void {
    if (length < 2 || length > LONGEST_NAME || 2 * this.count === SLOTS) return;
    const first = view.getInt32(start, true);
    const last = view.getInt32(start + length - 4, true);
    this.slots.set(
      [length, first, middleOf(view, start, length), last, id],
      this.slotOf(view, start, length),
    );
    this.count++;
  }

  /** The name's slot, or the free one where it belongs. */
  private slotOf(view: DataView, start: number, length: number): number {
    const { slots } = this;
    const first = view.getInt32(start, true);
    const middle = middleOf(view, start, length);
    const last = view.getInt32(start + length - 4, true);
    for (let slot = Math.imul(first ^ (last >> 3), 0x9e3779b1) >>> (32 - SLOT_BITS); ; slot++) {
      const at = SLOT_SIZE * (slot & (SLOTS - 1));
      const difference =
        (slots[at + FIRST] ^ first) | (slots[at + MIDDLE] ^ middle) | (slots[at + LAST] ^ last);
      if (slots[at + LENGTH] === 0 || (slots[at + LENGTH] === length && difference === 0)) return at;
    }
  }
}

const middleOf = (view: DataView, start: number, length: number): number =>
  length > 8 ? view.getInt32(start + 4, true) : 0;
