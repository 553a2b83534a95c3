import type { Folder, OpenFile } from '../io/folder.js';
import { extentOf, readRange, type Source } from '../io/source.js';
import { formatSize } from '../model/text.js';
import { loadedEntries, parseManifest, type ManifestEntry, type ManifestProblem } from './manifest.js';

export const LARGEST_MANIFEST = 16 << 20;
const PART_NAME = /^(.+)\.(\d+)\.(base\.(?:rdb|aof)|incr\.aof)$/s;

/** What a server's name for a part says: `appendonly.aof.3.incr.aof`. */
export function parsePartName(name: string): (ManifestEntry & { prefix: string }) | null {
  const [, prefix, seq, kind] = PART_NAME.exec(name) ?? [];
  return prefix ? { prefix, name, seq: Number(seq), type: kind === 'incr.aof' ? 'i' : 'b', extra: [] } : null;
}

export const manifestNameFor = (prefix: string): string => `${prefix}.manifest`;

export const isOversized = (manifest: Source): boolean =>
  extentOf(manifest, 0, LARGEST_MANIFEST + 1) > LARGEST_MANIFEST;

/** A manifest that is too large to be a server's is refused unread. */
export const readManifest = (file: Source): ReturnType<typeof parseManifest> =>
  isOversized(file)
    ? {
        entries: [],
        problem: { line: 0, offset: 0, reason: `it is larger than ${formatSize(LARGEST_MANIFEST)}` },
      }
    : parseManifest(readRange(file, 0, LARGEST_MANIFEST));

/** A multi-part AOF as it lies in its folder. */
export interface MultiPartLayout {
  manifestName: string;
  /** Null if it is lost. */
  manifest: OpenFile | null;
  entries: ManifestEntry[];
  problem: ManifestProblem | undefined;
  /** Parts that the manifest wants loaded, but the folder lacks. */
  missing: ManifestEntry[];
  /** Files named like its parts that the manifest does not name. */
  unlisted: ManifestEntry[];
}

export function readLayout(folder: Folder, manifestName: string): MultiPartLayout {
  const manifest = folder.has(manifestName) ? folder.open(manifestName) : null;
  const parsed = manifest
    ? readManifest(manifest)
    : { entries: [], problem: { line: 0, offset: 0, reason: 'it is missing' } };
  const namesNothing = loadedEntries(parsed.entries).length === 0;
  const problem =
    parsed.problem ?? (namesNothing ? { line: 0, offset: 0, reason: 'it names no part' } : undefined);
  const entries = problem ? [] : parsed.entries;
  const prefix = manifestName.replace(/\.manifest$/, '');
  const listed = new Set(entries.map(({ name }) => name));
  const unlisted = folder.list().files.flatMap((name): ManifestEntry[] => {
    // A log from before Redis 7.0 becomes the base under its old name.
    if (name === prefix && name !== manifestName) return [{ name, seq: 1, type: 'b', extra: [] }];
    const part = parsePartName(name);
    return part?.prefix === prefix ? [{ name, seq: part.seq, type: part.type, extra: [] }] : [];
  });
  return {
    manifestName,
    manifest,
    entries,
    problem,
    missing: loadedEntries(entries).filter(({ name }) => !folder.has(name)),
    unlisted: unlisted
      .filter(({ name }) => !listed.has(name) && folder.has(name))
      .sort((a, b) => a.seq - b.seq),
  };
}
