/** The bytes from `start` up to `end`. */
export interface Range {
  start: number;
  end: number;
}

export const widened = ({ start, end }: Range, by: number): Range => ({ start: start - by, end: end + by });

export const overlaps = (a: Range, b: Range): boolean => a.start <= b.end && b.start <= a.end;

/** Adds a range that begins no earlier than the last one, and joins the two if they touch. */
export function appendRange(ranges: Range[], start: number, end: number): void {
  const last = ranges.at(-1);
  if (last && start <= last.end) last.end = Math.max(last.end, end);
  else ranges.push({ start, end });
}

/** The same bytes, as ascending ranges that lie apart. */
export function merged(ranges: Range[]): Range[] {
  const found: Range[] = [];
  for (const { start, end } of ranges.toSorted((a, b) => a.start - b.start)) appendRange(found, start, end);
  return found;
}
