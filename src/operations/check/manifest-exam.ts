import { LARGEST_MANIFEST, type MultiPartLayout } from '../../aof/layout.js';
import { loadedEntries, parseManifest, type ManifestEntry } from '../../aof/manifest.js';
import type { Folder } from '../../io/folder.js';
import { readRange } from '../../io/source.js';
import { asPlainBytes } from '../../io/text-encoding.js';

/** Which parts a multi-part AOF has, and how that is known. */
export interface ManifestExam {
  /** `mangled`: an editor changed its text. `rebuilt`: the names of the parts leave no doubt. `guessed`: they do. */
  state: 'sound' | 'mangled' | 'rebuilt' | 'guessed';
  entries: ManifestEntry[];
  /** Why a guess is only that. */
  doubt?: string;
  /** The entries to load that the folder lacks. */
  missing: ManifestEntry[];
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
): string | undefined {
  const [base] = bases;
  const [first] = increments;
  const absent = mentioned.find((name) => ![...bases, ...increments].some((part) => part.name === name));
  if (bases.length !== 1)
    return bases.length === 0 ? 'there is no base file' : 'there is more than one base file';
  if (absent !== undefined) return `what is left of it names ${absent}, which is not among the parts`;
  if (increments.length === 0)
    return 'there is no incremental file, and a server with its AOF on always has one';
  if (increments.some(({ seq }, index) => seq !== first.seq + index) || (base.seq === 1 && first.seq > 1)) {
    return 'the numbers of the incremental files have a gap';
  }
  if (increments.length > 1 && first.seq < base.seq) return `${first.name} may be older than the base`;
  return undefined;
}

function guessEntries(
  text: string,
  { unlisted }: MultiPartLayout,
): Pick<ManifestExam, 'state' | 'entries' | 'doubt'> {
  const bases = unlisted.filter(({ type }) => type === 'b');
  const increments = unlisted.filter(({ type }) => type === 'i');
  const mentioned = [...text.matchAll(/^file ([\w.-]+) seq \d+ type [bi]\b/gm)].map(([, name]) => name);
  const doubt = doubtAbout(bases, increments, mentioned);
  if (!doubt) return { state: 'rebuilt', entries: [...bases, ...increments] };
  // Each rewrite opens a new incremental file, so those numbered below the base are already in it.
  const base = bases.slice(-1);
  const later = increments.filter(({ seq }) => seq >= (base[0]?.seq ?? 0));
  return {
    state: 'guessed',
    entries: [...base, ...(later.length > 0 ? later : increments.slice(-1))],
    doubt,
  };
}

export function examineManifest(folder: Folder, layout: MultiPartLayout): ManifestExam {
  const { manifest, problem, entries, missing, unlisted } = layout;
  if (!problem) return { state: 'sound', entries, missing, orphans: unlisted };
  const text = manifest ? asPlainBytes(readRange(manifest, 0, LARGEST_MANIFEST)).toString('latin1') : '';
  const tidied = tidiedEntries(text, layout);
  const found = tidied ? { state: 'mangled' as const, entries: tidied } : guessEntries(text, layout);
  return {
    ...found,
    missing: loadedEntries(found.entries).filter(({ name }) => !folder.has(name)),
    orphans: unlisted.filter(({ name }) => !found.entries.some((entry) => entry.name === name)),
  };
}
