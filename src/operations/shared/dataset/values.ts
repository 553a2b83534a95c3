import { parseSlotRange, slotsIn } from '../../../dataset/cluster/slots.js';
import { Failure } from '../../../model/finding.js';
import { LARGEST_DB } from '../../../rdb/format.js';
import { invalid, type Parser } from '../values.js';

/** One value or several, each a number or text with commas in it. */
function itemsOf(value: unknown): unknown[] {
  return [value].flat().flatMap((each) => (typeof each === 'string' ? each.split(',') : [each]));
}

/** Ranges may also be set apart by spaces, as CLUSTER NODES prints them. */
export const slots: Parser<number[]> = (value, name) => {
  const wrong = (item: unknown): Failure =>
    invalid(item, name, 'a slot or a range of slots from 0 to 16383', '0-5460,7000');
  const items = itemsOf(value).flatMap((item) =>
    typeof item === 'string' ? item.trim().split(/\s+/) : [item],
  );
  if (items.length === 0) throw wrong(value);
  const all = items.flatMap((item) => {
    const range = typeof item === 'number' || typeof item === 'string' ? parseSlotRange(String(item)) : null;
    if (!range) throw wrong(item);
    return slotsIn(range);
  });
  return [...new Set(all)];
};

/** `{ 3: 0 }`, or as typed, `3=0`. */
export const dbMapping: Parser<Record<number, number>> = (value, name) => {
  const isRecord =
    typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  const items = isRecord ? Object.entries(value).map((pair) => pair.join('=')) : itemsOf(value);
  const mapping: Record<number, number> = {};
  for (const item of items) {
    const [, from, to] = (/^\s*(\d+)\s*=\s*(\d+)\s*$/.exec(String(item)) ?? []).map(Number);
    if (!(from <= LARGEST_DB && to <= LARGEST_DB))
      throw invalid(item, name, 'a mapping of databases, FROM=TO', '3=0');
    if ((mapping[from] ??= to) !== to)
      throw new Failure('usage', `Database ${from} cannot go to both ${mapping[from]} and ${to}.`);
  }
  return mapping;
};
