import { LogCursor, type CursorOptions } from '../aof/decode/cursor.js';
import { LogTally } from '../aof/log-tally.js';
import { findLogStart } from '../aof/salvage/resume.js';
import type { LogDamage } from '../aof/salvage/damage.js';
import { markForeignRanges, masked, mayBeSeam } from '../aof/salvage/foreign/mask.js';
import { findForeignStretches, type ForeignStretch } from '../aof/salvage/foreign/stretches.js';
import type { Resources } from '../io/folder.js';
import { edited } from '../io/edits.js';
import { readRange, sliceOf, type Source } from '../io/source.js';
import type { FoundObstacle } from '../model/releases/server.js';
import { commandHeadsIn, CRLF, isNamed, looksLikeLog } from '../model/resp.js';
import { headerText } from '../rdb/format.js';
import { isWhole, scanSnapshot, snapshotVersion } from '../rdb/check/scan.js';
import { TRAILER_SIZE } from '../rdb/check/trailer.js';
import { readCommandsOf, type PartOptions } from './commands.js';
import { knownContentOf } from './foreign-content.js';
import { completionOf, type Completion } from './last-command.js';
import { joinedLogs } from './joined-logs.js';
import { diagnoseSnapshotBytes, withNoKeys, type SnapshotDiagnosis } from './snapshot.js';
import {
  encodingDamage,
  lfLogStart,
  lineEndDamage,
  replacedBytes,
  replicationMark,
  snapshotTextDamage,
  trailingBlanks,
  undone,
  valueLineEndDamage,
  type TextDamage,
} from './text-damage.js';

const LOOK = 4096;

/** The state of one file: its snapshot, its commands, or both. */
export interface PartDiagnosis {
  /** In the input's folder. */
  name: string;
  /** The file as it is. */
  file: Source;
  /** What an editor or a transfer did to it, in the order in which it is undone. */
  textDamage: TextDamage[];
  /** The file with `textDamage` undone. The offsets in `snapshot` and `log` are its. */
  source: Source;
  snapshot: SnapshotDiagnosis | null;
  log: LogDamage | null;
  /** Commands that seem to come from an earlier log. `log` has those that are left out among its ranges. */
  foreignStretches: ForeignStretch[];
  /** What a salvage does with the last of `log.ranges`, if that need not be dropped. */
  completion: Completion | null;
  /** Counts this part's commands. */
  tally: LogTally;
  /** The commands that the server asked about does not apply as their writer did. */
  commandObstacles: FoundObstacle[];
  /** It is not a persistence file at all. */
  isForeign: boolean;
}

/** The part with the one wrong byte of its snapshot, if it has one, put back too. */
export const restoredSource = ({ source, snapshot }: PartDiagnosis): Source =>
  edited(source, snapshot?.state === 'one-byte' ? [snapshot.repair.edit] : []);

function take(part: PartDiagnosis, damage: TextDamage | null): boolean {
  if (!damage) return false;
  part.textDamage.push(damage);
  part.source = undone(part.source, damage);
  return true;
}

function hasValidSnapshot(source: Source): boolean {
  const version = snapshotVersion(source);
  const scan = version === null ? null : scanSnapshot(source, version);
  return scan !== null && isWhole(scan) && scan.checksum === 'valid';
}

/** How far the file parses, to choose between two ways of undoing a change of encoding. */
function soundLength(source: Source, resources: Resources): number {
  if (snapshotVersion(source) !== null) return hasValidSnapshot(source) ? Infinity : 1;
  const lineEnds = lineEndDamage(source, resources, 0);
  const log = lineEnds ? undone(source, lineEnds) : source;
  const cursor = new LogCursor(log, 0, { abridge: true, allowUnknown: true });
  let event = cursor.next();
  while (event === 'command' || event === 'annotation' || event === 'wrong-arity') event = cursor.next();
  const isOver = event === 'end' || trailingBlanks(log, cursor.command.offset) !== null;
  return isOver ? Infinity : cursor.command.offset;
}

function undoEncoding(part: PartDiagnosis, resources: Resources): void {
  let [best, furthest] = [null as TextDamage | null, 0];
  for (const damage of encodingDamage(part.source, resources)) {
    const length = soundLength(undone(part.source, damage), resources);
    if (length > furthest) [best, furthest] = [damage, length];
    if (length === Infinity) break;
  }
  take(part, best);
}

function diagnoseLeadingSnapshot(part: PartDiagnosis, resources: Resources, mayHaveLog: boolean): void {
  part.snapshot = diagnoseSnapshotBytes(part.source, mayHaveLog);
  if (part.snapshot.state !== 'damaged' || part.snapshot.scan?.checksum === 'valid') return;
  const damage = snapshotTextDamage(part.source, resources);
  if (damage?.edit && hasValidSnapshot(undone(part.source, damage))) {
    take(part, { ...damage, doubt: undefined });
    part.snapshot = diagnoseSnapshotBytes(part.source, mayHaveLog);
  } else if (damage?.doubt) {
    take(part, { ...damage, edit: null });
    if (damage.ruinsKeys) part.snapshot = withNoKeys(part.snapshot);
  } else if (mayHaveLog && part.snapshot.end === part.source.size) {
    const logStart = lfLogStart(part.source);
    if (logStart !== null) part.snapshot = diagnoseSnapshotBytes(sliceOf(part.source, 0, logStart), false);
  }
}

function newPart(name: string, file: Source): PartDiagnosis {
  return {
    name,
    file,
    textDamage: [],
    source: file,
    snapshot: null,
    log: null,
    foreignStretches: [],
    completion: null,
    tally: new LogTally(),
    commandObstacles: [],
    isForeign: false,
  };
}

function holdsNothing({ snapshot, textDamage }: PartDiagnosis): boolean {
  return (
    snapshot?.state === 'damaged' &&
    snapshot.scan === null &&
    snapshot.salvage.keys === 0 &&
    textDamage.length === 0
  );
}

/** A file that should be a snapshot and nothing else. */
export function diagnoseSnapshotFile(
  name: string,
  file: Source,
  resources: Resources,
  mayHaveLog: boolean,
): PartDiagnosis {
  const part = newPart(name, file);
  undoEncoding(part, resources);
  if (part.textDamage.length === 0 && knownContentOf(file)) return { ...part, isForeign: true };
  diagnoseLeadingSnapshot(part, resources, mayHaveLog);
  return { ...part, isForeign: file.size > 0 && holdsNothing(part) && !isHeaderStart(file) };
}

/** A file cut inside its header. */
function isHeaderStart(source: Source): boolean {
  const head = readRange(source, 0, 9).toString('latin1');
  return (
    head.length > 0 &&
    head.length < 9 &&
    ['REDIS', 'VALKEY'].some((magic) => magic.startsWith(head.replace(/(?<=[SY])\d+$/, '')))
  );
}

/** Whether a part that begins with neither a header nor a command was a snapshot before it was damaged. */
function wasSnapshot(source: Source, options: CursorOptions): boolean {
  const head = readRange(source, 0, 9).toString('latin1');
  const matches = (header: string): number => [...head].filter((letter, i) => letter === header[i]).length;
  if (Math.max(matches(headerText(10)), matches(headerText(80))) >= 6) return true;
  if (/^[*#]/.test(head) || source.size <= TRAILER_SIZE) return false;
  const logStart = findLogStart(source, 0, options);
  return logStart > TRAILER_SIZE && readRange(source, logStart - TRAILER_SIZE, logStart)[0] === 0xff;
}

function findDamage(
  part: PartDiagnosis,
  start: number,
  options: PartOptions,
  source = part.source,
): LogDamage {
  return Object.assign(part, readCommandsOf(source, start, options)).log;
}

function setForeignDataApart(part: PartDiagnosis, start: number, options: PartOptions): void {
  if (!part.log?.ranges.some(mayBeSeam)) return;
  const stretches = (part.foreignStretches = findForeignStretches(part.source, start, options));
  const source = masked(part.source, stretches);
  if (source === part.source) return;
  const { ranges, unlistedRanges } = findDamage(part, start, options, source);
  markForeignRanges([...ranges, ...unlistedRanges], stretches);
}

function diagnoseCommands(
  part: PartDiagnosis,
  start: number,
  resources: Resources,
  options: PartOptions,
): void {
  take(part, replicationMark(part.source, start));
  const hasLineEndDamage = take(part, lineEndDamage(part.source, resources, start));
  const joins = joinedLogs(part.source, resources, findDamage(part, start, options).ranges);
  for (const join of joins) take(part, join);
  if (joins.length > 0) findDamage(part, start, options);
  const first = part.log?.ranges[0];
  if (first?.kind === 'bad-framing' && !hasLineEndDamage) {
    const { source } = part;
    const converted =
      lineEndDamage(source, resources, first.commandOffset) ??
      valueLineEndDamage(source, resources, start, first);
    if (take(part, converted)) findDamage(part, start, options);
    else if (first.expected === 'line-end-after-value' && !part.textDamage.some(({ doubt }) => doubt)) {
      take(part, replacedBytes(source, first.commandOffset, first.faultOffset + 3));
    }
  }
  const last = part.log?.ranges.at(-1);
  // A lone file of blanks is no log, but a part that a server has just opened is empty.
  const isAfterLog =
    last?.kind === 'bad-framing' &&
    !last.inTransaction &&
    (last.start > 0 || part.name.endsWith('.incr.aof'));
  if (isAfterLog && take(part, trailingBlanks(part.source, last.commandOffset)))
    findDamage(part, start, options);
  setForeignDataApart(part, start, options);
  part.completion = part.log && completionOf(part.source, part.log, options);
}

/** Servers go by the bytes, so a file that is named as a snapshot is a log if it begins or ends as one. */
function shouldBeSnapshot(name: string, source: Source): boolean {
  if (!name.endsWith('.rdb')) return false;
  if (snapshotVersion(source) !== null) return true;
  const tail = readRange(source, source.size - LOOK, source.size).toString('latin1');
  const endsAsLog = tail.endsWith(CRLF) && commandHeadsIn(tail).some(isNamed);
  return !endsAsLog && !looksLikeLog(readRange(source, 0, LOOK).toString('latin1'));
}

/** A part of an AOF: commands, a snapshot, or one after the other. `optionsFor` hears of the snapshot first. */
export function diagnoseLogFile(
  name: string,
  file: Source,
  resources: Resources,
  optionsFor: (snapshot: SnapshotDiagnosis | null) => PartOptions,
): PartDiagnosis {
  const part = newPart(name, file);
  undoEncoding(part, resources);
  const isSnapshot = shouldBeSnapshot(name, part.source);
  if (
    isSnapshot ||
    snapshotVersion(part.source) !== null ||
    isHeaderStart(file) ||
    wasSnapshot(part.source, optionsFor(null))
  ) {
    diagnoseLeadingSnapshot(part, resources, !isSnapshot);
    if (holdsNothing(part) && !isSnapshot && !isHeaderStart(file)) part.snapshot = null;
  }
  diagnoseCommands(part, part.snapshot?.end ?? 0, resources, optionsFor(part.snapshot));
  return part;
}
