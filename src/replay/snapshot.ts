import { readRange, type Source } from '../io/source.js';
import {
  VALUE_TYPES,
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
  functionLibraryName,
} from '../model/dataset.js';
import type { Span } from '../model/span.js';
import { writerOf } from '../model/releases/versions.js';
import type { Target } from '../model/target.js';
import { quoted } from '../model/text.js';
import { SnapshotDecoder, type StoredKey } from '../rdb/decode/decoder.js';
import { DecodeFault } from '../rdb/decode/fault.js';
import { leadingAux, snapshotVersion, type SnapshotScan } from '../rdb/check/scan.js';
import { damagedInput, readWholeSnapshot } from '../rdb/check/whole.js';
import type { Kind } from './store/key.js';
import type { Keyspace } from './store/keyspace.js';
import { ValueBuilder } from './store/transfer.js';

const COMMAND_OR_ANNOTATION = Buffer.from('*#');

/** The snapshot at the start of a part. It is checked by the first pass over it, and trusted after that. */
export class Snapshot {
  readonly aux: Map<string, string>;
  readonly writer: Target | null;
  /** Known after the first pass. */
  end: number | null = null;
  scan: SnapshotScan | null = null;

  private constructor(
    readonly source: Source,
    readonly version: number,
    private readonly allowDuplicates: boolean,
  ) {
    this.aux = leadingAux(source, version);
    this.writer = writerOf(version, this.aux);
  }

  static at(source: Source, allowDuplicates = false): Snapshot | null {
    const version = snapshotVersion(source);
    return version === null ? null : new Snapshot(source, version, allowDuplicates);
  }

  /** Every command ends in CRLF, so a file that does not has either none or damage. */
  get mayHaveCommands(): boolean {
    // A stream is left unread only if its start shows a plain snapshot.
    if (this.source.stream?.isSizeKnown() === false) return false;
    return readRange(this.source, this.source.size - 2, this.source.size).toString('latin1') === '\r\n';
  }

  /** Whether its keys have LRU or LFU data. A server saves that for all keys or for none, so the first one tells. */
  hasAccessData(): boolean {
    const decoder = new SnapshotDecoder(this.source, this.version);
    try {
      for (let kind; kind !== 'key' && kind !== 'end';) kind = decoder.next();
    } catch (error) {
      // The pass that follows reports the damage.
      if (!(error instanceof DecodeFault)) throw error;
    }
    return (decoder.key.idleSeconds ?? decoder.key.frequency) !== null;
  }

  /** Returns where the commands after it begin. */
  read(sink?: DatasetSink): number {
    const { allowDuplicates } = this;
    const scan = readWholeSnapshot(this.source, { sink, trusted: this.end !== null, allowDuplicates });
    this.scan ??= scan;
    return this.logStart((this.end = scan.end));
  }

  /** The same, without a pass if there was one. */
  skip(): number {
    return this.end === null ? this.read() : this.logStart(this.end);
  }

  /** A server reads nothing after a plain snapshot, so what is there, and is no command, does not count. */
  private logStart(end: number): number {
    const inLog = this.aux.get('aof-preamble') === '1' || this.aux.get('aof-base') === '1';
    const [next] = readRange(this.source, end, end + 1);
    return inLog || (next !== undefined && COMMAND_OR_ANNOTATION.includes(next)) ? end : this.source.size;
  }
}

/** Loads a snapshot's functions, its module data and the wanted keys. */
export class SnapshotLoader extends ValueBuilder {
  private taken = false;

  constructor(
    private readonly source: Source,
    private readonly keyspace: Keyspace,
    dropsModule: (typeName: string) => boolean,
    private readonly wants: (name: Span) => boolean,
  ) {
    super(dropsModule);
  }

  override beginKey(key: KeyInfo): boolean {
    const db = this.keyspace.database(key.db);
    this.taken = this.wants(key.name);
    if (!this.taken) {
      db.origin = key.db;
      return false;
    }
    const target = db.key(key.name);
    if (!target.isEmpty) {
      const what = `key ${quoted(key.name.copy())} is there twice`;
      throw damagedInput(this.source, what, (key as StoredKey).valueStart, 'snapshot');
    }
    this.begin(target, (VALUE_TYPES.indexOf(key.type) + 1) as Kind);
    if (key.metadata) target.extras = { metadata: key.metadata, unportable: null };
    return true;
  }

  override endKey(key: KeyInfo): void {
    if (key.expiresAt !== null) this.target.expiresAt = key.expiresAt;
  }

  override unportable(key: KeyInfo, what: string): void {
    if (this.taken) this.target.extras = { metadata: key.metadata, unportable: what };
  }

  override functionLibrary(code: Buffer): void {
    this.keyspace.functions.set(functionLibraryName(code) ?? '', code);
  }

  override moduleData(data: OpaqueValue, afterKeys: boolean): void {
    if (!this.dropsModule(data.name)) this.keyspace.moduleData.push({ data, afterKeys });
  }
}
