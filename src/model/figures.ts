// Numbers as people read them. The HTML page's script uses these too, so they need nothing of Node.

// Intl would cost 10 ms and more at start-up.
export const formatCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

export function formatSize(bytes: number): string {
  if (bytes < 1024) return plural(bytes, 'byte');
  const power = Math.min(4, Math.floor(Math.log2(bytes) / 10));
  return `${(bytes / 1024 ** power).toFixed(1)} ${'KMGT'[power - 1]}B`;
}

/** Only all of it reads 100%, and only nothing 0%. */
export function percent(share: number): string {
  if (!(share > 0)) return '0%';
  return share < 0.01 ? '<1%' : share > 0.99 && share < 1 ? '>99%' : `${Math.round(100 * share)}%`;
}
