// How much of a compressed or piped input has to be stored depends on how the job reads it.
import { posix } from 'node:path';
import type { Resources } from '../io/folder.js';
import { CannotGoBack, readRange, type Source } from '../io/source.js';
import { spareMemory } from '../io/stream/kept-bytes.js';
import type { Content } from '../io/stream/open.js';
import { wrapperOf } from '../io/wrappers.js';
import { Failure } from '../model/finding.js';
import { beginsEntry, commandHeadsIn, isNamed } from '../model/resp.js';
import { leadingAux, scanSnapshot, snapshotVersion } from '../rdb/check/scan.js';
import { isCompanionName } from './candidates.js';
import { kindOfContent } from './sniff.js';

/** `check` is one pass that keeps nothing, `once` one that takes the data, and `several` more of either. */
export type Passes = 'check' | 'once' | 'several';

/** Checks the logs among the members of a tar archive, and remembers the results for the job. */
export interface EarlyCheck {
  /** Hears of every snapshot and log, in the archive's order. */
  notice(file: Source): void;
  /** Reads the commands from `start` on. False if that has to wait for a member that has not passed yet. */
  check(file: Source, start: number): boolean;
}

/** For a job that reads forwards. Any other gets a temporary copy, in which it can read anywhere. */
export interface Reading {
  snapshot: Passes;
  log: Exclude<Passes, 'once'>;
  earlyCheck?: EarlyCheck;
}

export interface ReadingRequest {
  reading?: Reading;
  /** The job looks for data even in a long stream whose start is unlike any backup's. */
  searchesAll?: boolean;
}

const LOOK = 1 << 20;
/** Of a tar member that is not kept whole: enough to tell what it is. */
const MEMBER_END = 1 << 16;

/** Throws if the start of a long stream shows no trace of a backup, so that the rest need not be unpacked. */
export function requireBackupStart(head: Source): void {
  if (kindOfContent(head) !== 'unknown') return;
  if (commandHeadsIn(readRange(head, 0, LOOK).toString('latin1')).some(isNamed)) return;
  const message = `${head.name} does not begin as an RDB or AOF file does, so the rest was not read.`;
  throw new Failure('format-unknown', message, {
    file: head.name,
    offset: 0,
    remedy: { kind: 'search-all' },
  });
}

/** By its first bytes. Null unless it begins as a server writes, since damage there is searched in any order. */
function kindByStart(source: Source, name: string): keyof Reading | null {
  const version = snapshotVersion(source);
  if (version === null) return beginsEntry(readRange(source, 0, 32).toString('latin1')) ? 'log' : null;
  const aux = leadingAux(source, version);
  const isInLog = aux.get('aof-preamble') === '1' || aux.get('aof-base') === '1' || /\.aof\b/.test(name);
  return isInLog ? 'log' : 'snapshot';
}

/** The scan is remembered, so the job's own check costs nothing. It also shows whether commands follow. */
function scanNow(source: Source): number | null {
  const version = snapshotVersion(source);
  return version === null ? null : scanSnapshot(source, version).end;
}

/** The content in the form that the job needs. A part of a multi-part AOF is read as a log, whatever it holds. */
export function prepare(content: Content, reading: Reading | undefined, isPart = false): Source {
  const { source } = content;
  if (!source.stream) return source;
  if (reading && wrapperOf(source) === 'tar') return source;
  const kind = kindByStart(source, posix.basename(source.name));
  if (!reading || !kind) return content.copied();
  const passes = reading[isPart ? 'log' : kind];
  if (passes === 'check') scanNow(source);
  if (passes !== 'several') return source;
  if (source.stream.isPipe) return content.copied();
  // Only its end shows whether commands follow a snapshot.
  if (snapshotVersion(source) !== null) source.stream.reach(Infinity, Infinity);
  return source;
}

/** Checks what it can of a member, and returns where the part begins that the job still has to read. */
function checkEarly(file: Source, { earlyCheck }: Reading): number {
  try {
    const start = snapshotVersion(file) === null ? 0 : scanNow(file);
    if (start === null) return file.size;
    const hasCommands = beginsEntry(readRange(file, start, start + 32).toString('latin1'));
    if (!hasCommands) return start;
    file.stream?.save(Math.max(0, start - MEMBER_END), start + MEMBER_END);
    return earlyCheck?.check(file, start) ? file.size : start;
  } catch (error) {
    // It counts only if the job takes this member, and it then finds out for itself.
    if (error instanceof CannotGoBack) return file.size;
    throw error;
  }
}

/**
 * For a member of a tar archive that is passing in a stream. Which members the job will take is not known until the
 * last has passed, so a check reads each of them now. What it cannot read yet, and what any other job needs, is saved
 * if it is small or comes through a pipe, and is otherwise read in a second pass.
 */
export function passMember(file: Source, reading: Reading | undefined, resources: Resources): void {
  const { stream, size } = file;
  if (!stream) return;
  const name = posix.basename(file.name);
  const kind = isCompanionName(name) ? undefined : kindByStart(file, name);
  if (kind) reading?.earlyCheck?.notice(file);
  const isSmall = size <= 2 * MEMBER_END || (kind !== undefined && size <= spareMemory(resources) / 4);
  stream.save(0, isSmall ? size : kind ? LOOK : MEMBER_END);
  if (isSmall) return;
  const unread =
    kind && reading?.[kind] === 'check' ? checkEarly(file, reading) : kind === undefined ? size : 0;
  stream.save(Math.max(0, (stream.isPipe ? unread : size) - MEMBER_END), size);
}
