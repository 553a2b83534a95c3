import { readRange, type Source } from '../../io/source.js';
import { functionLibraryName, type DatasetSink, type KeyInfo } from '../../model/dataset.js';
import { Span } from '../../model/span.js';
import type { Feature } from '../../model/releases/features.js';
import { libraryNeeds } from '../../model/releases/libraries.js';
import type { DecodeFault } from './fault.js';
import {
  CHECKSUM_SIZE,
  dialectOf,
  FIRST_VERSION_WITH_CHECKSUM,
  HEADER_SIZE,
  LARGEST_DB,
  LAYOUTS,
  layoutsOf,
  Opcode,
  type Dialect,
  type Layout,
  type LayoutTable,
} from '../format.js';
import type { DuplicateFinder } from './duplicates.js';
import { skipKeyMetadata, skipModuleData } from './opaque.js';
import { RdbReader } from './rdb-reader.js';
import { ValueDecoder } from './values.js';

export type RecordKind =
  | 'key'
  /** A collection with nothing in it, which servers skip. */
  | 'empty-key'
  | 'aux'
  | 'select'
  | 'size-hint'
  | 'function'
  | 'module-data'
  | 'slots'
  | 'end';

/** A key as the decoder hands it to a sink, with where and how it is stored. */
export interface StoredKey extends KeyInfo {
  source: Source;
  layout: Layout;
  /** Where the value begins. When `endKey` is called, it ends at `valueEnd`. */
  valueStart: number;
  valueEnd: number;
}

const LONGEST_AUX_KEPT = 256;
/** A server sets memory aside for as many keys as a hint announces, and dies if it cannot. */
const MOST_HINTED_KEYS = 2 ** 32;
/** `#!lua name=mylib`, with the spacing and quoting that servers allow. */
const LIBRARY_LINE = /^#!([!-~]+)[ \t\r]+(?:name=(["']?)\w+\2|(["'])name=\w+\3)[ \t\r]*\n/i;
/** Three empty keys. No server writes even two, as they would be duplicates. */
const ZERO_RUN = 8;
/** Lengths below this take one byte. */
const SHORT = 64;
const STRING = LAYOUTS.string;

/** Reads a snapshot record by record. It throws a `DecodeFault` where it cannot tell where a record ends. */
export class SnapshotDecoder {
  readonly reader: RdbReader;
  /** The last key. Its `db` is the selected database. */
  readonly key: StoredKey;
  /** Where the last record began, a key's expiry and other prefixes included. */
  recordStart = HEADER_SIZE;
  /** Whether `key.name` belongs to the current record. */
  named = false;
  /** The name and value of the last aux record; the name of the last function library or module data. */
  label = '';
  auxValue = '';
  /** The number of keys that the last size hint announced. */
  hintedKeys = 0;
  /** After the end record; null in versions that have none. */
  storedChecksum: bigint | null = null;
  /** The modules that the records so far need, each with its number of keys. */
  readonly modules = new Map<string, number>();
  dialect: Dialect;
  layouts: LayoutTable;
  private readonly values: ValueDecoder;

  constructor(
    source: Source,
    readonly version: number,
    private readonly sink?: DatasetSink,
    windowSize?: number,
  ) {
    this.reader = new RdbReader(source, windowSize);
    this.reader.seek(HEADER_SIZE);
    // A sink must never be handed part of a bad value.
    this.reader.strict = sink !== undefined;
    this.dialect = dialectOf(version);
    this.layouts = layoutsOf(this.dialect);
    this.key = {
      db: 0,
      name: this.reader.heldSpan(),
      type: 'string',
      expiresAt: null,
      metadata: null,
      idleSeconds: null,
      frequency: null,
      source,
      layout: LAYOUTS.string,
      valueStart: 0,
      valueEnd: 0,
    };
    this.values = new ValueDecoder(this.reader, this.key);
  }

  /** Reads one record. Afterwards `reader.problem` says whether anything in it was wrong. */
  next(): RecordKind {
    const { reader, key } = this;
    this.recordStart = reader.offset;
    this.named = false;
    reader.problem = undefined;
    key.expiresAt = key.metadata = key.idleSeconds = key.frequency = null;
    for (let prefixed = false; ; prefixed = true) {
      const id = reader.byte();
      const layout = this.layouts[id];
      if (layout !== undefined) return this.readKey(layout);
      if (key.metadata !== null) throw this.misplacedMetadata(id);
      if (this.readKeyPrefix(id)) continue;
      // KeyDB puts aux records between a key's expiry and its type.
      if (prefixed && id !== Opcode.aux) throw reader.unknown(`an unknown value type (${id})`);
      const kind = this.readOtherRecord(id);
      if (!prefixed) return kind;
    }
  }

  /** Whether `skipShortStrings` is worth a try after this key. */
  get mayHaveShortStrings(): boolean {
    return this.key.layout === STRING && this.sink === undefined && this.reader.problem === undefined;
  }

  /**
   * Passes over the commonest records, plain strings of at most `longest` bytes with their name, for a caller
   * that wants only those names. It goes up to `stop` or the end of the window, and returns how many there were.
   */
  skipShortStrings(stop: number, longest: number, names: DuplicateFinder | undefined): number {
    const { reader } = this;
    const { buffer, view } = reader;
    const { db } = this.key;
    const last = Math.min(reader.end - 2 * SHORT - 1, stop - reader.base) | 0;
    let at = reader.position;
    let count = 0;
    for (; at < last && buffer[at] === 0; count++) {
      const nameLength = buffer[at + 1];
      if (nameLength === 0 || nameLength >= SHORT) break;
      const nameEnd = at + 2 + nameLength;
      const end = nameEnd + 1 + buffer[nameEnd];
      if (buffer[nameEnd] >= SHORT || end - at > longest) break;
      names?.note(view, at + 2, nameEnd, db);
      at = end;
    }
    reader.position = at;
    return count;
  }

  /** Reads the value of `key`, which has no name before it: the body of a DUMP payload. */
  readUnnamedValue(): void {
    let id = this.reader.byte();
    if (id === Opcode.keyMetadata && this.readKeyPrefix(id)) id = this.reader.byte();
    const layout = this.layouts[id];
    if (!layout) throw this.reader.unknown(`an unknown value type (${id})`);
    this.readValue(layout);
  }

  private readKey(layout: Layout): RecordKind {
    const { reader, key } = this;
    if (layout.rdbType === 0 && reader.atZeros(1) && reader.atZeros(ZERO_RUN)) {
      reader.seek(reader.offset - 1);
      throw reader.malformed('a run of zero bytes');
    }
    this.named = reader.string(key.name);
    return this.readValue(layout);
  }

  private readValue(layout: Layout): RecordKind {
    const { reader, key, values } = this;
    key.layout = layout;
    key.type = layout.type;
    key.valueStart = reader.offset;
    values.read(layout, this.sink);
    key.valueEnd = reader.offset;
    if (layout === LAYOUTS.module) this.needModule(values.moduleName, 1);
    if (values.isTaken) this.sink?.endKey(key);
    return values.hasContent || reader.problem !== undefined ? 'key' : 'empty-key';
  }

  private readKeyPrefix(id: number): boolean {
    const { reader, key } = this;
    switch (id) {
      case Opcode.expiryMilliseconds:
      case Opcode.expirySeconds: {
        if (key.expiresAt !== null) reader.noteProblem('a key has two expiries');
        const time = id === Opcode.expirySeconds ? 1000 * reader.int32() : reader.int64();
        key.expiresAt = time === -1 ? null : time;
        return true;
      }
      case Opcode.idle:
        this.noteEarlyOpcode('access-data');
        key.idleSeconds = reader.length();
        // Servers use the largest length to signal an error.
        if (key.idleSeconds >= 2 ** 64) throw reader.malformed('an invalid length');
        return true;
      case Opcode.frequency:
        this.noteEarlyOpcode('access-data');
        key.frequency = reader.byte();
        return true;
      case Opcode.keyMetadata: {
        if (this.dialect !== 'redis' || this.version < 13) return false;
        reader.features.add('key-metadata');
        const start = reader.offset;
        for (const name of skipKeyMetadata(reader)) this.needModule(name, 1);
        key.metadata = readRange(reader.source, start, reader.offset);
        return true;
      }
      case Opcode.dragonflyKeyFlags:
        if (this.dialect !== 'dragonfly') return false;
        reader.features.add('foreign-opcode');
        if (reader.int32() & 2) reader.skip(4);
        return true;
      case Opcode.enterpriseRamLru:
        reader.features.add('foreign-opcode');
        reader.length();
        return true;
      default:
        return false;
    }
  }

  private readOtherRecord(id: number): RecordKind {
    const { reader } = this;
    switch (id) {
      case Opcode.aux:
        this.noteEarlyOpcode('aux-fields');
        return this.readAux();
      case Opcode.selectDb: {
        const db = reader.length();
        if (db > LARGEST_DB) throw reader.malformed('an impossible database number');
        this.key.db = db | 0;
        return 'select';
      }
      case Opcode.sizeHint:
        this.noteEarlyOpcode('size-hints');
        this.hintedKeys = this.readHint();
        this.readHint();
        return 'size-hint';
      case Opcode.slotInfo:
        reader.features.add('slot-info');
        for (let i = 0; i < 3; i++) this.readHint();
        return 'slots';
      case Opcode.enterpriseSlot:
        reader.features.add('foreign-opcode');
        reader.length();
        return 'slots';
      case Opcode.keyMetadata:
        if (this.dialect !== 'valkey') break;
        // In Valkey, an unfinished slot import: a job name and slot ranges.
        reader.features.add('slot-import');
        reader.skipString();
        for (let left = 2 * reader.length(); left > 0; left--) reader.length();
        return 'slots';
      case Opcode.functionLibrary:
        return this.acceptFunction(reader.ownedString());
      case Opcode.functionLibraryPreRelease:
        return this.readPreReleaseFunction();
      case Opcode.moduleData:
        return this.readModuleData();
      case Opcode.end:
        if (this.version >= FIRST_VERSION_WITH_CHECKSUM) {
          this.storedChecksum = reader.buffer.readBigUInt64LE(reader.advance(CHECKSUM_SIZE));
        }
        return 'end';
    }
    throw reader.unknown(`an unknown record type (${id})`);
  }

  /** Every server that reads version 9 has these, so in later files they are not worth a note for each key. */
  private noteEarlyOpcode(feature: Feature): void {
    if (this.version < 9) this.reader.features.add(feature);
  }

  private misplacedMetadata(id: number): DecodeFault {
    return id >= Opcode.keyMetadata
      ? this.reader.malformed('key metadata is not directly before its key')
      : this.reader.unknown(`an unknown value type (${id})`);
  }

  private readHint(): number {
    const count = this.reader.length();
    if (count > MOST_HINTED_KEYS)
      this.reader.noteProblem('a size hint announces an impossible number of keys');
    return count;
  }

  private readAux(): RecordKind {
    const { reader } = this;
    const text = new Span();
    const readStart = (): string => {
      reader.string(text);
      return text.view().toString('latin1', 0, LONGEST_AUX_KEPT);
    };
    this.label = readStart();
    this.auxValue = readStart();
    if (this.label === 'df-ver') this.layouts = layoutsOf((this.dialect = 'dragonfly'));
    if (this.label === 'keydb-subexpire-when') {
      reader.features.add('member-expiry');
      this.sink?.unportable(this.key, 'members that expire');
    }
    return 'aux';
  }

  private readPreReleaseFunction(): RecordKind {
    const { reader } = this;
    const [name, engine] = [reader.ownedString(), reader.ownedString()];
    if (reader.length() !== 0) reader.skipString();
    reader.features.add('pre-release-function');
    const firstLine = `#!${engine.toString('latin1', 0, 64)} name=${name.toString('latin1', 0, 1024)}\n`;
    return this.acceptFunction(Buffer.concat([Buffer.from(firstLine, 'latin1'), reader.ownedString()]));
  }

  private acceptFunction(code: Buffer): RecordKind {
    this.label = functionLibraryName(code) ?? '';
    const engine = LIBRARY_LINE.exec(code.toString('latin1', 0, 4096))?.[1].toLowerCase();
    if (engine === undefined) this.reader.noteProblem("a function library's first line is invalid");
    // In Valkey, modules can add engines.
    else if (engine !== 'lua') this.needModule(engine, 0);
    const needs = engine === 'lua' ? libraryNeeds(code) : null;
    this.reader.features.add('functions');
    if (needs) this.reader.features.add(needs);
    this.sink?.functionLibrary(code);
    return 'function';
  }

  private readModuleData(): RecordKind {
    const { reader } = this;
    const start = reader.offset;
    const { afterKeys, ...id } = reader.skipToComeBack(this.sink !== undefined, () => skipModuleData(reader));
    reader.features.add('module-data');
    this.label = id.name;
    this.needModule(id.name, 0);
    this.sink?.moduleData(
      { ...id, rdbType: Opcode.moduleData, payload: readRange(reader.source, start, reader.offset) },
      afterKeys,
    );
    return 'module-data';
  }

  needModule(name: string, keys: number): void {
    this.modules.set(name, (this.modules.get(name) ?? 0) + keys);
  }
}
