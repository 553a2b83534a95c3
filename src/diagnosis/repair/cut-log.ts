import { formatManifest, loadedEntries, type ManifestEntry } from '../../aof/manifest.js';
import { cutAt, replacement, type Edit, type Change } from '../../io/edits.js';
import { readRange, type Source } from '../../io/source.js';
import type { LogPosition } from '../../model/command.js';
import type { Input } from '../../input/input.js';

/** Dropping the last lines is a plain cut, which works on a full disk too. */
function manifestEdit(manifest: Source, entries: ManifestEntry[]): Edit {
  const bytes = formatManifest(entries);
  const isCut = readRange(manifest, 0, bytes.length).equals(bytes);
  return isCut ? cutAt(manifest, bytes.length) : replacement(0, manifest.size, bytes);
}

/** The changes that end a log at a position: that part is cut there, and later parts are dropped. */
export function cutLog(input: Input, position: LogPosition): { changes: Change[]; lostBytes: number } {
  const { parts, partNames, layout } = input;
  const changes: Change[] = [];
  const cut = (part: number, offset: number): void => {
    if (offset < parts[part].size)
      changes.push({ kind: 'edit', name: partNames[part], edits: [cutAt(parts[part], offset)] });
  };
  cut(position.part, position.offset);
  if (layout?.manifest) {
    const loaded = loadedEntries(layout.entries);
    const entryOf = (part: number): number => loaded.findIndex(({ name }) => name === partNames[part]);
    // A base keeps an emptied part after it. Given none, a server would append to any stray file of that name.
    const keepsNext = loaded[entryOf(position.part)].type === 'b' && entryOf(position.part + 1) === 1;
    const last = position.part + (keepsNext ? 1 : 0);
    if (keepsNext) cut(last, 0);
    const dropped = new Set(loaded.slice(entryOf(last) + 1));
    const kept = layout.entries.filter((entry) => !dropped.has(entry));
    if (dropped.size > 0)
      changes.push({ kind: 'edit', name: layout.manifestName, edits: [manifestEdit(layout.manifest, kept)] });
    changes.push(...partNames.slice(last + 1).map((name): Change => ({ kind: 'remove', name })));
  }
  const lostBytes = parts.slice(position.part).reduce((sum, { size }) => sum + size, -position.offset);
  return { changes, lostBytes };
}
