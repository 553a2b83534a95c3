import { writeCommand } from '../../aof/write/encoder.js';
import type { Spool } from '../../io/disk.js';
import { cutAt, type Edit, type Change } from '../../io/edits.js';
import { sliceOf, type Source } from '../../io/source.js';
import { pour, type Content, type Writer } from '../../io/writer.js';
import type { KeyInfo } from '../../model/dataset.js';
import { parseTarget } from '../../model/target.js';
import type { Replayed, WriterGuesses } from '../../replay/api.js';
import type { Input } from '../../input/input.js';
import type { Losses } from '../losses.js';
import { countKeys, forEachKeyOf, partsAfter, replayLog, unlessBeyondUs, type Log } from './destroyed.js';
import { hitsDatabase, type Flush, type FlushScan } from './flushes.js';
import { Mark, type KeyMarks } from './key-marks.js';
import { cannotKeepLaterWrites, readLaterCommands } from './later-commands.js';
import { writeRenamed } from './renamed.js';
import { writeRestoringCommands } from './restore.js';

// How a flush is undone while the writes after it are kept. A key that a later command wrote or deleted must end up
// as it is at the end of the log. Every other key that the flush destroyed must come back.
// 1. Read the later commands, and mark each key that they write or read (later-commands.ts).
// 2. Replay the whole log, and mark the keys that exist at its end. Replay it up to the flush, to find the keys that
//    were destroyed.
// 3. Replace the flush by a DEL of each destroyed key that is written later. Every later command then finds what it
//    found the first time: after `SET a 1, SET b 2, FLUSHALL, INCR a`, the flush becomes `DEL a`.
// 4. That fails if a later command reads a key that would now be there, or reaches keys without naming them, as
//    SWAPDB does. Then the flush stays, and commands at the end of the log make the keys again (restore.ts).

const MOST_LISTED = 1000;
const HAS_LATER_STATE = Mark.writtenLater | Mark.thereAtEnd;
const OLDEST_MULTI_PART = 'redis-7.0';

/** What becomes of the keys that a flush destroyed. */
export interface KeyFates {
  destroyed: number;
  restored: number;
  /** Of the restored keys. A server drops them as it starts. */
  expiredSince: number;
  /** They exist again at the end of the log, and keep that value. */
  onBothSides: number;
  /** A later command wrote or deleted them, and they are gone at the end of the log. */
  deletedLater: number;
  /** The first of those on both sides. */
  listed: { db: number; name: Buffer }[];
}

export type AppendReason = { kind: 'reads-restored-key' } | { kind: 'reaches-unnamed-keys'; command: string };

/** A plan that brings a flush's keys back and keeps the writes after it. */
export interface Merge {
  /** Why the flush stays and the keys are appended; null if it is replaced. */
  appendsBecause: AppendReason | null;
  changes: Change[];
  /** The bytes of a torn end. */
  tornBytes: number;
  /** Null if the log cannot be replayed. */
  fates: KeyFates | null;
  keysAfterwards: number | null;
  /** Those that the appended commands rest on. */
  guesses: WriterGuesses | null;
  /** What the appended commands cannot say; null if there are none. A plan with a serious loss must be refused. */
  losses: Losses | null;
}

export const countAllKeys = (log: Log): number | null => unlessBeyondUs(() => countKeys(replayLog(log)));

/** Marks the keys at the end of the log, and returns how many there are. */
function markEnd({ parts, writer }: Log, flush: Flush, marks: KeyMarks): number {
  return countKeys(
    replayLog({ parts: flush.command === 'FLUSHALL' ? partsAfter(parts, flush) : parts, writer }),
    ({ db, name }) => {
      if (hitsDatabase(flush, db)) marks.add(db, name, Mark.thereAtEnd);
      return true;
    },
  );
}

/** Marks the destroyed keys that later commands know of. */
function markDestroyed(before: Replayed, flush: Flush, marks: KeyMarks): KeyFates {
  const fates: KeyFates = {
    destroyed: 0,
    restored: 0,
    expiredSince: 0,
    onBothSides: 0,
    deletedLater: 0,
    listed: [],
  };
  const now = Date.now();
  forEachKeyOf(before, ({ db, name, expiresAt }) => {
    if (!hitsDatabase(flush, db)) return;
    fates.destroyed++;
    const known = marks.get(db, name);
    if (known) marks.add(db, name, Mark.destroyed);
    if (known & Mark.thereAtEnd) {
      if (fates.onBothSides++ < MOST_LISTED) fates.listed.push({ db, name: name.copy() });
    } else if (known & Mark.writtenLater) fates.deletedLater++;
    else {
      fates.restored++;
      if (expiresAt !== null && expiresAt < now) fates.expiredSince++;
    }
  });
  return fates;
}

/** Without the flush, a later command would find a key where it had found none. */
function readsRestoredKey(marks: KeyMarks, mayBeDestroyed: (marks: number) => boolean): boolean {
  let found = false;
  marks.forEach((_db, _name, known) => {
    found ||= (known & (Mark.readLater | Mark.writtenLater)) === Mark.readLater && mayBeDestroyed(known);
  });
  return found;
}

function writeDeletions(
  out: Writer,
  flush: Flush,
  marks: KeyMarks,
  mayBeDestroyed: (marks: number) => boolean,
): void {
  let selected = flush.db;
  marks.forEach((db, name, known) => {
    if (!(known & Mark.writtenLater) || !mayBeDestroyed(known)) return;
    if (db !== selected) writeCommand(out, ['SELECT', (selected = db)]);
    writeCommand(out, ['DEL', name.view()]);
  });
  if (selected !== flush.db) writeCommand(out, ['SELECT', flush.db]);
}

function spoolContent(spool: Spool, content: Content): Source {
  const start = spool.size;
  pour(content, (chunk) => spool.append(chunk));
  return sliceOf(spool.source('new commands'), start, spool.size - start);
}

/** The log must be whole but for a torn end. `spool` takes the new commands. */
export function planMerge(input: Input, { starts, damage }: FlushScan, flush: Flush, spool: Spool): Merge {
  const last = input.parts.length - 1;
  const tail = cutAt(input.parts[last], damage?.offset ?? input.parts[last].size);
  const parts = [...input.parts.slice(0, last), sliceOf(input.parts[last], 0, tail.offset)];
  const { marks, reachesUnnamedKeys, foreignNames } = readLaterCommands(parts, starts, flush);
  const log = { parts, writer: input.writer };
  const keysAtEnd = unlessBeyondUs(() => markEnd(log, flush, marks));
  if (keysAtEnd === null && foreignNames.size > 0) {
    throw cannotKeepLaterWrites(
      `kvtool does not know which keys are used by ${[...foreignNames].join(', ')}`,
    );
  }
  const before = unlessBeyondUs(() => {
    const dataset = replayLog(log, flush);
    return { dataset, fates: markDestroyed(dataset, flush, marks) };
  });
  const mayBeDestroyed = (known: number): boolean => !before || (known & Mark.destroyed) !== 0;
  const appendsBecause: AppendReason | null = reachesUnnamedKeys
    ? { kind: 'reaches-unnamed-keys', command: reachesUnnamedKeys }
    : readsRestoredKey(marks, mayBeDestroyed)
      ? { kind: 'reads-restored-key' }
      : null;
  const replayed = keysAtEnd === null ? null : before;
  const spooled = (content: Content): Source => {
    const { renames } = input.config;
    const commands = spoolContent(spool, content);
    return renames.length === 0
      ? commands
      : spoolContent(spool, (out) => writeRenamed(out, commands, renames));
  };

  const edits = parts.map((): Edit[] => []);
  let losses: Losses | null = null;
  if (appendsBecause === null) {
    const insert = spooled((out) => writeDeletions(out, flush, marks, mayBeDestroyed));
    edits[flush.part].push({ offset: flush.offset, length: flush.endOffset - flush.offset, insert });
  } else if (replayed) {
    const { dataset } = replayed;
    const isRestored = ({ db, name }: KeyInfo): boolean =>
      hitsDatabase(flush, db) && !(marks.get(db, name) & HAS_LATER_STATE);
    const writer = dataset.writer ?? (input.layout && parseTarget(OLDEST_MULTI_PART));
    tail.insert = spooled((out) => void (losses = writeRestoringCommands(out, dataset, isRestored, writer)));
  } else
    throw cannotKeepLaterWrites(
      `a later ${reachesUnnamedKeys ?? 'command'} would find the restored keys, and kvtool cannot replay this log to work around that`,
    );
  if (replayed?.fates.restored === 0) edits[flush.part] = [];
  if (tail.length > 0 || tail.insert?.size) edits[last].push(tail);
  return {
    appendsBecause,
    changes: edits.flatMap((list, part): Change[] =>
      list.length > 0 ? [{ kind: 'edit', name: input.partNames[part], edits: list }] : [],
    ),
    tornBytes: tail.length,
    fates: replayed?.fates ?? null,
    keysAfterwards: replayed && Number(keysAtEnd) + replayed.fates.restored,
    guesses: appendsBecause && replayed ? replayed.dataset.guesses : null,
    losses,
  };
}
