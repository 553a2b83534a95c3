import { formatWord, splitWords } from './words.js';

const LONGEST_LINE = 1024;

export type PartType = 'b' | 'i' | 'h';

/** One file of a multi-part AOF: its base (b), an incremental part (i), or history (h) awaiting deletion. */
export interface ManifestEntry {
  name: string;
  seq: number;
  type: PartType;
  /** Keys that newer servers add, such as `startoffset`. */
  extra: [key: string, value: string][];
}

export interface ManifestProblem {
  line: number;
  offset: number;
  reason: string;
}

const isPlainFileName = (name: string): boolean => !/^\.{0,2}$|[/\\\0]/.test(name);

function parseEntry(line: string): ManifestEntry | string {
  const split = splitWords(line);
  if (!split || split.runsPastQuote) return 'its quotes do not match';
  const { words } = split;
  if (words.length === 0) return 'it is blank';
  if (words.length < 6 || words.length % 2) return 'it does not read "file NAME seq N type T"';
  const known: Partial<Record<string, string>> = {};
  const extra: [string, string][] = [];
  for (let i = 0; i < words.length; i += 2) {
    if (/^file$/i.test(words[i]) && !isPlainFileName(words[i + 1]))
      return 'it names a path, not a file in this folder';
    if (/^(file|seq|type)$/i.test(words[i])) known[words[i].toLowerCase()] = words[i + 1];
    else extra.push([words[i], words[i + 1]]);
  }
  const seq = parseInt(known.seq ?? '', 10);
  const type = known.type?.[0];
  if (known.file === undefined || !seq || !type) return 'it lacks a file, a sequence number or a type';
  if (type !== 'b' && type !== 'i' && type !== 'h') return 'its type is not b, i or h';
  return { name: Buffer.from(known.file, 'latin1').toString(), seq, type, extra };
}

/** `previous` is the last entry of the same type; `loaded` has the names of all but history. */
function conflict(
  entry: ManifestEntry,
  previous: ManifestEntry | undefined,
  loaded: Set<string>,
): string | undefined {
  if (entry.type === 'b' && previous) return 'it names a second base';
  if (entry.type === 'i' && entry.seq <= (previous?.seq ?? 0)) return 'its sequence number does not ascend';
  return entry.type !== 'h' && loaded.has(entry.name) ? 'it names a file a second time' : undefined;
}

/** Reads a manifest by the servers' rules. It stops at the first line that they would refuse. */
export function parseManifest(bytes: Buffer): { entries: ManifestEntry[]; problem?: ManifestProblem } {
  const entries: ManifestEntry[] = [];
  if (bytes.length === 0) return { entries, problem: { line: 0, offset: 0, reason: 'it is empty' } };
  const latest: Partial<Record<PartType, ManifestEntry>> = {};
  const loaded = new Set<string>();
  let offset = 0;
  for (const [index, line] of bytes
    .toString('latin1')
    .split(/(?<=\n)/)
    .entries()) {
    const refuse = (reason: string): ManifestProblem => ({ line: index + 1, offset, reason });
    if (line.length > LONGEST_LINE) return { entries, problem: refuse('it is too long') };
    if (!line.startsWith('#')) {
      if (!line.endsWith('\n') || line.includes('\0'))
        return { entries, problem: refuse('it has no line end') };
      const entry = parseEntry(line);
      if (typeof entry === 'string') return { entries, problem: refuse(entry) };
      const reason = conflict(entry, latest[entry.type], loaded);
      if (reason) return { entries, problem: refuse(reason) };
      entries.push((latest[entry.type] = entry));
      if (entry.type !== 'h') loaded.add(entry.name);
    }
    offset += line.length;
  }
  return { entries };
}

export function formatManifest(entries: ManifestEntry[]): Buffer {
  const line = ({ name, seq, type, extra }: ManifestEntry): string =>
    ['file', Buffer.from(name).toString('latin1'), 'seq', String(seq), 'type', type, ...extra.flat()]
      .map(formatWord)
      .join(' ');
  return Buffer.from(entries.map((entry) => `${line(entry)}\n`).join(''), 'latin1');
}

/** The parts that a server loads, in its order. */
export const loadedEntries = (entries: ManifestEntry[]): ManifestEntry[] => [
  ...entries.filter(({ type }) => type === 'b'),
  ...entries.filter(({ type }) => type === 'i'),
];
