import { isOversized, LARGEST_MANIFEST, type MultiPartLayout } from '../aof/layout.js';
import { loadedEntries, parseManifest, type ManifestEntry } from '../aof/manifest.js';
import { findOmission, withOmitted } from '../aof/omitted-parts.js';
import type { Folder } from '../io/folder.js';
import { readRange } from '../io/source.js';
import { asPlainBytes } from '../io/text-encoding.js';

/** Why the names of the parts do not settle what a manifest said. */
export type ManifestDoubt =
  | { kind: 'no-base' | 'several-bases' | 'no-increment' | 'gap' | 'order-unknown' }
  | { kind: 'names-absent-part' | 'older-than-base' | 'part-replaced'; name: string };

/** Which parts a multi-part AOF has, and how that is known. */
export interface ManifestDiagnosis {
  /** `mangled`: an editor changed its text. `rebuilt`: the names of the parts leave no doubt. `guessed`: they do. */
  state: 'sound' | 'mangled' | 'rebuilt' | 'guessed';
  entries: ManifestEntry[];
  /** Why a guess is only that. */
  doubt?: ManifestDoubt;
  /** A rebuilt manifest that is right for an unusual history, and so needs a yes. */
  isPresumed?: boolean;
  /** The entries to load that the folder lacks. */
  missing: ManifestEntry[];
  /** Parts whose lines a manifest has lost. They are among the entries. */
  omitted?: ManifestEntry[];
  /** Parts in the folder that are not among the entries. */
  orphans: ManifestEntry[];
}

/** The entries once the byte order mark, blank lines and a lost last line end are put right. */
function tidiedEntries(text: string, { unlisted }: MultiPartLayout): ManifestEntry[] | null {
  const lines = text.split(/\r*\n/).filter((line) => line.trim() !== '');
  const { entries, problem } = parseManifest(
    Buffer.from(lines.map((line) => `${line}\n`).join(''), 'latin1'),
  );
  const last = loadedEntries(entries).at(-1);
  if (problem || !last) return null;
  // A manifest that was cut short reads well too, but then later parts lie unnamed.
  const isCutShort = unlisted.some(({ type, seq }) => type === 'i' && (last.type === 'b' || seq > last.seq));
  return isCutShort ? null : entries;
}

function doubtAbout(
  bases: ManifestEntry[],
  increments: ManifestEntry[],
  mentioned: string[],
): ManifestDoubt | undefined {
  const [base] = bases;
  const [first] = increments;
  const absent = mentioned.find((name) => ![...bases, ...increments].some((part) => part.name === name));
  if (bases.length !== 1) return { kind: bases.length === 0 ? 'no-base' : 'several-bases' };
  if (absent !== undefined) return { kind: 'names-absent-part', name: absent };
  if (increments.length === 0) return { kind: 'no-increment' };
  if (increments.some(({ seq }, index) => seq !== first.seq + index) || (base.seq === 1 && first.seq > 1)) {
    return { kind: 'gap' };
  }
  if (increments.length > 1 && first.seq < base.seq) return { kind: 'older-than-base', name: first.name };
  return undefined;
}

/** Each rewrite opens a new incremental file, so those numbered below the newest base are already in it. */
function newestParts(parts: ManifestEntry[]): ManifestEntry[] {
  const sorted = parts.toSorted((a, b) => a.seq - b.seq);
  const base = sorted.findLast(({ type }) => type === 'b');
  return [
    ...(base ? [base] : []),
    ...sorted.filter(({ type, seq }) => type === 'i' && seq >= (base?.seq ?? 0)),
  ];
}

type Entries = Omit<ManifestDiagnosis, 'missing' | 'orphans'>;

function guessEntries(text: string, { unlisted }: MultiPartLayout): Entries {
  const lines = [...text.matchAll(/^file ([\w.-]+) seq \d+ type ([bih])\b/gm)];
  const isHistory = ({ name }: ManifestEntry): boolean =>
    lines.some((line) => line[1] === name && line[2] === 'h');
  const parts = unlisted.filter((part) => !isHistory(part));
  // Left unnamed, such a part would look like one whose line was lost.
  const history = unlisted.filter(isHistory).map((part): ManifestEntry => ({ ...part, type: 'h' }));
  const bases = parts.filter(({ type }) => type === 'b');
  const increments = parts.filter(({ type }) => type === 'i');
  const doubt = doubtAbout(
    bases,
    increments,
    lines.flatMap(([, name, type]) => (type === 'h' ? [] : name)),
  );
  if (doubt) return { state: 'guessed', entries: [...history, ...newestParts(parts)], doubt };
  return {
    state: 'rebuilt',
    entries: [...bases, ...history, ...increments],
    isPresumed: increments[0].seq < bases[0].seq,
  };
}

/** A copy made during a rewrite, or one wrong letter, leaves the data under a name that the manifest lacks. */
function listedEntries({ entries, missing, unlisted }: MultiPartLayout): Entries {
  const canReplace = (lost: ManifestEntry, { type, seq }: ManifestEntry): boolean =>
    type === lost.type && (seq === lost.seq || (type === 'b' && seq > lost.seq));
  const lost = missing.find((entry) => unlisted.some((other) => canReplace(entry, other)));
  if (!lost) return { state: 'sound', entries };
  const doubt: ManifestDoubt = { kind: 'part-replaced', name: lost.name };
  const renamed = loadedEntries(entries).map((entry) =>
    missing.includes(entry) ? (unlisted.findLast((other) => canReplace(entry, other)) ?? entry) : entry,
  );
  const hasNewerBase = renamed[0].seq > loadedEntries(entries)[0].seq;
  return {
    state: 'guessed',
    entries: hasNewerBase ? newestParts([...new Set([...renamed, ...unlisted])]) : renamed,
    doubt,
  };
}

const unnamedBy = (entries: ManifestEntry[], { unlisted }: MultiPartLayout): ManifestEntry[] =>
  unlisted.filter(({ name }) => !entries.some((entry) => entry.name === name));

function completedEntries(folder: Folder, layout: MultiPartLayout): Entries {
  const listed = listedEntries(layout);
  const omission = listed.state === 'sound' ? findOmission(folder, layout) : null;
  if (!omission) return listed;
  const { parts, isPresumed, doubt } = omission;
  const found = { entries: withOmitted(layout.entries, omission), omitted: parts, isPresumed };
  return doubt ? { ...found, state: 'guessed', doubt: { kind: doubt } } : { ...found, state: 'rebuilt' };
}

function recoveredEntries(folder: Folder, layout: MultiPartLayout): Entries {
  const { manifest } = layout;
  // A server may well load it, so what takes its place needs a yes.
  if (manifest && isOversized(manifest)) return { ...guessEntries('', layout), isPresumed: true };
  const text = manifest ? asPlainBytes(readRange(manifest, 0, LARGEST_MANIFEST)).toString('latin1') : '';
  const tidied = tidiedEntries(text, layout);
  const isWhole =
    tidied && !findOmission(folder, { ...layout, entries: tidied, unlisted: unnamedBy(tidied, layout) });
  return isWhole ? { state: 'mangled', entries: tidied } : guessEntries(text, layout);
}

export function diagnoseManifest(folder: Folder, layout: MultiPartLayout): ManifestDiagnosis {
  const found = layout.problem ? recoveredEntries(folder, layout) : completedEntries(folder, layout);
  return {
    ...found,
    missing: loadedEntries(found.entries).filter(({ name }) => !folder.has(name)),
    orphans: unnamedBy(found.entries, layout),
  };
}
