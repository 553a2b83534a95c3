import { replacement, type Edit } from '../../io/edits.js';
import { readRange, skipZeros, type Source } from '../../io/source.js';
import type { Command } from '../../model/command.js';
import type { DamagedRange } from '../../model/damaged-range.js';
import { MOST_LISTED } from '../../rdb/check/scan.js';
import { BLOCK_SIZE, type LogHelper } from '../check/log-helper.js';
import type { SoundRun } from '../check/sound-run.js';
import { commandName, nearestCommand } from '../command-names.js';
import { LogCursor, NO_TRANSACTION, type CursorEvent, type CursorOptions } from '../decode/cursor.js';
import type { Expected, WrongByte } from '../decode/decoder.js';
import { encodeCommand } from '../write/encoder.js';
import { commandPlaceOf, type LogTally } from '../log-tally.js';
import { ResumptionFinder } from './resume.js';

// How a log is salvaged:
// 1. Read it as a server does. Where a command cannot be read, a damaged range begins.
// 2. Look for the next real command, which is not one inside a value (resume.ts). The range ends there.
// 3. Widen the range to its whole transaction, so that no half of one is kept.
// 4. If breaks lie on sector boundaries, see whether an earlier log's commands stand between them (foreign/).
// Each range becomes an edit that drops it, and selects the database of the commands after it.

const SHORTEST_SELECT = encodeCommand(['SELECT', 0]).length;
const MOST_KEPT = 100_000;
const GARBLED_SELECT = /(?:SELEC?T?|S?E?LECT)\r?\n?\$?\d?\r?\n(0|[1-9]\d{0,4})\r?\n?$/;
/** Ranges closer than this may lie in one transaction. */
const LONGEST_TRANSACTION_ACROSS_RANGES = 1 << 16;
/** A crash rarely stops a write this long exactly between two commands. */
const LONG_TRANSACTION = 100;
const LONGEST_TRANSACTION_SECONDS = 2;

export type LogDamageKind =
  | 'torn-tail'
  | 'zero-fill'
  | 'open-transaction'
  | 'bad-framing'
  | 'foreign-data'
  | 'unknown-command'
  | 'wrong-arity';

/** It starts at the damaged command, or at the MULTI before it. */
export interface DamagedLogRange extends DamagedRange {
  kind: LogDamageKind;
  /** Where the damaged command begins. */
  commandOffset: number;
  /** For broken framing: what should have stood at `faultOffset`. */
  expected: Expected | null;
  /** For a well-framed command that a server refuses: its name, in lower case. */
  name: string;
  /** How many of the log's whole commands lie before `start`, and before `end`. */
  commandsBefore: number;
  commandsToEnd: number;
  dbAtStart: number;
  dbAtEnd: number;
  inTransaction: boolean;
  mayHideSelect: boolean;
  /** A length that overshoots the file: what follows could be the content of a torn value. */
  overshoots: boolean;
  /** An unfinished end, with no sign of anything committed in it or after it. */
  isCrashTail: boolean;
}

export interface LogDamage {
  /** The first `MOST_LISTED`. */
  ranges: DamagedLogRange[];
  /** The next `MOST_KEPT`, for a list of losses. */
  unlistedRanges: DamagedLogRange[];
  rangeCount: number;
  /** What drops every range and keeps the rest in its database. */
  edits: Edit[];
  /** Whole commands that go with the ranges. */
  commandsInRanges: number;
  /** No damage to a server, which does not look at them. */
  wrongLineEnds: WrongByte[];
}

export interface LogDamageOptions extends CursorOptions {
  /** It is not told of the commands that `helper` has found sound, or of most that are `isRoutine`. */
  onCommand?: (cursor: LogCursor) => void;
  /** By command id: 1 for a write that only needs counting. */
  isRoutine?: Uint8Array;
  helper?: Pick<LogHelper, 'runIn'>;
  /** Hears where the framing breaks, before the search for what follows. */
  onBreak?: (kind: 'torn-tail' | 'bad-framing', offset: number) => void;
}

interface OpenTransaction {
  start: number;
  bodyStart: number;
  db: number;
  time: number | null;
  commandsBefore: number;
  /** The first sign that the server was restarted, and then took new writes. */
  restart?: Mark;
  /** The first change of database, which a restart would explain too. */
  otherDb?: Mark;
  /** The first MULTI after it that is not merely nested. With no EXEC it is unfinished too. */
  nextMulti?: Mark;
}

interface Mark {
  offset: number;
  commandsBefore: number;
  db: number;
}

function isAmongZeros(source: Source, offset: number): boolean {
  return readRange(source, offset - 7, offset + 8).includes(Buffer.alloc(8));
}

class LogDamageFinder {
  readonly damage: LogDamage = {
    ranges: [],
    unlistedRanges: [],
    rangeCount: 0,
    edits: [],
    commandsInRanges: 0,
    wrongLineEnds: [],
  };
  private readonly cursor: LogCursor;
  private finder: ResumptionFinder | undefined = undefined;
  private transaction: OpenTransaction | undefined = undefined;
  /** Ranges with no MULTI or EXEC after them yet. A stray EXEC shows that they lie in a transaction. */
  private pending: DamagedLogRange[] = [];
  private selected: number | null = null;

  constructor(
    private readonly source: Source,
    start: number,
    private readonly tally: LogTally,
    private readonly options: LogDamageOptions,
  ) {
    this.cursor = new LogCursor(source, start, { ...options, abridge: true });
    this.cursor.time = tally.lastTime;
    this.damage.wrongLineEnds = this.cursor.decoder.wrongLineEnds;
  }

  run(): void {
    const { helper } = this.options;
    const { reader } = this.cursor.decoder;
    for (let goesOn = true; goesOn;) {
      const block = Math.floor(reader.offset / BLOCK_SIZE);
      const run = helper?.runIn(block);
      if (run && this.readUpTo(run.start) && reader.offset === run.start) this.skip(run);
      goesOn = this.readUpTo((block + 1) * BLOCK_SIZE);
    }
    if (this.transaction)
      this.add(this.tailRange(this.rangeHere('open-transaction', this.source.size), true));
    this.commitPending();
  }

  private skip({ end, counts, db }: SoundRun): void {
    const { cursor, tally } = this;
    if (this.transaction || this.pending.length > 0) return;
    tally.append(counts);
    tally.firstAnnotation ??= counts.firstAnnotation;
    cursor.time = tally.lastTime;
    if (db !== null) this.selected = cursor.db = db;
    cursor.decoder.reader.seek(end);
  }

  /** Reads up to the first boundary from `stop` on. False at the end of the file. */
  private readUpTo(stop: number): boolean {
    const { cursor, tally } = this;
    const { command, decoder } = cursor;
    const { reader } = decoder;
    const { byId } = tally;
    const { onCommand, isRoutine } = this.options;
    while (reader.offset < stop) {
      const event = cursor.next();
      if (event === 'command') {
        const { spec } = command;
        if (spec === undefined) tally.addOther(cursor);
        else {
          byId[spec.id]++;
          if (spec.role !== 'write') this.noteControl(command);
        }
        tally.commands++;
        onCommand?.(cursor);
        if (spec && isRoutine?.[spec.id]) tally.commands += decoder.skipRoutine(stop, isRoutine, byId);
      } else if (event === 'annotation') this.noteAnnotation();
      else if (event === 'end') return false;
      else this.noteDamage(event);
    }
    return true;
  }

  private mark(): Mark {
    const { command, db } = this.cursor;
    return { offset: command.offset, commandsBefore: this.tally.commands, db: this.selected ?? db };
  }

  private noteAnnotation(): void {
    const { timestamp } = this.cursor.decoder;
    this.tally.addAnnotation(this.cursor);
    if (timestamp === null) return;
    const { transaction } = this;
    if (transaction && timestamp - (transaction.time ?? timestamp) > LONGEST_TRANSACTION_SECONDS) {
      transaction.restart ??= this.mark();
    }
  }

  private noteControl({ spec, offset, endOffset }: Command): void {
    const { cursor, tally, transaction } = this;
    const isFirstInBody = offset === transaction?.bodyStart;
    if (spec?.role === 'flush') tally.addFlush(cursor);
    else if (spec?.role === 'select') {
      // Redis 7.2 and later may select right after MULTI. Otherwise only a restart selects the current database.
      const isRoutine = this.selected === null || (isFirstInBody && this.source.name.endsWith('.incr.aof'));
      if (transaction && !isRoutine)
        transaction[cursor.db === this.selected ? 'restart' : 'otherDb'] ??= this.mark();
      const range = this.pending.at(-1);
      if (range?.commandsToEnd === tally.commands) range.mayHideSelect = false;
      if (cursor.command.natural(1) < 0) tally.unreadableSelect ??= commandPlaceOf(cursor);
      tally.addDatabase((this.selected = cursor.db));
    } else if (spec?.role === 'multi') {
      this.commitPending();
      if (transaction) tally.irregularTransaction ??= commandPlaceOf(cursor);
      if (transaction && isFirstInBody) transaction.bodyStart = endOffset;
      else if (transaction) {
        transaction.nextMulti ??= this.mark();
        transaction.restart ??= transaction.nextMulti;
      }
      const { db, time } = cursor;
      this.transaction ??= { start: offset, bodyStart: endOffset, db, time, commandsBefore: tally.commands };
    } else if (spec?.role === 'exec') {
      if (this.pending.length > 0) this.extendRangesTo(endOffset);
      else if (!transaction) tally.irregularTransaction ??= commandPlaceOf(cursor);
      this.transaction = undefined;
    }
  }

  /** A transaction with damage in it goes whole. */
  private extendRangesTo(end: number): void {
    const last = { start: end, commandsBefore: this.tally.commands + 1, dbAtStart: this.cursor.db };
    this.pending.forEach((range, index) => {
      const next = this.pending.at(index + 1) ?? last;
      Object.assign(range, { end: next.start, commandsToEnd: next.commandsBefore, dbAtEnd: next.dbAtStart });
      range.inTransaction = true;
    });
    this.commitPending();
  }

  private rangeHere(kind: LogDamageKind, end: number): DamagedLogRange {
    const { cursor, transaction, tally } = this;
    const { offset } = cursor.command;
    return {
      kind,
      start: transaction?.start ?? offset,
      end,
      commandOffset: offset,
      faultOffset: offset,
      expected: null,
      name: '',
      commandsBefore: transaction?.commandsBefore ?? tally.commands,
      commandsToEnd: tally.commands,
      dbAtStart: transaction?.db ?? cursor.db,
      dbAtEnd: cursor.db,
      inTransaction: transaction !== undefined,
      mayHideSelect: false,
      overshoots: false,
      isCrashTail: false,
    };
  }

  private noteDamage(event: CursorEvent): void {
    const { cursor } = this;
    const isFramed = event === 'unknown-command' || event === 'wrong-arity';
    const range = isFramed ? this.refusedCommand(event) : this.brokenFraming(event === 'torn');
    this.add(range);
    cursor.decoder.reader.seek(range.end);
    cursor.transactionStart = NO_TRANSACTION;
    this.transaction = undefined;
  }

  private refusedCommand(kind: LogDamageKind): DamagedLogRange {
    const { cursor } = this;
    const { command } = cursor;
    const range = { ...this.rangeHere(kind, command.endOffset), name: commandName(command) };
    if (command.count === 2 && command.natural(1) >= 0 && nearestCommand(range.name) === 'select') {
      range.dbAtEnd = this.selected = cursor.db = command.natural(1);
    }
    return range;
  }

  private brokenFraming(isTorn: boolean): DamagedLogRange {
    const { source, cursor } = this;
    const { faultOffset, expected } = cursor.decoder;
    this.options.onBreak?.(isTorn ? 'torn-tail' : 'bad-framing', cursor.command.offset);
    const runsOut = isTorn || skipZeros(source, faultOffset) === source.size;
    this.finder ??= new ResumptionFinder(source, { ...this.options, abridge: true });
    const end = this.finder.after(cursor.decoder, runsOut);
    const isTail = runsOut && end === source.size;
    const isZeroed = !isTorn && end > faultOffset && (isTail || isAmongZeros(source, faultOffset));
    const unfinished = this.transaction ? 'open-transaction' : 'torn-tail';
    const kind = isZeroed ? 'zero-fill' : isTail ? unfinished : 'bad-framing';
    const range = {
      ...this.rangeHere(kind, end),
      faultOffset,
      expected,
      overshoots: runsOut && !isTail,
    };
    if (isTail) return this.tailRange(range, false);
    if (end === source.size) return range;
    const length = end - range.commandOffset;
    // Bytes may be missing, so only zeros are as long as what they replace.
    range.mayHideSelect = !isZeroed || length >= SHORTEST_SELECT;
    if (length > 2 * SHORTEST_SELECT) return range;
    const db = GARBLED_SELECT.exec(readRange(source, range.commandOffset, end).toString('latin1'))?.[1];
    if (db !== undefined) range.dbAtEnd = this.selected = cursor.db = Number(db);
    return range;
  }

  /**
   * Older servers cut a torn end but left its MULTI, and then appended new writes. Those were committed,
   * so the open transaction ends where they begin.
   */
  private tailRange(range: DamagedLogRange, endsBetweenCommands: boolean): DamagedLogRange {
    const { transaction } = this;
    if (!transaction) return { ...range, isCrashTail: true };
    const { restart, otherDb, nextMulti, bodyStart, commandsBefore, db } = transaction;
    const isLong = endsBetweenCommands && range.commandsToEnd - commandsBefore > LONG_TRANSACTION;
    const later =
      restart ?? (isLong ? (otherDb ?? { offset: bodyStart, commandsBefore: commandsBefore + 1, db }) : null);
    if (!later) return { ...range, isCrashTail: !otherDb };
    const abandoned: DamagedLogRange = {
      ...range,
      kind: 'open-transaction',
      end: later.offset,
      commandOffset: range.start,
      faultOffset: range.start,
      commandsToEnd: later.commandsBefore,
      dbAtEnd: later.db,
    };
    if (endsBetweenCommands && !nextMulti) return abandoned;
    this.add(abandoned);
    if (nextMulti)
      return {
        ...range,
        start: nextMulti.offset,
        commandsBefore: nextMulti.commandsBefore,
        dbAtStart: nextMulti.db,
      };
    this.transaction = undefined;
    const kind = range.kind === 'zero-fill' ? range.kind : 'torn-tail';
    return { ...this.rangeHere(kind, range.end), faultOffset: range.faultOffset, isCrashTail: true };
  }

  private add(range: DamagedLogRange): void {
    const [first] = this.pending;
    if (!first?.inTransaction || range.start - first.start > LONGEST_TRANSACTION_ACROSS_RANGES)
      this.commitPending();
    this.pending.push(range);
  }

  private commitPending(): void {
    const { damage } = this;
    if (this.pending.length === 0) return;
    for (const range of this.pending.splice(0)) {
      const { start, end, dbAtStart, dbAtEnd } = range;
      if (damage.rangeCount++ < MOST_LISTED) damage.ranges.push(range);
      else if (damage.unlistedRanges.length < MOST_KEPT) damage.unlistedRanges.push(range);
      damage.commandsInRanges += range.commandsToEnd - range.commandsBefore;
      const previous = damage.edits.at(-1);
      if (dbAtEnd !== dbAtStart && end < this.source.size) {
        damage.edits.push(replacement(start, end - start, encodeCommand(['SELECT', dbAtEnd])));
      } else if (previous && previous.offset + previous.length === start) previous.length += end - start;
      else damage.edits.push({ offset: start, length: end - start });
    }
  }
}

/** Reads the commands of one part from `start` to its end, past any damage. */
export function findLogDamage(
  source: Source,
  start: number,
  tally: LogTally,
  options: LogDamageOptions = {},
): LogDamage {
  const finder = new LogDamageFinder(source, start, tally, options);
  finder.run();
  return finder.damage;
}
