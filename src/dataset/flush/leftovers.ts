import { join } from 'node:path';
import { parsePartName } from '../../aof/layout.js';
import { LogTally } from '../../aof/log-tally.js';
import { findLogDamage } from '../../aof/salvage/damage.js';
import { unlessSystemError } from '../../io/disk.js';
import { diskFolder, Resources, type Folder } from '../../io/folder.js';
import { withFile, type Source } from '../../io/source.js';
import { isWhole, scanSnapshot, snapshotVersion } from '../../rdb/check/scan.js';
import type { Input } from '../../input/input.js';
import { kindOfContent } from '../../input/sniff.js';

const MOST_READ = 50;

/** A file near a log that may still hold what a flush destroyed. */
export interface Leftover {
  file: string;
  kind: 'old-part' | 'temporary' | 'snapshot' | 'log' | 'archive';
  /** The file's size. */
  bytes: number;
  /** Of its snapshot, as far as that can be read. */
  keys: number | null;
  /** Unix seconds. */
  savedAt: number | null;
  commands: number;
  flushes: number;
  damaged: boolean;
}

function readLeftover(source: Source, name: string, isOldPart: boolean): Leftover | null {
  const content = kindOfContent(source);
  if (content === 'unknown' || content === 'manifest') return null;
  const kind = isOldPart ? 'old-part' : name.startsWith('temp-') ? 'temporary' : content;
  const facts = { keys: null, savedAt: null, commands: 0, flushes: 0, damaged: false };
  const found: Leftover = { file: source.name, kind, bytes: source.size, ...facts };
  if (content === 'archive') return found;
  const version = snapshotVersion(source);
  const snapshot = version === null ? null : scanSnapshot(source, version);
  const tally = new LogTally();
  const start = snapshot ? (snapshot.end ?? source.size) : 0;
  const damagedRanges =
    content === 'log' ? findLogDamage(source, start, tally, { allowUnknown: true }).rangeCount : 0;
  return {
    ...found,
    keys: snapshot && snapshot.tally.keys,
    savedAt: Number(snapshot?.aux.get('ctime')) || null,
    commands: tally.commands,
    flushes: tally.flushes.length,
    damaged: damagedRanges > 0 || (snapshot !== null && !isWhole(snapshot)),
  };
}

/** Looks beside the log and, for a multi-part AOF, in the data folder above. */
export function findLeftovers({ folder, layout, partNames, config }: Input): Leftover[] {
  if (!folder.onDisk) return [];
  const folders: Folder[] = layout
    ? [folder, diskFolder(join(folder.path, '..'), new Resources())]
    : [folder];
  const found: Leftover[] = [];
  for (const each of folders) {
    for (const name of unlessSystemError(() => each.list().files, [])) {
      const isOwn = name.startsWith('.') || (each === folder && partNames.includes(name));
      if (isOwn || found.length === MOST_READ) continue;
      const look = (source: Source): Leftover | null =>
        readLeftover({ ...source, renames: config.renames }, name, parsePartName(name) !== null);
      const leftover = unlessSystemError(() => withFile(join(each.path, name), look), null);
      if (leftover) found.push(leftover);
    }
  }
  return found;
}

export const mayHelp = ({ kind, keys, commands, damaged }: Leftover): boolean =>
  kind === 'archive' || damaged || Number(keys) + commands > 0;

/**
 * An old base and the old increments, one after another, are a log as servers before 7.0 wrote it. Returns their
 * files in that order, if they are of one log and hold a flush.
 */
export function oldPartsInOrder(leftovers: Leftover[]): string[] {
  const parts = leftovers
    .flatMap((leftover) => {
      const part = leftover.kind === 'old-part' ? parsePartName(leftover.file) : null;
      return part ? [{ ...leftover, ...part }] : [];
    })
    .sort((a, b) => a.seq - b.seq);
  const bases = parts.filter(({ type }) => type === 'b');
  const isOneLog = bases.length <= 1 && new Set(parts.map(({ prefix }) => prefix)).size === 1;
  if (!isOneLog || !parts.some(({ flushes }) => flushes > 0)) return [];
  return [...bases, ...parts.filter(({ type }) => type === 'i')].map(({ file }) => file);
}
