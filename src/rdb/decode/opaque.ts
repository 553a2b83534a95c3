import type { RdbReader } from './rdb-reader.js';

const NAME_CHARACTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
const MOST_METADATA_CLASSES = 7;

export interface ModuleId {
  name: string;
  encodingVersion: number;
}

function unpackName(bits: bigint, length: number, lastTwo: string): string {
  const alphabet = NAME_CHARACTERS + lastTwo;
  return Array.from(
    { length },
    (_, i) => alphabet[Number((bits >> BigInt(6 * (length - 1 - i))) & 63n)],
  ).join('');
}

/** Modules tag each item they save, so their data can be passed over without them. */
function skipModuleItems(reader: RdbReader): void {
  for (let tag = reader.length(); tag !== 0; tag = reader.length()) {
    if (tag === 1 || tag === 2) reader.length();
    else if (tag === 3) reader.skip(4);
    else if (tag === 4) reader.skip(8);
    else if (tag === 5) reader.skipString();
    else throw reader.malformed("an unknown item in a module's data");
  }
}

let latest = { bits: -1n, id: { name: '', encodingVersion: 0 } };

function readModuleId(reader: RdbReader): ModuleId {
  const bits = reader.length64();
  if (bits !== latest.bits) {
    latest = { bits, id: { name: unpackName(bits >> 10n, 9, '-_'), encodingVersion: Number(bits & 1023n) } };
  }
  return latest.id;
}

export function skipModuleData(reader: RdbReader): ModuleId & { afterKeys: boolean } {
  const id = readModuleId(reader);
  if (reader.length() !== 2) throw reader.malformed("a module's data does not say when to load it");
  const afterKeys = reader.length() === 2;
  skipModuleItems(reader);
  return { ...id, afterKeys };
}

/** Returns the metadata classes without which a server refuses the key. */
export function skipKeyMetadata(reader: RdbReader): string[] {
  const count = reader.length();
  if (count > MOST_METADATA_CLASSES) throw reader.malformed('too many classes of key metadata');
  const required: string[] = [];
  for (let i = 0; i < count; i++) {
    const spec = reader.int32() >>> 0;
    if ((spec & 1) === 0) required.push(unpackName(BigInt(spec >>> 8), 4, '_-'));
    skipModuleItems(reader);
  }
  return required;
}

function times(count: number, action: () => void): void {
  for (let i = 0; i < count; i++) action();
}

function skipLengths(reader: RdbReader, count: number): void {
  times(count, () => reader.length());
}

function skipChunkedBlob(reader: RdbReader): void {
  for (let left = reader.length(); left > 0;) {
    const size = reader.length();
    if (size === 0 || size > left) throw reader.malformed('a chunk does not fit its blob');
    reader.skip(size);
    left -= size;
  }
}

function skipBloomFilter(reader: RdbReader, skipBits: () => void): void {
  reader.length();
  reader.skip(16);
  skipLengths(reader, 3);
  times(reader.length(), () => {
    reader.length();
    skipBits();
  });
}

const VENDOR_VALUES = {
  'dragonfly-json': (reader) => reader.skipString(),
  'dragonfly-bloom': (reader) => skipBloomFilter(reader, () => reader.skipString()),
  'dragonfly-chunked-bloom': (reader) => skipBloomFilter(reader, () => skipChunkedBlob(reader)),
  'dragonfly-count-min'(reader) {
    const cells = reader.length() * reader.length();
    reader.length();
    reader.skip(8 * cells);
  },
  'dragonfly-top-k'(reader) {
    skipLengths(reader, 4);
    reader.skip(8);
    times(reader.length(), () => {
      reader.skipString();
      reader.length();
    });
    reader.skip(reader.length());
  },
  'dragonfly-cuckoo'(reader) {
    skipLengths(reader, 6);
    times(reader.length(), () => skipChunkedBlob(reader));
  },
  'keydb-cron'(reader) {
    reader.skipString();
    reader.skip(16);
    times(2, () => times(reader.length(), () => reader.skipString()));
  },
} satisfies Record<string, (reader: RdbReader) => void>;

export type OpaqueLayoutName = 'module' | keyof typeof VENDOR_VALUES;

/** Passes over a module's value, or one of a type that only one server has. */
export function skipOpaqueValue(reader: RdbReader, layout: OpaqueLayoutName): ModuleId {
  if (layout !== 'module') {
    VENDOR_VALUES[layout](reader);
    return { name: layout, encodingVersion: 0 };
  }
  const id = readModuleId(reader);
  skipModuleItems(reader);
  return id;
}
