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

/** For a job that reads forwards. Any other gets a temporary copy, in which it can read anywhere. */
export interface Reading {
  snapshot: Passes;
  log: Exclude<Passes, 'once'>;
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

/**
 * For a member of a tar archive that is passing in a stream. Which members the job will take is not known until the
 * last has passed. So a snapshot is checked now. Anything else is saved if it is small or comes through a pipe, and
 * is otherwise read in a second pass.
 */
export function passMember(file: Source, reading: Reading | undefined, resources: Resources): void {
  const { stream, size } = file;
  if (!stream) return;
  const name = posix.basename(file.name);
  const kind = isCompanionName(name) ? undefined : kindByStart(file, name);
  const isChecked = kind && reading?.[kind] === 'check' && snapshotVersion(file) !== null;
  const isSmall = size <= 2 * MEMBER_END || (kind !== undefined && size <= spareMemory(resources) / 4);
  if (isSmall || (stream.isPipe && kind !== undefined && !isChecked)) return stream.save(0, size);
  stream.save(0, kind ? LOOK : MEMBER_END);
  try {
    const end = isChecked ? scanNow(file) : null;
    if (end !== null && stream.isPipe) stream.save(end - MEMBER_END, size);
  } catch (error) {
    // It counts only if the job takes this member, and it then finds out for itself.
    if (!(error instanceof CannotGoBack)) throw error;
  }
  stream.save(size - MEMBER_END, size);
}
