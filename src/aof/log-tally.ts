import { COMMANDS } from '../model/command-table.js';
import type { LogCursor } from './decode/cursor.js';
import { commandName } from './command-names.js';

const MOST_NAMES = 1 << 16;
const MOST_FLUSHES = 1000;

export interface CommandPlace {
  file: string;
  offset: number;
}

export interface FlushPlace extends CommandPlace {
  name: string;
  db: number;
  time: number | null;
}

/** The first use of a name, and how often it is used. */
export interface NameUse extends CommandPlace {
  count: number;
  /** Of the first use, the name included. */
  words: number;
}

/** A tally as plain data, as it comes from another thread. */
export type LogCounts = Omit<LogTally, `add${string}` | 'append' | 'byName'>;

/** Counts the commands of a log, or of one part. */
export class LogTally {
  commands = 0;
  readonly byId = new Float64Array(COMMANDS.length);
  /** Commands that are not the server's own, by name. */
  readonly others = new Map<string, NameUse>();
  readonly flushes: FlushPlace[] = [];
  readonly databases = new Set<number>();
  /** Unix seconds. */
  firstTime: number | null = null;
  lastTime: number | null = null;
  /** The offset of the first timestamp or other annotation. Kept only for one part. */
  firstAnnotation: number | null = null;
  /** The first MULTI inside a transaction, or EXEC outside one. */
  irregularTransaction: CommandPlace | null = null;
  /** The first SELECT of something that is no number. */
  unreadableSelect: CommandPlace | null = null;

  addOther(cursor: LogCursor): void {
    const name = commandName(cursor.command);
    const seen = this.others.get(name);
    if (seen) seen.count++;
    else if (this.others.size < MOST_NAMES)
      this.others.set(name, { ...commandPlaceOf(cursor), count: 1, words: cursor.command.count });
  }

  addFlush(cursor: LogCursor): void {
    const { command, db, time } = cursor;
    if (this.flushes.length < MOST_FLUSHES)
      this.flushes.push({ ...commandPlaceOf(cursor), name: commandName(command), db, time });
  }

  addDatabase(db: number): void {
    if (this.databases.size < 1 << 16) this.databases.add(db);
  }

  addAnnotation({ command, decoder: { timestamp } }: LogCursor): void {
    this.firstAnnotation ??= command.offset;
    this.firstTime ??= timestamp;
    this.lastTime = timestamp ?? this.lastTime;
  }

  /** Adds the counts of the commands that come next. */
  append(part: LogCounts): void {
    this.commands += part.commands;
    part.byId.forEach((count, id) => (this.byId[id] += count));
    for (const [name, seen] of part.others) {
      const earlier = this.others.get(name);
      this.others.set(name, earlier ? { ...earlier, count: earlier.count + seen.count } : seen);
    }
    this.flushes.push(...part.flushes.slice(0, MOST_FLUSHES - this.flushes.length));
    for (const db of part.databases) this.addDatabase(db);
    this.firstTime ??= part.firstTime;
    this.lastTime = part.lastTime ?? this.lastTime;
    this.irregularTransaction ??= part.irregularTransaction;
    this.unreadableSelect ??= part.unreadableSelect;
  }

  /** Commonest first. */
  get byName(): [name: string, count: number][] {
    const own = COMMANDS.map(({ name, id }): [string, number] => [name, this.byId[id]]);
    const others = [...this.others].map(([name, { count }]): [string, number] => [name, count]);
    return [...own, ...others].filter(([, count]) => count > 0).sort((a, b) => b[1] - a[1]);
  }
}

export const commandPlaceOf = ({ source, command }: LogCursor): CommandPlace => ({
  file: source.name,
  offset: command.offset,
});
