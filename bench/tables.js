export const count = (number) => number.toLocaleString('en');
export const percent = (share) => `${Math.floor(1e5 * share) / 1e3}%`;
export const printRow = (...cells) => console.log(`| ${cells.join(' | ')} |`);

/** Adds `counts` to the row of that name. */
export function add(totals, name, counts) {
  const total = totals.get(name) ?? {};
  for (const [what, number] of Object.entries(counts)) total[what] = (total[what] ?? 0) + number;
  totals.set(name, total);
}
