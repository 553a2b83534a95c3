import { NO_TRANSACTION, type LogCursor } from '../../aof/decode/cursor.js';
import { LogTally } from '../../aof/log-tally.js';
import { loadedEntries } from '../../aof/manifest.js';
import { findLogDamage, type DamagedLogRange } from '../../aof/salvage/damage.js';
import type { Source } from '../../io/source.js';
import type { LogPosition } from '../../model/command.js';
import { isWhole, scanSnapshot, snapshotVersion } from '../../rdb/check/scan.js';
import { isReplicationMark, unsupportedPart } from '../../rdb/check/trailer.js';
import type { Input } from '../../input/input.js';
import { isFlush } from '../../replay/command-keys.js';
import { plantedIn, type PlantedKey } from './planted.js';

const MOST_PLANTED = 20;

export interface Flush extends LogPosition {
  endOffset: number;
  command: 'FLUSHALL' | 'FLUSHDB';
  /** The database that was selected. */
  db: number;
  /** Unix seconds. */
  time: number | null;
  /** Where to cut the log to be rid of it: at the flush, or at its MULTI. */
  cut: LogPosition;
  /** How many of the log's writes lie before the flush, and before the cut. Flushes do not count. */
  writesBefore: number;
  writesBeforeCut: number;
}

export type DamageCause =
  | { kind: 'commands'; range: DamagedLogRange }
  | { kind: 'snapshot' }
  | { kind: 'missing-part'; name: string };

/** The offset of a missing part is -1. */
export interface Damage extends LogPosition {
  file: string;
  cause: DamageCause;
  /** The unfinished end of the last part, which holds nothing committed. */
  isCrashTail: boolean;
}

/** What one pass over a log, damaged or not, found. */
export interface FlushScan {
  /** Earliest first. */
  flushes: Flush[];
  writes: number;
  /** Of those, the writes of a transaction that a crash left open at the end. */
  uncommittedWrites: number;
  /** The first, which is as far as a server would load. */
  damage: Damage | null;
  /** Where the commands of each part begin. */
  starts: number[];
  /** The snapshot that the log begins with; `savedAt` is in Unix seconds. */
  base: { keys: number; savedAt: number | null } | null;
  planted: PlantedKey[];
  /** It holds a script, or a command that is not the server's own. A replay may not be possible. */
  hasOpaqueCommands: boolean;
}

export const isBefore = (a: LogPosition, b: LogPosition): boolean =>
  a.part < b.part || (a.part === b.part && a.offset < b.offset);

/** A MULTI that a crash abandoned counts too: cutting there would lose the writes that followed the restart. */
export const isInFrontOf = (damage: Damage, flush: Flush): boolean =>
  isBefore(damage, flush.cut) ||
  isBefore(
    { part: damage.part, offset: damage.cause.kind === 'commands' ? damage.cause.range.end - 1 : Infinity },
    flush,
  );

export const hitsDatabase = (flush: Flush, db: number): boolean =>
  flush.command === 'FLUSHALL' || flush.db === db;

class Scanner {
  readonly scan: FlushScan = {
    flushes: [],
    writes: 0,
    uncommittedWrites: 0,
    damage: null,
    starts: [],
    base: null,
    planted: [],
    hasOpaqueCommands: false,
  };
  private readonly tally = new LogTally();
  private readonly plantedKeys = new Set<string>();
  private writesBeforeTransaction = 0;
  private lastTransaction: LogPosition | null = null;

  constructor(private readonly allowedCommands: ReadonlySet<string>) {}

  noteDamage(damage: Damage): void {
    if (!this.scan.damage || isBefore(damage, this.scan.damage)) this.scan.damage = damage;
  }

  readPart(source: Source, part: number, isLast: boolean): void {
    const { scan, allowedCommands } = this;
    const start = this.skipSnapshot(source, part);
    scan.starts.push(start);
    const onCommand = (cursor: LogCursor): void => this.noteCommand(cursor, part);
    const { ranges } = findLogDamage(source, start, this.tally, { allowedCommands, onCommand });
    const [first] = ranges;
    if (!first) return;
    const isCrashTail = isLast && first.isCrashTail;
    if (isCrashTail && this.lastTransaction && !isBefore(this.lastTransaction, { part, offset: first.start }))
      scan.uncommittedWrites = scan.writes - this.writesBeforeTransaction;
    this.noteDamage({
      part,
      offset: first.start,
      file: source.name,
      cause: { kind: 'commands', range: first },
      isCrashTail,
    });
    // What follows a length that overshoots the file may be a torn value, which only looks like commands.
    const doubtful = ranges.find(({ overshoots }) => overshoots)?.start ?? Infinity;
    scan.flushes = scan.flushes.filter((flush) => flush.part < part || flush.cut.offset <= doubtful);
  }

  private skipSnapshot(source: Source, part: number): number {
    const version = snapshotVersion(source);
    if (version === null) return 0;
    const snapshot = scanSnapshot(source, version);
    const soundEnd = isWhole(snapshot) ? snapshot.end : unsupportedPart(source, snapshot)?.end;
    if (soundEnd === undefined) {
      this.noteDamage({
        part,
        offset: 0,
        file: source.name,
        cause: { kind: 'snapshot' },
        isCrashTail: false,
      });
    } else if (part === 0 && snapshot.end !== null) {
      this.scan.base = { keys: snapshot.tally.keys, savedAt: Number(snapshot.aux.get('ctime')) || null };
    }
    const end = soundEnd ?? snapshot.end ?? source.size;
    return isReplicationMark(source, end) ? source.size : end;
  }

  private noteCommand(cursor: LogCursor, part: number): void {
    const { scan } = this;
    const { command, transactionStart } = cursor;
    const role = command.spec?.role ?? 'write';
    if (role === 'write' || role === 'script' || role === 'sweep') {
      scan.writes++;
      scan.hasOpaqueCommands ||= !command.spec || role === 'script';
      if (scan.flushes.length > 0 && scan.planted.length < MOST_PLANTED) this.notePlanted(cursor);
    } else if (transactionStart === command.offset) {
      this.writesBeforeTransaction = scan.writes;
      this.lastTransaction = { part, offset: command.offset };
    } else if (isFlush(command)) {
      scan.flushes.push({
        part,
        offset: command.offset,
        endOffset: command.endOffset,
        command: command.spec?.name === 'flushall' ? 'FLUSHALL' : 'FLUSHDB',
        db: cursor.db,
        time: cursor.time,
        cut: { part, offset: cursor.safeOffset },
        writesBefore: scan.writes,
        writesBeforeCut: transactionStart === NO_TRANSACTION ? scan.writes : this.writesBeforeTransaction,
      });
    }
  }

  private notePlanted({ command, source, db }: LogCursor): void {
    const kind = plantedIn(command);
    if (!kind) return;
    const key = Buffer.from(command.bytes(1));
    const identity = `${db} ${command.latin1(1)}`;
    if (this.plantedKeys.has(identity)) return;
    this.plantedKeys.add(identity);
    this.scan.planted.push({ kind, db, key, file: source.name, offset: command.offset });
  }
}

/** Finds each FLUSHALL and FLUSHDB by parsing, in every part that is there, and past damage. */
export function scanFlushes({ parts, layout, path }: Input, allowedCommands: ReadonlySet<string>): FlushScan {
  const scanner = new Scanner(allowedCommands);
  const [missing] = layout?.missing ?? [];
  if (layout && missing) {
    // It stands before the first byte of the part that took its index.
    const part = loadedEntries(layout.entries).indexOf(missing);
    scanner.noteDamage({
      part,
      offset: -1,
      file: path,
      cause: { kind: 'missing-part', name: missing.name },
      isCrashTail: false,
    });
  }
  parts.forEach((source, part) => scanner.readPart(source, part, part === parts.length - 1 && !missing));
  return scanner.scan;
}
