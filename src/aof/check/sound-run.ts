import { readRange, type Source } from '../../io/source.js';
import type { Server } from '../../model/releases/server.js';
import { LARGEST_DB } from '../../rdb/format.js';
import { LogCursor, NO_TRANSACTION, type CursorOptions } from '../decode/cursor.js';
import { LogTally, type LogCounts } from '../log-tally.js';
import { LogObstacles } from '../obstacles.js';

const LONGEST_SEARCH = 1 << 16;
const MOST_TRIES = 64;
/** How far past the end of its block a transaction is followed. */
const LONGEST_OVERHANG = 1 << 20;

export interface RunOptions extends Pick<CursorOptions, 'refusedCommands'> {
  server: Server;
}

/** Whole commands and whole transactions that give no reason for a finding of their own. Plain data. */
export interface SoundRun {
  start: number;
  end: number;
  counts: LogCounts;
  /** By its last SELECT; null if it has none. */
  db: number | null;
}

/** Reads blocks in the middle of a log, ahead of the check. Anything unusual it leaves to the check. */
export class RunFinder {
  private readonly cursor: LogCursor;
  private obstacles: LogObstacles;

  constructor(
    private readonly source: Source,
    private readonly options: RunOptions,
  ) {
    const { refusedCommands, server } = options;
    this.cursor = new LogCursor(source, 0, { abridge: true, allowUnknown: true, refusedCommands });
    this.obstacles = new LogObstacles(server);
  }

  /** The run that begins between `from` and `to`, and goes on to the first boundary from `to` on. */
  runIn(from: number, to: number): SoundRun | undefined {
    const { command, decoder } = this.cursor;
    for (let [tries, at] = [0, from]; tries < MOST_TRIES; tries++, at = command.offset + 1) {
      const found = readRange(this.source, at - 1, Math.min(to, at + LONGEST_SEARCH)).indexOf('\n*');
      if (found < 0) return undefined;
      const run = this.read(at + found, to);
      const isRemarkable = decoder.wrongLineEnds.splice(0).length + this.obstacles.found.length > 0;
      if (isRemarkable) this.obstacles = new LogObstacles(this.options.server);
      if (run) return isRemarkable ? undefined : run;
    }
    return undefined;
  }

  /** Undefined if it meets something unusual, at which the cursor then stands. */
  private read(start: number, to: number): SoundRun | undefined {
    const { cursor } = this;
    const { command, decoder } = cursor;
    const { check, isRoutine } = this.obstacles;
    const tally = new LogTally();
    const run: SoundRun = { start, end: start, counts: tally, db: null };
    decoder.reader.seek(start);
    cursor.transactionStart = NO_TRANSACTION;
    for (let end = start, isOpen = false; end < to || isOpen; run.end = end = decoder.reader.offset) {
      const event = cursor.next();
      if (event === 'end' && !isOpen) break;
      if (event === 'annotation') {
        tally.addAnnotation(cursor);
        continue;
      }
      if (event !== 'command' || end > to + LONGEST_OVERHANG) return undefined;
      const { spec } = command;
      if (spec === undefined) tally.addOther(cursor);
      else tally.byId[spec.id]++;
      tally.commands++;
      check(cursor);
      if (spec && isRoutine[spec.id]) tally.commands += decoder.skipRoutine(to, isRoutine, tally.byId);
      if (spec === undefined || spec.role === 'write') continue;
      if (spec.role === 'flush' || spec.role === (isOpen ? 'multi' : 'exec')) return undefined;
      isOpen = cursor.transactionStart !== NO_TRANSACTION;
      if (spec.role !== 'select') continue;
      const db = command.natural(1);
      if (db < 0 || db > LARGEST_DB) return undefined;
      tally.addDatabase((run.db = db));
    }
    return run;
  }
}
