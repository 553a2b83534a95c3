import { parsePartName, type MultiPartLayout } from './layout.js';
import { loadedEntries, type ManifestEntry } from './manifest.js';
import type { Folder } from '../io/folder.js';
import type { Source } from '../io/source.js';
import { isWhole, scanSnapshot, snapshotVersion } from '../rdb/check/scan.js';

// A manifest that lost a whole line still reads well, and a server then starts without that part. The part has to
// be told from one that a rewrite left over, whose commands are in the base already and must not run twice.
// Each rewrite numbers its base and opens a new incremental file, so those below the base's number are left over.

const LARGEST_EMPTY_SNAPSHOT = 4096;

/** Parts in the folder that belong in a manifest which does not name them. */
export interface Omission {
  parts: ManifestEntry[];
  /** The numbers fit, but a leftover of a rewrite that failed could have them too. */
  isPresumed: boolean;
  doubt?: 'several-bases' | 'gap' | 'order-unknown';
}

function holdsData(source: Source): boolean {
  const version = source.size > LARGEST_EMPTY_SNAPSHOT ? null : snapshotVersion(source);
  if (version === null) return source.size > 0;
  const scan = scanSnapshot(source, version);
  return !isWhole(scan) || scan.end < source.size || scan.tally.keys + scan.functions.length > 0;
}

const ofType = (entries: ManifestEntry[], wanted: ManifestEntry['type']): ManifestEntry[] =>
  entries.filter(({ type }) => type === wanted);

function omittedIncrements(
  baseSeq: number,
  listed: ManifestEntry[],
  unlisted: ManifestEntry[],
): ManifestEntry[] {
  const increments = ofType(unlisted, 'i');
  // With the AOF switched off, rewrites go on numbering bases, and the next incremental file is number 1 again.
  if (listed.length === 0 && unlisted.length === 1) return increments;
  const hasLeftovers = unlisted.some(({ seq }) => seq < baseSeq);
  const lowest = listed.length === 0 ? baseSeq : Math.min(listed[0].seq, hasLeftovers ? Infinity : baseSeq);
  return increments.filter(({ seq }) => seq >= lowest && !listed.some((entry) => entry.seq === seq));
}

/** One flipped bit turns `type i` into `type h`, and a server deletes history. Real history is never the newest part. */
function newestAsHistory(entries: ManifestEntry[], baseSeq: number): ManifestEntry[] {
  const lowest = Math.max(baseSeq, (ofType(entries, 'i').at(-1)?.seq ?? 0) + 1);
  return ofType(entries, 'h')
    .filter(({ name, seq }) => seq >= lowest && parsePartName(name)?.type === 'i')
    .map((entry) => ({ ...entry, type: 'i' }));
}

export function findOmission(folder: Folder, { entries, unlisted }: MultiPartLayout): Omission | null {
  const hasData = ({ name }: ManifestEntry): boolean => folder.has(name) && holdsData(folder.open(name));
  const [listedBase] = ofType(entries, 'b');
  const listed = ofType(entries, 'i');
  const bases = ofType(unlisted, 'b');
  // A newer base is of another generation of the log, and the manifest may be just what was meant.
  if (listedBase && bases.some(({ seq }) => seq > listedBase.seq)) return null;
  const omittedBase = listedBase ? [] : bases.slice(-1);
  const baseSeq = (listedBase ?? omittedBase.at(0))?.seq ?? 1;
  const mislabelled = newestAsHistory(entries, baseSeq).filter(hasData);
  const increments = [...omittedIncrements(baseSeq, listed, unlisted), ...mislabelled];
  const parts = [...omittedBase, ...increments];
  if (!parts.some(hasData)) return null;

  const numbers = [...listed, ...increments].map(({ seq }) => seq).sort((a, b) => a - b);
  const hasGap = numbers.some((seq, index) => seq !== (baseSeq === 1 ? 1 : numbers[0]) + index);
  // A server that starts with no incremental file in its manifest opens number 1, and writes on.
  const wasRestarted = increments.length > 0 && listed.some((entry) => entry.seq < baseSeq && hasData(entry));
  const isPresumed =
    mislabelled.length > 0 || numbers[0] < baseSeq || (baseSeq > 1 && increments[0]?.seq < listed[0]?.seq);
  if (!listedBase && bases.length > 1) return { parts, isPresumed, doubt: 'several-bases' };
  return { parts, isPresumed, doubt: hasGap ? 'gap' : wasRestarted ? 'order-unknown' : undefined };
}

/** The manifest's entries with the omitted ones in their places. */
export function withOmitted(entries: ManifestEntry[], { parts }: Omission): ManifestEntry[] {
  const loaded = loadedEntries([...entries, ...parts].sort((a, b) => a.seq - b.seq));
  const history = ofType(entries, 'h').filter(({ name }) => !parts.some((part) => part.name === name));
  return loaded.toSpliced(ofType(loaded, 'b').length, 0, ...history);
}
