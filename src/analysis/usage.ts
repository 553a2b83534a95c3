import type { Usage } from '../model/analysis.js';

export const noUsage = (): Usage => ({ keys: 0, memory: 0 });

export function count(usage: Usage, memory: number): void {
  usage.keys++;
  usage.memory += memory;
}

export function addTo(usage: Usage, more: Usage): Usage {
  usage.keys += more.keys;
  usage.memory += more.memory;
  return usage;
}

export const sumOf = (usages: Usage[]): Usage => usages.reduce(addTo, noUsage());

export const largestFirst = (a: Usage, b: Usage): number => b.memory - a.memory || b.keys - a.keys;
