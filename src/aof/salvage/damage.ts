import { replacement, type Edit } from '../../io/edits.js';
import { readRange, skipZeros, type Source } from '../../io/source.js';
import type { Command } from '../../model/command.js';
import type { DamagedRange } from '../../model/damaged-range.js';
import { MOST_LISTED } from '../../rdb/check/scan.js';
import { commandName, nearestCommand } from '../command-names.js';
import { LogCursor, NO_TRANSACTION, type CursorEvent, type CursorOptions } from '../decode/cursor.js';
import { encodeCommand } from '../write/encoder.js';
import { commandPlaceOf, type LogTally } from '../log-tally.js';
import { ResumptionFinder } from './resume.js';

const SHORTEST_SELECT = encodeCommand(['SELECT', 0]).length;
const GARBLED_SELECT = /(?:SELEC?T?|S?E?LECT)\r?\n?\$?\d?\r?\n(0|[1-9]\d{0,4})\r?\n?$/;
/** Holes closer than this may lie in one transaction. */
const LONGEST_TRANSACTION_ACROSS_HOLES = 1 << 16;
/** A crash rarely stops a write this long exactly between two commands. */
const LONG_TRANSACTION = 100;
const LONGEST_TRANSACTION_SECONDS = 2;

export type LogDamageKind =
  'torn-tail' | 'zero-fill' | 'open-transaction' | 'bad-framing' | 'unknown-command' | 'wrong-arity';

/** It starts at the damaged command, or at the MULTI before it. */
export interface DamagedLogRange extends DamagedRange {
  kind: LogDamageKind;
  /** Where the damaged command begins. */
  commandOffset: number;
  /** What should have stood there, or the name of the offending command. */
  detail: string;
  /** How many of the log's whole commands lie before `start`, and before `end`. */
  commandsBefore: number;
  commandsToEnd: number;
  dbAtStart: number;
  dbAtEnd: number;
  inTransaction: boolean;
  mayHideSelect: boolean;
  /** A length that overshoots the file: what follows could be the content of a torn value. */
  overshoots: boolean;
  /** An unfinished end, with no sign of anything committed in it or behind it. */
  isCrashTail: boolean;
}

export interface LogDamage {
  /** The first `MOST_LISTED`. */
  ranges: DamagedLogRange[];
  rangeCount: number;
  /** What drops every hole and keeps the rest in its database. */
  edits: Edit[];
  /** Whole commands that go with the holes. */
  commandsInRanges: number;
}

export interface LogDamageOptions extends CursorOptions {
  onCommand?: (cursor: LogCursor) => void;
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
  /** The first MULTI behind it that is not merely nested. With no EXEC it is unfinished too. */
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

class Surveyor {
  readonly survey: LogDamage = { ranges: [], rangeCount: 0, edits: [], commandsInRanges: 0 };
  private readonly cursor: LogCursor;
  private finder: ResumptionFinder | undefined = undefined;
  private transaction: OpenTransaction | undefined = undefined;
  /** Holes with no MULTI or EXEC behind them yet. A stray EXEC shows that they lie in a transaction. */
  private unsettled: DamagedLogRange[] = [];
  private selected: number | null = null;

  constructor(
    private readonly source: Source,
    start: number,
    private readonly tally: LogTally,
    private readonly options: LogDamageOptions,
  ) {
    this.cursor = new LogCursor(source, start, { ...options, abridge: true });
    this.cursor.time = tally.lastTime;
  }

  run(): void {
    const { cursor, tally } = this;
    const { command } = cursor;
    const { byId } = tally;
    const { onCommand } = this.options;
    for (let event = cursor.next(); event !== 'end'; event = cursor.next()) {
      if (event === 'command') {
        const { spec } = command;
        if (spec === undefined) tally.addOther(cursor);
        else {
          byId[spec.id]++;
          if (spec.role !== 'write') this.noteControl(command);
        }
        tally.commands++;
        onCommand?.(cursor);
      } else if (event === 'annotation') this.noteAnnotation();
      else this.noteDamage(event);
    }
    if (this.transaction) this.add(this.tailHole(this.holeHere('open-transaction', this.source.size), true));
    this.settle();
  }

  private mark(): Mark {
    const { command, db } = this.cursor;
    return { offset: command.offset, commandsBefore: this.tally.commands, db: this.selected ?? db };
  }

  private noteAnnotation(): void {
    const { timestamp } = this.cursor.decoder;
    if (timestamp === null) return;
    this.tally.addTime(timestamp);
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
      const hole = this.unsettled.at(-1);
      if (hole?.commandsToEnd === tally.commands) hole.mayHideSelect = false;
      if (cursor.command.natural(1) < 0) tally.unreadableSelect ??= commandPlaceOf(cursor);
      tally.addDatabase((this.selected = cursor.db));
    } else if (spec?.role === 'multi') {
      this.settle();
      if (transaction) tally.irregularTransaction ??= commandPlaceOf(cursor);
      if (transaction && isFirstInBody) transaction.bodyStart = endOffset;
      else if (transaction) {
        transaction.nextMulti ??= this.mark();
        transaction.restart ??= transaction.nextMulti;
      }
      const { db, time } = cursor;
      this.transaction ??= { start: offset, bodyStart: endOffset, db, time, commandsBefore: tally.commands };
    } else if (spec?.role === 'exec') {
      if (this.unsettled.length > 0) this.extendHolesTo(endOffset);
      else if (!transaction) tally.irregularTransaction ??= commandPlaceOf(cursor);
      this.transaction = undefined;
    }
  }

  /** A transaction with a hole in it goes whole. */
  private extendHolesTo(end: number): void {
    const last = { start: end, commandsBefore: this.tally.commands + 1, dbAtStart: this.cursor.db };
    this.unsettled.forEach((hole, index) => {
      const next = this.unsettled.at(index + 1) ?? last;
      Object.assign(hole, { end: next.start, commandsToEnd: next.commandsBefore, dbAtEnd: next.dbAtStart });
      hole.inTransaction = true;
    });
    this.settle();
  }

  private holeHere(kind: LogDamageKind, end: number): DamagedLogRange {
    const { cursor, transaction, tally } = this;
    const { offset } = cursor.command;
    return {
      kind,
      start: transaction?.start ?? offset,
      end,
      commandOffset: offset,
      faultOffset: offset,
      detail: '',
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
    const hole = isFramed ? this.refusedCommand(event) : this.brokenFraming(event === 'torn');
    this.add(hole);
    cursor.decoder.reader.seek(hole.end);
    cursor.transactionStart = NO_TRANSACTION;
    this.transaction = undefined;
  }

  private refusedCommand(kind: LogDamageKind): DamagedLogRange {
    const { cursor } = this;
    const { command } = cursor;
    const hole = { ...this.holeHere(kind, command.endOffset), detail: commandName(command) };
    if (command.count === 2 && command.natural(1) >= 0 && nearestCommand(hole.detail) === 'select') {
      hole.dbAtEnd = this.selected = cursor.db = command.natural(1);
    }
    return hole;
  }

  private brokenFraming(isTorn: boolean): DamagedLogRange {
    const { source, cursor } = this;
    const { faultOffset, expected } = cursor.decoder;
    const runsOut = isTorn || skipZeros(source, faultOffset) === source.size;
    this.finder ??= new ResumptionFinder(source, { ...this.options, abridge: true });
    const end = this.finder.after(cursor.decoder, runsOut);
    const isTail = runsOut && end === source.size;
    const isZeroed = !isTorn && end > faultOffset && (isTail || isAmongZeros(source, faultOffset));
    const unfinished = this.transaction ? 'open-transaction' : 'torn-tail';
    const kind = isZeroed ? 'zero-fill' : isTail ? unfinished : 'bad-framing';
    const hole = {
      ...this.holeHere(kind, end),
      faultOffset,
      detail: expected,
      overshoots: runsOut && !isTail,
    };
    if (isTail) return this.tailHole(hole, false);
    if (end === source.size) return hole;
    const length = end - hole.commandOffset;
    // Bytes may be missing, so only zeros are as long as what they replace.
    hole.mayHideSelect = !isZeroed || length >= SHORTEST_SELECT;
    if (length > 2 * SHORTEST_SELECT) return hole;
    const db = GARBLED_SELECT.exec(readRange(source, hole.commandOffset, end).toString('latin1'))?.[1];
    if (db !== undefined) hole.dbAtEnd = this.selected = cursor.db = Number(db);
    return hole;
  }

  /**
   * Older servers cut a torn end but left its MULTI, and then appended new writes. Those were committed,
   * so the open transaction ends where they begin.
   */
  private tailHole(hole: DamagedLogRange, endsBetweenCommands: boolean): DamagedLogRange {
    const { transaction } = this;
    if (!transaction) return { ...hole, isCrashTail: true };
    const { restart, otherDb, nextMulti, bodyStart, commandsBefore, db } = transaction;
    const isLong = endsBetweenCommands && hole.commandsToEnd - commandsBefore > LONG_TRANSACTION;
    const later =
      restart ?? (isLong ? (otherDb ?? { offset: bodyStart, commandsBefore: commandsBefore + 1, db }) : null);
    if (!later) return { ...hole, isCrashTail: !otherDb };
    const abandoned: DamagedLogRange = {
      ...hole,
      kind: 'open-transaction',
      end: later.offset,
      commandOffset: hole.start,
      faultOffset: hole.start,
      commandsToEnd: later.commandsBefore,
      dbAtEnd: later.db,
    };
    if (endsBetweenCommands && !nextMulti) return abandoned;
    this.add(abandoned);
    if (nextMulti)
      return {
        ...hole,
        start: nextMulti.offset,
        commandsBefore: nextMulti.commandsBefore,
        dbAtStart: nextMulti.db,
      };
    this.transaction = undefined;
    const kind = hole.kind === 'zero-fill' ? hole.kind : 'torn-tail';
    return { ...this.holeHere(kind, hole.end), faultOffset: hole.faultOffset, isCrashTail: true };
  }

  private add(hole: DamagedLogRange): void {
    const [first] = this.unsettled;
    if (!first?.inTransaction || hole.start - first.start > LONGEST_TRANSACTION_ACROSS_HOLES) this.settle();
    this.unsettled.push(hole);
  }

  private settle(): void {
    const { survey } = this;
    if (this.unsettled.length === 0) return;
    for (const hole of this.unsettled.splice(0)) {
      const { start, end, dbAtStart, dbAtEnd } = hole;
      if (survey.rangeCount++ < MOST_LISTED) survey.ranges.push(hole);
      survey.commandsInRanges += hole.commandsToEnd - hole.commandsBefore;
      const previous = survey.edits.at(-1);
      if (dbAtEnd !== dbAtStart && end < this.source.size) {
        survey.edits.push(replacement(start, end - start, encodeCommand(['SELECT', dbAtEnd])));
      } else if (previous && previous.offset + previous.length === start) previous.length += end - start;
      else survey.edits.push({ offset: start, length: end - start });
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
  const surveyor = new Surveyor(source, start, tally, options);
  surveyor.run();
  return surveyor.survey;
}
