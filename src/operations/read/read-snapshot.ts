import {
  formatStreamId,
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
  type StreamId,
  type ValueType,
} from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';
import { readWholeSnapshot } from '../../rdb/check/whole.js';
import { withWholeInput, type InputOptions } from '../../input/input.js';
import { INPUT_OPTIONS } from '../shared/common-options.js';
import { runJob } from '../shared/job.js';

export interface SnapshotKey {
  db: number;
  name: Buffer;
  type: ValueType;
  /** Unix milliseconds; a bigint only where a number would not be exact. */
  expiresAt: number | bigint | null;
}

/** One piece of a value. A string or a module's value is a single piece. */
export type ValuePiece =
  | { type: 'string' | 'list' | 'set'; value: Buffer }
  | { type: 'hash'; field: Buffer; value: Buffer; expiresAt: number | bigint | null }
  | { type: 'zset'; value: Buffer; score: number }
  | { type: 'stream'; id: string; fields: Buffer[] }
  | { type: 'array'; index: bigint; value: Buffer }
  | { type: 'module'; module: string; value: Buffer };

/** Called for each key. To hear its value too, return a function that takes the pieces. */
export type KeyListener = (key: SnapshotKey) => ((piece: ValuePiece) => void) | void;

/** Hands out copies, so that a listener may keep what it is given. */
class PieceSink implements DatasetSink {
  private take: (piece: ValuePiece) => void = () => {};
  private collection: 'list' | 'set' = 'list';

  constructor(private readonly onKey: KeyListener) {}

  beginKey({ db, name, type, expiresAt }: KeyInfo): boolean {
    const take = this.onKey({ db, name: name.copy(), type, expiresAt });
    if (typeof take !== 'function') return false;
    this.take = take;
    this.collection = type === 'set' ? 'set' : 'list';
    return true;
  }

  string(value: Span): void {
    this.take({ type: 'string', value: value.copy() });
  }

  element(value: Span): void {
    this.take({ type: this.collection, value: value.copy() });
  }

  field(name: Span, value: Span, expiresAt: Int64 | null): void {
    this.take({ type: 'hash', field: name.copy(), value: value.copy(), expiresAt });
  }

  scored(member: Span, score: number): void {
    this.take({ type: 'zset', value: member.copy(), score });
  }

  streamEntry(id: StreamId, fields: Buffer[]): void {
    this.take({ type: 'stream', id: formatStreamId(id), fields: fields.map((field) => Buffer.from(field)) });
  }

  arrayEntry(index: bigint, value: Span): void {
    this.take({ type: 'array', index, value: value.copy() });
  }

  opaque({ name, payload }: OpaqueValue): void {
    this.take({ type: 'module', module: name, value: Buffer.from(payload) });
  }

  // A listener hears of keys and the pieces of their values, and of nothing else.
  endKey(): void {}
  streamState(): void {}
  arrayCursor(): void {}
  functionLibrary(): void {}
  moduleData(): void {}
  unportable(): void {}
}

/**
 * Streams the keys of a snapshot, and inside a value its pieces. It rejects unless the snapshot is whole.
 * The checksum comes last, so what the listener heard counts only once this resolves.
 */
export function readSnapshot(path: string, onKey: KeyListener, options: InputOptions = {}): Promise<void> {
  return runJob({ command: 'check-rdb', paths: path, options, schema: INPUT_OPTIONS }, (checked) =>
    withWholeInput(path, { ...checked, only: 'snapshot' }, ({ parts }) => {
      readWholeSnapshot(parts[0], { sink: new PieceSink(onKey) });
    }),
  );
}
