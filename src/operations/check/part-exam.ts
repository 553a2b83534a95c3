import { LogCursor, type CursorOptions } from '../../aof/cursor.js';
import { LogTally } from '../../aof/log-tally.js';
import { findLogStart } from '../../aof/salvage/resume.js';
import { surveyPart, type PartSurvey, type SurveyOptions } from '../../aof/salvage/survey.js';
import type { Resources } from '../../io/folder.js';
import { readRange, sliceOf, type Source } from '../../io/source.js';
import { headerText } from '../../rdb/format.js';
import { isWhole, scanSnapshot, snapshotVersion } from '../../rdb/scan.js';
import { TRAILER_SIZE } from '../../rdb/trailer.js';
import { foreignContent } from './foreign-content.js';
import { examineSnapshot, withNoKeys, type SnapshotExam } from './snapshot-exam.js';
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

/** What one file is worth. */
export interface PartExam {
  /** In the input's folder. */
  name: string;
  /** The file as it is. */
  file: Source;
  /** What an editor or a transfer did to it, in the order in which it is undone. */
  textDamage: TextDamage[];
  /** The file with `textDamage` undone. The offsets in `snapshot` and `log` are its. */
  source: Source;
  snapshot: SnapshotExam | null;
  log: PartSurvey | null;
  /** Counts this part's commands. */
  tally: LogTally;
  /** It is not a persistence file at all. */
  isForeign: boolean;
}

function take(exam: PartExam, damage: TextDamage | null): boolean {
  if (!damage) return false;
  exam.textDamage.push(damage);
  exam.source = undone(exam.source, damage);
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

function undoEncoding(exam: PartExam, resources: Resources): void {
  let [best, furthest] = [null as TextDamage | null, 0];
  for (const damage of encodingDamage(exam.source, resources)) {
    const length = soundLength(undone(exam.source, damage), resources);
    if (length > furthest) [best, furthest] = [damage, length];
    if (length === Infinity) break;
  }
  take(exam, best);
}

function examineLeadingSnapshot(exam: PartExam, resources: Resources, mayHaveLog: boolean): void {
  exam.snapshot = examineSnapshot(exam.source, mayHaveLog);
  if (exam.snapshot.state !== 'damaged' || exam.snapshot.scan?.checksum === 'valid') return;
  const damage = snapshotTextDamage(exam.source, resources);
  if (damage?.edit && hasValidSnapshot(undone(exam.source, damage))) {
    take(exam, { ...damage, doubt: undefined });
    exam.snapshot = examineSnapshot(exam.source, mayHaveLog);
  } else if (damage?.doubt) {
    take(exam, { ...damage, edit: null });
    if (damage.ruinsKeys) exam.snapshot = withNoKeys(exam.snapshot);
  } else if (mayHaveLog && exam.snapshot.end === exam.source.size) {
    const logStart = lfLogStart(exam.source);
    if (logStart !== null) exam.snapshot = examineSnapshot(sliceOf(exam.source, 0, logStart), false);
  }
}

function newExam(name: string, file: Source): PartExam {
  return {
    name,
    file,
    textDamage: [],
    source: file,
    snapshot: null,
    log: null,
    tally: new LogTally(),
    isForeign: false,
  };
}

function holdsNothing({ snapshot, textDamage }: PartExam): boolean {
  return (
    snapshot?.state === 'damaged' &&
    snapshot.scan === null &&
    snapshot.salvage.keys === 0 &&
    textDamage.length === 0
  );
}

/** A file that should be a snapshot and nothing else. */
export function examineSnapshotFile(
  name: string,
  file: Source,
  resources: Resources,
  mayHaveLog: boolean,
): PartExam {
  const exam = newExam(name, file);
  undoEncoding(exam, resources);
  if (exam.textDamage.length === 0 && foreignContent(file)) return { ...exam, isForeign: true };
  examineLeadingSnapshot(exam, resources, mayHaveLog);
  return { ...exam, isForeign: file.size > 0 && holdsNothing(exam) && !isHeaderStart(file) };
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

export interface LogOptions extends SurveyOptions {
  /** Unix seconds of the last timestamp in the parts before. */
  time: number | null;
}

function surveyLog(exam: PartExam, start: number, options: LogOptions): PartSurvey {
  exam.tally = new LogTally();
  exam.tally.lastTime = options.time;
  return (exam.log = surveyPart(exam.source, start, exam.tally, options));
}

function examineCommands(exam: PartExam, start: number, resources: Resources, options: LogOptions): void {
  take(exam, replicationMark(exam.source, start));
  const hasLineEndDamage = take(exam, lineEndDamage(exam.source, resources, start));
  const [first] = surveyLog(exam, start, options).holes;
  if (first?.kind === 'bad-framing' && !hasLineEndDamage) {
    const { source } = exam;
    const converted =
      lineEndDamage(source, resources, first.commandOffset) ??
      valueLineEndDamage(source, resources, start, first);
    if (take(exam, converted)) surveyLog(exam, start, options);
    else if (first.detail.endsWith('after a value') && !exam.textDamage.some(({ doubt }) => doubt)) {
      take(exam, replacedBytes(source, first.commandOffset, first.faultOffset + 3));
    }
  }
  const last = exam.log?.holes.at(-1);
  // A lone file of blanks is no log, but a part that a server has just opened is empty.
  const isAfterLog =
    last?.kind === 'bad-framing' &&
    !last.inTransaction &&
    (last.start > 0 || exam.name.endsWith('.incr.aof'));
  if (isAfterLog && take(exam, trailingBlanks(exam.source, last.commandOffset)))
    surveyLog(exam, start, options);
}

/** A part of an AOF: commands, a snapshot, or one behind the other. `optionsFor` hears of the snapshot first. */
export function examineLogFile(
  name: string,
  file: Source,
  resources: Resources,
  optionsFor: (snapshot: SnapshotExam | null) => LogOptions,
): PartExam {
  const exam = newExam(name, file);
  undoEncoding(exam, resources);
  if (
    name.endsWith('.rdb') ||
    snapshotVersion(exam.source) !== null ||
    isHeaderStart(file) ||
    wasSnapshot(exam.source, optionsFor(null))
  ) {
    examineLeadingSnapshot(exam, resources, !name.endsWith('.rdb'));
    if (holdsNothing(exam) && !name.endsWith('.rdb') && !isHeaderStart(file)) exam.snapshot = null;
  }
  examineCommands(exam, exam.snapshot?.end ?? 0, resources, optionsFor(exam.snapshot));
  return exam;
}
