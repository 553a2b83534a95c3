import { commandName, displayName } from '../../aof/command-names.js';
import { LogCursor } from '../../aof/decode/cursor.js';
import type { DamagedLogRange } from '../../aof/salvage/damage.js';
import { findLogStart } from '../../aof/salvage/resume.js';
import { readRange, sliceOf, type Source } from '../../io/source.js';
import { commandHeadAt, CRLF, isSelect, lengthLineAt } from '../../model/resp.js';

const MOST_HITS = 20;
const LOOK = 2048;

/** A command that a damaged range is known to have held. What was overwritten cannot be named. */
export interface LostCommand {
  command: string;
  db: number;
  key?: Buffer;
}

function damagedCommand(
  source: Source,
  { commandOffset, faultOffset, dbAtEnd: db, expected, end }: DamagedLogRange,
): LostCommand[] {
  const soundEnd = expected === null ? end : faultOffset;
  const bytes = readRange(source, commandOffset, Math.min(soundEnd, commandOffset + LOOK));
  const text = bytes.toString('latin1');
  const head = commandHeadAt(text);
  if (!head || !/^[\w.]+$/.test(head.name) || !text.startsWith(CRLF, head.nameEnd)) return [];
  const line = isSelect(head) ? null : lengthLineAt(text, head.nameEnd + CRLF.length);
  const hasKey = line !== null && text[line.end + line.number] === '\r';
  const key = hasKey ? bytes.subarray(line.end, line.end + line.number) : undefined;
  return [{ command: head.name.toUpperCase(), db, key }];
}

function wholeCommands(source: Source, start: number, end: number, db: number, most: number): LostCommand[] {
  const cursor = new LogCursor(sliceOf(source, 0, end), start, {
    abridge: true,
    allowUnknown: true,
    windowSize: 4096,
  });
  const { command } = cursor;
  const hits: LostCommand[] = [];
  cursor.db = db;
  for (
    let event = cursor.next();
    hits.length < most && (event === 'command' || event === 'annotation');
    event = cursor.next()
  ) {
    if (event !== 'command') continue;
    command.forEachKey((index, written) => {
      if (written)
        hits.push({
          command: displayName(commandName(command)),
          db: cursor.db,
          key: Buffer.from(command.bytes(index)),
        });
    });
  }
  return hits.slice(0, most);
}

/** What can still be read in a damaged range: the command that was hit, and the rest of its transaction. */
export function commandsLostIn(source: Source, range: DamagedLogRange, most = MOST_HITS): LostCommand[] {
  const { start, end, commandOffset, dbAtStart, dbAtEnd, kind, inTransaction } = range;
  if (kind === 'open-transaction' && commandOffset === start)
    return wholeCommands(source, start, end, dbAtStart, most);
  const resumed =
    inTransaction && kind !== 'foreign-data'
      ? findLogStart(sliceOf(source, 0, end), Math.min(end, commandOffset + 1))
      : end;
  return [
    ...wholeCommands(source, start, commandOffset, dbAtStart, most),
    ...damagedCommand(source, range),
    ...wholeCommands(source, resumed, end, dbAtEnd, most),
  ];
}
