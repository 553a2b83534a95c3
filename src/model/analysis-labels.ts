// How the terminal and the page name the parts of an analysis.
import type { Access, Expiry, KeySummary, Usage } from './analysis.js';
import { plural, printable } from './text.js';

export type LabelledUsage = Usage & { label: string };

const UNITS: [name: string, seconds: number][] = [
  ['year', 365 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
];

/** In whole units of the largest that fits. */
export function roughDuration(seconds: number): string {
  const [name, size] = UNITS.find(([, size]) => seconds >= size) ?? ['second', 1];
  return plural(Math.floor(seconds / size), name);
}

export function keyLabel({ key, keyIsCut }: KeySummary, maxBytes = Infinity): string {
  const bytes = typeof key === 'string' ? Buffer.from(key) : Buffer.from(key.base64, 'base64');
  return printable(bytes, maxBytes) + (keyIsCut && bytes.length <= maxBytes ? '...' : '');
}

export const expiryRows = ({ expired, histogram, never }: Expiry): LabelledUsage[] => [
  { label: 'expired', ...expired },
  ...histogram.map(({ withinSeconds, keys, memory }) => ({
    label: withinSeconds === null ? 'later' : `within ${roughDuration(withinSeconds)}`,
    keys,
    memory,
  })),
  { label: 'never', ...never },
];

export const accessRows = ({ idle, frequencies, unrecorded }: Access): LabelledUsage[] => [
  ...Object.entries(idle ?? {}).map(([period, usage]) => ({
    label: `idle for a ${period} or more`,
    ...usage,
  })),
  ...(frequencies ?? []).map(({ from, to, keys, memory }) => ({
    label: from === to ? `frequency ${from}` : `frequency ${from} to ${to}`,
    keys,
    memory,
  })),
  ...(unrecorded.keys > 0 ? [{ label: 'not recorded', ...unrecorded }] : []),
];
