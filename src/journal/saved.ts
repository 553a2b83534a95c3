import { join } from 'node:path';
import { insertedSize, type Edit } from '../io/edits.js';
import { readFully, sliceOf, withFile, type Source } from '../io/source.js';
import type { Content } from '../io/writer.js';
import { invalidJournal, type EditStep } from './journal.js';
import { readingAhead } from './splice.js';

// What a backup holds for step N: `N.bytes` has the bytes, and `N.edits` says where they belong.

/** Three 64-bit little-endian numbers: the offset in the new file, the bytes put in, the bytes taken out. */
export const RECORD_SIZE = 24;
const WORD = 2 ** 32;

export const savedBytesPath = (backupPath: string, step: number): string => join(backupPath, `${step}.bytes`);
export const savedEditsPath = (backupPath: string, step: number): string => join(backupPath, `${step}.edits`);

export function editRecords(edits: Edit[]): Content {
  return (out) => {
    const put = (value: number): void => {
      out.reserve(8);
      out.buffer.writeUInt32LE(value % WORD, out.position);
      out.position = out.buffer.writeUInt32LE(Math.floor(value / WORD), out.position + 4);
    };
    let growth = 0;
    for (const edit of edits) {
      put(edit.offset + growth);
      put(insertedSize(edit));
      put(edit.length);
      growth += insertedSize(edit) - edit.length;
    }
  };
}

export function removedBytes(source: Source, edits: Edit[]): Content {
  return (out) => {
    const file = readingAhead(source);
    for (const { offset, length } of edits) out.copy(file, offset, offset + length);
  };
}

function* decode(records: Source, bytes: Source, step: EditStep, backupPath: string): Generator<Edit> {
  const damaged = (): Error => invalidJournal(backupPath, `what it saved of ${step.name} is damaged`);
  const isInPlace = step.method !== 'replace';
  if (records.size % RECORD_SIZE || (isInPlace && records.size !== RECORD_SIZE)) throw damaged();
  const record = Buffer.allocUnsafe(RECORD_SIZE);
  const field = (at: number): number => record.readUInt32LE(at) + WORD * record.readUInt32LE(at + 4);
  let [position, used] = [step.hashedFrom, 0];
  for (let at = 0; at < records.size; at += RECORD_SIZE) {
    readFully(records, record, 0, RECORD_SIZE, at);
    const [offset, length, removed] = [field(0), field(8), field(16)];
    if (offset < position || offset + length > step.after.size || used + removed > bytes.size)
      throw damaged();
    yield { offset, length, insert: sliceOf(bytes, used, removed) };
    position = offset + length;
    used += removed;
  }
}

/** Lends the edits that turn the new file back into the old one. They can be gone through once. */
export function withUndoEdits<T>(
  backupPath: string,
  index: number,
  step: EditStep,
  use: (edits: Iterable<Edit>) => T,
): T {
  return withFile(savedEditsPath(backupPath, index), (records) =>
    withFile(savedBytesPath(backupPath, index), (bytes) =>
      use(decode(readingAhead(records), readingAhead(bytes), step, backupPath)),
    ),
  );
}
