import { HASH_SLOTS } from '../../replay/math/hash-slot.js';

/** Both ends are included. */
export type SlotRange = [first: number, last: number];

/** Reads `7000` or `0-5460`. Null unless it is such a range of slots that exist. */
export function parseSlotRange(text: string): SlotRange | null {
  const [, first, last = first] = /^(\d{1,5})(?:-(\d{1,5}))?$/.exec(text) ?? [];
  return Number(first) <= Number(last) && Number(last) < HASH_SLOTS ? [Number(first), Number(last)] : null;
}

export const slotsIn = ([first, last]: SlotRange): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

/** The fewest ranges that hold these slots, in order. */
export function rangesOf(slots: number[]): SlotRange[] {
  const ranges: SlotRange[] = [];
  for (const slot of slots.toSorted((a, b) => a - b)) {
    const latest = ranges.at(-1);
    if (latest && slot <= latest[1] + 1) latest[1] = slot;
    else ranges.push([slot, slot]);
  }
  return ranges;
}

export const formatSlotRanges = (ranges: SlotRange[]): string =>
  ranges.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(',');
