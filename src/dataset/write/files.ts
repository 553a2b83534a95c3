import fs from 'node:fs';
import { join } from 'node:path';
import { manifestNameFor } from '../../aof/layout.js';
import { formatManifest } from '../../aof/manifest.js';
import { DatasetWriter } from '../../aof/write/dataset-writer.js';
import { createFile, grantFolder, syncFolder, writeAll, type Access } from '../../io/disk.js';
import { Reader } from '../../io/reader.js';
import { rangeSource, type Source } from '../../io/source.js';
import { Writer } from '../../io/writer.js';
import type { DatasetSink } from '../../model/dataset.js';
import type { Progress } from '../../model/report.js';
import type { Target } from '../../model/target.js';
import { crc64 } from '../../rdb/checksum/crc64.js';
import type { LossListener } from '../../rdb/portability.js';
import { SnapshotEncoder, type SnapshotOptions } from '../../rdb/write/encoder.js';
import { LossCollector, type Losses, type LossJudge } from '../losses.js';
import { readBackLog, readBackSnapshot, unwantedIn } from './read-back.js';

// Writes one pass over a dataset to new files, one or several at once. Each is read back and synced.

const WRITE_BACK_EVERY = 64 << 20;
const PREFIX = 'appendonly.aof';

export interface OutputPath {
  /** Where it is built. */
  path: string;
  /** What it will be called, for messages. */
  name: string;
}

export interface WriteSettings {
  target: Target;
  access: Access;
  judgeLosses: LossJudge;
  progress?: Progress;
}

/** Delivers the data, to one sink for each file. It may be called more than once. */
export type Delivery<Sink = DatasetSink> = (sinks: Sink[], onLoss: LossListener) => void;

export interface WrittenFile {
  bytes: number;
  keys: number;
  functions: number;
}

export interface Written<File = WrittenFile> {
  files: File[];
  losses: Losses;
}

/** A file that is being written from its start. */
class NewFile {
  private size = 0;
  private sizeAtWriteBack = 0;

  constructor(
    private readonly fd: number,
    private readonly output: OutputPath,
  ) {}

  empty(): void {
    fs.ftruncateSync(this.fd, (this.size = this.sizeAtWriteBack = 0));
  }

  readonly write = (chunk: Buffer, position = this.size): void => {
    writeAll(this.fd, chunk, position);
    this.size = Math.max(this.size, position + chunk.length);
    if (this.size - this.sizeAtWriteBack >= WRITE_BACK_EVERY) this.startWriteBack();
  };

  /** Ends the writing, and returns the file for reading back. */
  finish(progress: Progress | undefined): Source {
    if (this.sizeAtWriteBack > 0) this.startWriteBack();
    return rangeSource(this.output.name, { fd: this.fd, start: 0, size: this.size }, progress);
  }

  /** Has the disk start on what is written so far, so that the sync that counts finds little left to do. */
  private startWriteBack(): void {
    this.sizeAtWriteBack = this.size;
    // An error is reported to every descriptor of a file, so that sync will still see it.
    const fd = fs.openSync(this.output.path, 'r');
    fs.fdatasync(fd, () => fs.close(fd, () => {}));
  }
}

function withNewFiles<T>(outputs: OutputPath[], access: Access, write: (files: NewFile[]) => T): T {
  let written!: T;
  const files: NewFile[] = [];
  const createNext = (): void => {
    const output = outputs.at(files.length);
    if (!output) return void (written = write(files));
    createFile(output.path, access, (fd) => {
      files.push(new NewFile(fd, output));
      createNext();
    });
  };
  createNext();
  return written;
}

/** Creates logs of commands. With `replace`, they delete each key before they make it. */
export function writeLogs(
  outputs: OutputPath[],
  { target, access, judgeLosses, progress }: WriteSettings,
  deliver: Delivery<DatasetWriter>,
  replace = false,
): Written<WrittenFile & { commands: number }> {
  return withNewFiles(outputs, access, (files) => {
    const { losses, note: onLoss } = new LossCollector();
    const crcs = files.map(() => 0n);
    const outs = files.map(
      (file, index) =>
        new Writer((chunk) => {
          crcs[index] = crc64(chunk, crcs[index]);
          file.write(chunk);
        }),
    );
    const writers = outs.map((out) => new DatasetWriter(out, target, { onLoss, replace }));
    deliver(writers, onLoss);
    for (const out of outs) out.flush();
    judgeLosses(losses);
    const written = writers.map(({ keys, functions, commands }, index) => {
      const source = files[index].finish(progress);
      readBackLog(source, commands, crcs[index]);
      return { bytes: source.size, keys, functions, commands };
    });
    return { files: written, losses };
  });
}

type SnapshotHeader = Pick<SnapshotOptions, 'createdAt' | 'isAofBase'>;

/** One reader for all the encoders, so that an input is read once however many shards it goes to. */
function sharedReader(): (source: Source) => Reader {
  let reader: Reader | undefined;
  return (source) => (reader?.source === source ? reader : (reader = new Reader(source)));
}

function encodeSnapshots(
  files: NewFile[],
  settings: WriteSettings,
  deliver: Delivery,
  header: SnapshotHeader,
  copiesValues: boolean,
): Written {
  const { target, judgeLosses, progress } = settings;
  const { losses, note: onLoss } = new LossCollector();
  const options = {
    ...header,
    onLoss,
    isUnqueued: files.length > 1,
    readerOf: copiesValues ? sharedReader() : undefined,
  };
  const encoders = files.map((file) => new SnapshotEncoder(file.write, target, options));
  try {
    deliver(encoders, onLoss);
    for (const encoder of encoders) encoder.finish();
  } finally {
    for (const encoder of encoders) encoder.close();
  }
  judgeLosses(losses);
  const written: WrittenFile[] = [];
  for (const [index, { keys, functions, copiedKeys }] of encoders.entries()) {
    const source = files[index].finish(progress);
    const unwanted = unwantedIn(readBackSnapshot(source, { keys, functions }), target);
    if (unwanted && copiedKeys === 0) throw new Error(`the encoder wrote ${unwanted}`);
    if (unwanted) {
      // Rare, and not known before a value is read: start again and encode everything.
      for (const file of files) file.empty();
      return encodeSnapshots(files, settings, deliver, header, false);
    }
    written.push({ bytes: source.size, keys, functions });
  }
  return { files: written, losses };
}

export function writeSnapshots(
  outputs: OutputPath[],
  settings: WriteSettings,
  deliver: Delivery,
  header: SnapshotHeader,
): Written {
  return withNewFiles(outputs, settings.access, (files) =>
    encodeSnapshots(files, settings, deliver, header, true),
  );
}

/** Creates the folders of multi-part AOFs, as a server leaves one after a rewrite. */
export function writeLogFolders(
  outputs: OutputPath[],
  settings: WriteSettings,
  deliver: Delivery,
  header: SnapshotHeader,
): Written {
  const { access } = settings;
  const [base, incremental] = [`${PREFIX}.1.base.rdb`, `${PREFIX}.1.incr.aof`];
  for (const { path } of outputs) fs.mkdirSync(path, { mode: 0o700 });
  const bases = outputs.map(({ path, name }) => ({ path: join(path, base), name }));
  const { files, losses } = writeSnapshots(bases, settings, deliver, { ...header, isAofBase: true });
  const manifest = formatManifest([
    { name: base, seq: 1, type: 'b', extra: [] },
    { name: incremental, seq: 1, type: 'i', extra: [] },
  ]);
  for (const { path } of outputs) {
    createFile(join(path, incremental), access, () => {});
    createFile(join(path, manifestNameFor(PREFIX)), access, (fd) => writeAll(fd, manifest, 0));
    grantFolder(path, access);
    syncFolder(path);
  }
  return { files: files.map((file) => ({ ...file, bytes: file.bytes + manifest.length })), losses };
}
