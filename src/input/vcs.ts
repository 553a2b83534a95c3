import { readLayout } from '../aof/layout.js';
import type { OpenFile } from '../io/folder.js';
import { withProperties } from '../io/source.js';
import { isVcs } from '../io/wrappers.js';
import type { Candidate } from './candidates.js';

// A server loads a snapshot in Valkey's VCS wrapper as it stands. So unlike gzip, the wrapper does not make a dataset
// an archive: its folder stays on disk, and its other parts can be repaired in place.

/** Where the manifest names no base, a repair may find one among the other files. */
function snapshotNames({ kind, folder, name }: Candidate): string[] {
  if (kind !== 'manifest') return [name];
  const { entries, unlisted } = readLayout(folder, name);
  const base = entries.find(({ type }) => type === 'b');
  return (base ? [base] : unlisted.filter(({ type }) => type === 'b')).map((entry) => entry.name);
}

/** The candidate, with its snapshot opening as its content if that is in the wrapper. */
export async function withVcsOpened(
  candidate: Candidate,
  unpack: (file: OpenFile) => Promise<OpenFile>,
): Promise<Candidate> {
  const { folder } = candidate;
  const contents = new Map<string, OpenFile>();
  for (const name of snapshotNames(candidate).filter((each) => folder.has(each))) {
    const stored = folder.open(name);
    if (!isVcs(stored)) continue;
    contents.set(name, withProperties(await unpack(stored), { stamp: stored.stamp }));
  }
  if (contents.size === 0) return candidate;
  return { ...candidate, folder: { ...folder, open: (name) => contents.get(name) ?? folder.open(name) } };
}
