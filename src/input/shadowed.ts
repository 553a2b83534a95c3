import { basename, dirname, join, resolve } from 'node:path';
import { walkLog } from '../aof/decode/walk.js';
import { manifestNameFor } from '../aof/layout.js';
import { findOmission } from '../aof/omitted-parts.js';
import { unlessSystemError } from '../io/disk.js';
import { diskFolder, type OpenFile, type Resources } from '../io/folder.js';
import { trailingZerosStart, unlessPassed, type Source } from '../io/source.js';
import { Failure, finding, type Finding } from '../model/finding.js';
import { formatTime, plural, quoted } from '../model/text.js';
import { leadingAux, snapshotVersion } from '../rdb/check/scan.js';
import { readWholeSnapshot } from '../rdb/check/whole.js';
import { pathOf, type Candidate } from './candidates.js';
import { dataFolderOf } from './choose.js';
import type { Input } from './opened.js';
import { KeySample } from './key-sample.js';

// A server with "appendonly yes" never reads its snapshot, and overwrites it at the next save. That is harmless
// while both come from one history. File times cannot tell: a copy resets them, and every clean shutdown leaves a
// snapshot that is newer than the log. So we take a sample of the snapshot's keys, and look for them in the log.

const DAY = 86_400_000;
/** Beyond this size, a log is not read a second time if its times already look right. */
const LARGE_LOG = 64 << 20;
const LONGEST_SAVE = 600_000;
/** Like a script, these commands of RediSearch 1 make keys that the log does not name. */
const INDEXES_DOCUMENT = /^ft\.(safe)?add(hash)?$/;
const TORN_END = 4096;

/** Unix milliseconds; null if the file holds no snapshot, or the snapshot no time. */
function savedAt(source: Source): number | null {
  const version = snapshotVersion(source);
  const seconds = version === null ? NaN : Number(leadingAux(source, version).get('ctime'));
  return Number.isFinite(seconds) ? 1000 * seconds : null;
}

/** The snapshot of the server whose log this is. `inside` is what the log's archive held. */
export function snapshotBeside(log: Input, inside: Candidate[], resources: Resources): OpenFile | null {
  const { folder, layout, partNames, config } = log;
  const { dbfilename, appendfilename } = config.settings;
  const name = layout?.manifestName ?? partNames[0];
  if (name !== (layout ? manifestNameFor(appendfilename) : appendfilename)) return null;
  if (!folder.onDisk) {
    const home = dataFolderOf({ kind: layout ? 'manifest' : 'log', folder, name });
    const found = inside.find(
      (each) => each.kind === 'snapshot' && resolve(pathOf(each)) === join(home, dbfilename),
    );
    return found?.folder.open(found.name) ?? null;
  }
  // A copy of the log's folder elsewhere has no snapshot of its own.
  if (layout && basename(resolve(folder.path)) !== config.settings.appenddirname) return null;
  const home = layout ? diskFolder(join(folder.path, '..'), resources) : folder;
  return unlessSystemError(() => (home.has(dbfilename) ? home.open(dbfilename) : null), null);
}

/** Shows the sample all that the log holds. Returns the keys in its base, or null if the log cannot be read through. */
function searchLog({ folder, parts, layout }: Input, sample: KeySample): number | null {
  if (layout && (layout.problem || layout.missing.length > 0 || findOmission(folder, layout))) return null;
  let keysInBase = 0;
  const readSnapshot = (source: Source): number => {
    const { tally, end } = readWholeSnapshot(source, { sink: sample.baseSink(), trusted: true });
    keysInBase += tally.keys;
    return end;
  };
  let madeUnnamedKeys = false;
  try {
    walkLog(parts, { allowUnknown: true, abridge: true, readSnapshot }, ({ command }) => {
      madeUnnamedKeys = command.spec
        ? command.spec.role === 'script'
        : INDEXES_DOCUMENT.test(command.word(0));
      sample.see(command);
      return !madeUnnamedKeys && !sample.isAccountedFor;
    });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    // Little can lie after damage at the very end, as a crash leaves it.
    const { file, offset = 0 } = error.findings[0];
    const last = parts[parts.length - 1];
    if (file !== last.name || offset < trailingZerosStart(last) - TORN_END) return null;
  }
  return madeUnnamedKeys ? null : keysInBase;
}

function evidenceAgainst(log: Input, snapshot: OpenFile): string | null {
  const saved = savedAt(snapshot) ?? snapshot.modifiedAt ?? 0;
  const baseSaved = savedAt(log.parts[0]);
  const rewritten = baseSaved ?? log.parts[0].modifiedAt ?? Infinity;
  const lastWrite = Math.max(...log.parts.map(({ modifiedAt }) => modifiedAt ?? Infinity));
  const keepsTimes = Math.abs((snapshot.modifiedAt ?? 0) - saved) < LONGEST_SAVE;
  const size = log.parts.reduce((sum, part) => sum + part.size, 0);
  if (size > LARGE_LOG && keepsTimes && rewritten < saved && saved < lastWrite + LONGEST_SAVE) return null;

  const sample = KeySample.of(snapshot, Date.now());
  const keysInBase = sample.size > 0 ? searchLog(log, sample) : null;
  if (keysInBase === null) return null;
  const { unnamed, differing, computed } = sample.verdicts();
  // A rewrite forgets what was deleted or changed before it, so an older snapshot may hold some of that.
  const mayBeForgotten = saved <= rewritten && (baseSaved === null || keysInBase > 0);
  const among = sample.isWhole
    ? `of its ${plural(sample.size, 'key')}`
    : `of a sample of ${sample.size} of its keys`;
  if (unnamed.length > (mayBeForgotten ? sample.size / 2 : 0))
    return `holds data that the AOF lacks: ${unnamed.length} ${among}, such as ${quoted(unnamed[0])}`;
  if (differing.length > 0 && !mayBeForgotten)
    return `holds values that the AOF never had: in ${differing.length} ${among}, such as ${quoted(differing[0])}`;
  return computed > 0 && saved > lastWrite + DAY
    ? `was saved at ${formatTime(saved)}, long after the last write to the AOF at ${formatTime(Math.floor(lastWrite / 1000) * 1000)}`
    : null;
}

/** Warns if the input is a server's log, and its snapshot holds what the log does not. `inside` is what its archive held. */
export function shadowedSnapshot(input: Input, inside: Candidate[], resources: Resources): Finding[] {
  const snapshot = input.kind === 'log' && input.parts.length > 0 && snapshotBeside(input, inside, resources);
  const evidence = snapshot && unlessPassed(() => evidenceAgainst(input, snapshot), null);
  if (!snapshot || !evidence) return [];
  const message = `The AOF was taken, but ${snapshot.name} ${evidence}. A server with "appendonly yes" ignores that snapshot, and overwrites it at its next save.`;
  const folder = input.folder.onDisk ? dirname(snapshot.name) : null;
  return [
    finding('snapshot-shadowed', message, { file: snapshot.name, remedy: { kind: 'keep-snapshot', folder } }),
  ];
}
