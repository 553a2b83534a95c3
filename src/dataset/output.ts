import fs from 'node:fs';
import { join } from 'node:path';
import { DatasetWriter } from '../aof/write/dataset-writer.js';
import { manifestNameFor } from '../aof/layout.js';
import { formatManifest } from '../aof/manifest.js';
import { walkLog } from '../aof/decode/walk.js';
import { createFile, grantFolder, writeAll, type Access } from '../io/disk.js';
import { rangeSource, type Source } from '../io/source.js';
import { Writer } from '../io/writer.js';
import type { DatasetSink } from '../model/dataset.js';
import { Failure } from '../model/finding.js';
import type { Progress } from '../model/report.js';
import { FEATURES } from '../model/releases/features.js';
import { serverFor } from '../model/releases/server.js';
import type { Target } from '../model/target.js';
import type { PlacedSink } from '../rdb/write/block-queue.js';
import { checksumOf } from '../rdb/checksum/checksum.js';
import { crc64 } from '../rdb/checksum/crc64.js';
import { SnapshotEncoder, type SnapshotOptions } from '../rdb/write/encoder.js';
import { obstaclesIn } from '../rdb/check/obstacles.js';
import type { SnapshotScan } from '../rdb/check/scan.js';
import { readWholeSnapshot } from '../rdb/check/whole.js';
import { Losses } from './losses.js';

const WRITE_BACK_EVERY = 64 << 20;
const PREFIX = 'appendonly.aof';

export interface OutputJob {
  /** The output's final name, for messages. */
  name: string;
  target: Target;
  access: Access;
  /** Called before the output is read back. It throws if the losses are not allowed. */
  judgeLosses: (losses: Losses) => void;
  progress?: Progress;
}

/** Delivers the data. It may be called more than once. */
type Emit = (sink: DatasetSink) => void;

export interface Written {
  bytes: number;
  keys: number;
  functions: number;
  losses: Losses;
}

/** Has the disk start on what is written so far, so that the sync that counts finds little left to do. */
function startWriteBack(path: string): void {
  // An error is reported to every descriptor of a file, so that sync will still see it.
  const fd = fs.openSync(path, 'r');
  fs.fdatasync(fd, () => fs.close(fd, () => {}));
}

/** Writes a file from its start, and returns it for reading back. */
function fill(fd: number, path: string, job: OutputJob, write: (sink: PlacedSink) => void): Source {
  let [size, started] = [0, 0];
  fs.ftruncateSync(fd, 0);
  write((chunk, position) => {
    writeAll(fd, chunk, position);
    size = Math.max(size, position + chunk.length);
    if (size - started < WRITE_BACK_EVERY) return;
    started = size;
    startWriteBack(path);
  });
  if (started > 0) startWriteBack(path);
  return rangeSource(job.name, { fd, start: 0, size }, job.progress);
}

function readBack<T>(name: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Failure) || error.code !== 'input-damaged') throw error;
    throw notAsWritten(name, error.message);
  }
}

function notAsWritten(name: string, why: string): Failure {
  return new Failure(
    'io-error',
    `The new ${name} did not read back as it was written, so it was removed. ${why}`,
    {
      advice: 'Try another disk. If it happens there too, please report it as a bug in kvtool.',
    },
  );
}

function checkCount(name: string, what: string, written: number, found: number): void {
  if (found !== written) throw notAsWritten(name, `It has ${found} ${what}, not ${written}.`);
}

function inFile<T>(path: string, access: Access, write: (fd: number) => T): T {
  let written!: T;
  createFile(path, access, (fd) => void (written = write(fd)));
  return written;
}

/** Creates a log of commands, checked and synced. */
export function writeLog(
  path: string,
  job: OutputJob,
  emit: (writer: DatasetWriter) => void,
  replace = false,
): Written & { commands: number } {
  return inFile(path, job.access, (fd) => {
    const losses = new Losses();
    let writer!: DatasetWriter;
    // A log has no checksum of its own.
    let crc = 0n;
    const source = fill(fd, path, job, (sink) => {
      let size = 0;
      const out = new Writer((chunk) => {
        crc = crc64(chunk, crc);
        sink(chunk, size);
        size += chunk.length;
      });
      emit((writer = new DatasetWriter(out, job.target, { onLoss: losses.note, replace })));
      out.flush();
    });
    job.judgeLosses(losses);
    const { keys, functions, commands } = writer;
    let found = 0;
    readBack(job.name, () => walkLog([source], {}, () => void found++));
    checkCount(job.name, 'commands', commands, found);
    if (checksumOf(source, 0, source.size) !== crc) throw notAsWritten(job.name, 'Some bytes differ.');
    return { bytes: source.size, keys, functions, commands, losses };
  });
}

/** What a copied value brought along: a flaw, or a form that the target would refuse or crash on. */
function unwantedIn(scan: SnapshotScan, target: Target): string | undefined {
  const flaw = [...scan.traits].map((trait) => FEATURES[trait]).find(({ isFlaw }) => isFlaw);
  // A library that loads is written even if its functions cannot run, and the encoder says so.
  const obstacle = obstaclesIn(scan, serverFor(target, null)).find(
    (each) => each.kind !== 'feature' || each.feature !== 'valkey-api-on-call',
  );
  return (flaw ?? obstacle)?.what;
}

type SnapshotDetails = Omit<SnapshotOptions, 'onLoss'>;

function encodeSnapshot(
  fd: number,
  path: string,
  job: OutputJob,
  emit: Emit,
  details: SnapshotDetails,
): Written {
  const losses = new Losses();
  let encoder!: SnapshotEncoder;
  const source = fill(fd, path, job, (sink) => {
    encoder = new SnapshotEncoder(sink, job.target, { ...details, onLoss: losses.note });
    try {
      emit(encoder);
      encoder.finish();
    } finally {
      encoder.close();
    }
  });
  job.judgeLosses(losses);
  const { keys, functions } = encoder;
  const scan = readBack(job.name, () => readWholeSnapshot(source));
  checkCount(job.name, 'keys', keys, scan.tally.keys);
  checkCount(job.name, 'function libraries', functions, scan.functions.length);
  checkCount(job.name, 'bytes', source.size, scan.end);
  const unwanted = unwantedIn(scan, job.target);
  if (!unwanted) return { bytes: source.size, keys, functions, losses };
  if (encoder.copiedKeys === 0) throw new Error(`the encoder wrote ${unwanted}`);
  // Rare, and not known before a value is read: start again and encode everything.
  return encodeSnapshot(fd, path, job, emit, { ...details, copyFrom: null });
}

/** Creates a snapshot, checked and synced. */
export function writeSnapshot(path: string, job: OutputJob, emit: Emit, details: SnapshotDetails): Written {
  return inFile(path, job.access, (fd) => encodeSnapshot(fd, path, job, emit, details));
}

/** Creates the folder of a multi-part AOF as a server leaves it after a rewrite. */
export function writeLogFolder(path: string, job: OutputJob, emit: Emit, details: SnapshotDetails): Written {
  const { access } = job;
  const [base, incremental] = [`${PREFIX}.1.base.rdb`, `${PREFIX}.1.incr.aof`];
  fs.mkdirSync(path, { mode: 0o700 });
  const written = writeSnapshot(join(path, base), job, emit, { ...details, isAofBase: true });
  const manifest = formatManifest([
    { name: base, seq: 1, type: 'b', extra: [] },
    { name: incremental, seq: 1, type: 'i', extra: [] },
  ]);
  createFile(join(path, incremental), access, () => {});
  createFile(join(path, manifestNameFor(PREFIX)), access, (fd) => writeAll(fd, manifest, 0));
  grantFolder(path, access);
  return { ...written, bytes: written.bytes + manifest.length };
}
