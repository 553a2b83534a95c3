import { commandName, displayName } from '../../aof/command-names.js';
import type { LogCursor } from '../../aof/decode/cursor.js';
import { walkLog } from '../../aof/decode/walk.js';
import type { Source } from '../../io/source.js';
import { Failure, type FindingDetails } from '../../model/finding.js';
import { optionsIn } from '../../model/releases/options.js';
import { Span } from '../../model/span.js';
import { forEachPlacedKey, isFlush, sortsByPattern } from '../../replay/command-keys.js';
import { hitsDatabase, type Flush } from './flushes.js';
import { KeyMarks, Mark } from './key-marks.js';

const MOST_NAMES = 10;

/** What the commands after a flush do in the databases that it emptied. */
export interface LaterCommands {
  marks: KeyMarks;
  /** The first command that would reach restored keys without naming them. */
  reachesUnnamedKeys: string | null;
  /** A few of the commands that are not the server's own, or that have an unknown option. */
  foreignNames: Set<string>;
}

export function cannotKeepLaterWrites(why: string, details: FindingDetails = {}): Failure {
  return new Failure('command-unsupported', `The later writes cannot be kept: ${why}.`, {
    ...details,
    remedy: { kind: 'cut-before-flush' },
  });
}

function reachesUnnamedKeys({ command, db }: LogCursor, flush: Flush): boolean {
  const { name, role } = command.spec ?? {};
  if (name === 'swapdb') return [1, 2].some((index) => hitsDatabase(flush, command.natural(index)));
  if (name === 'sort') return hitsDatabase(flush, db) && sortsByPattern(command);
  return role === 'sweep' || (isFlush(command) && (name === 'flushall' || hitsDatabase(flush, db)));
}

/** `starts` says where the commands of each part begin. */
export function readLaterCommands(parts: Source[], starts: number[], flush: Flush): LaterCommands {
  const later: LaterCommands = { marks: new KeyMarks(), reachesUnnamedKeys: null, foreignNames: new Set() };
  const span = new Span();
  const readSnapshot = (_: Source, part: number): number => starts[flush.part + part];
  walkLog(parts.slice(flush.part), { allowUnknown: true, readSnapshot }, (cursor, part) => {
    const { command } = cursor;
    if (part === 0 && command.offset <= flush.offset) return;
    if (command.spec?.role === 'script') {
      const details = { file: cursor.source.name, offset: command.offset };
      throw cannotKeepLaterWrites('a script ran after the flush, and may have used any key', details);
    }
    const isForeign = !command.spec || optionsIn(command).some(({ option }) => !option);
    if (isForeign && later.foreignNames.size < MOST_NAMES)
      later.foreignNames.add(displayName(commandName(command)));
    if (later.reachesUnnamedKeys === null && reachesUnnamedKeys(cursor, flush)) {
      later.reachesUnnamedKeys = displayName(commandName(command));
    }
    forEachPlacedKey(cursor, (db, index, written) => {
      if (hitsDatabase(flush, db))
        later.marks.add(db, command.span(index, span), written ? Mark.writtenLater : Mark.readLater);
    });
  });
  return later;
}
