import {
  functionLibraryName,
  IgnoringSink,
  VALUE_TYPES,
  type DatasetSink,
  type KeyInfo,
} from '../../model/dataset.js';
import type { SnapshotDecoder } from '../../rdb/decode/decoder.js';
import { DecodeFault } from '../../rdb/decode/fault.js';
import { openPayload } from '../../rdb/decode/payload.js';
import type { Call, Handlers } from '../call.js';
import { CommandError, NotReplayable, UnknownForm } from '../errors.js';
import type { Key, Kind } from '../store/key.js';
import { ValueBuilder } from '../store/transfer.js';

/** A payload with a right checksum that kvtool cannot read may well be one that its server could. */
function readPayload(payload: Buffer, sink: DatasetSink, read: (decoder: SnapshotDecoder) => void): void {
  const decoder = openPayload(payload, sink);
  if (!decoder) throw new CommandError("the payload's checksum is wrong");
  try {
    read(decoder);
  } catch (error) {
    if (error instanceof DecodeFault) throw new NotReplayable(`its payload cannot be read: ${error.message}`);
    throw error;
  }
}

class PayloadLoader extends ValueBuilder {
  metadata: Buffer | null = null;

  constructor(
    call: Call,
    private readonly draft: Key,
  ) {
    super(call.dropsModule);
  }

  override beginKey(key: KeyInfo): boolean {
    this.metadata = key.metadata;
    this.begin(this.draft, (VALUE_TYPES.indexOf(key.type) + 1) as Kind);
    return true;
  }
}

function restore(call: Call): void {
  const options = new Set<string>();
  for (let i = 4; i < call.count; i++) {
    const option = call.oneOf(i, ['replace', 'absttl', 'idletime', 'freq']);
    if (option === 'idletime' || option === 'freq') call.number(++i, 0);
    options.add(option);
  }
  if (!options.has('replace') && call.key(1).exists()) throw new CommandError('the key exists already');
  const expiresAt = call.integer(2) === 0 ? null : call.time(2, options.has('absttl') ? 'pxat' : 'px', 1);
  const draft = call.draft(1);
  const loader = new PayloadLoader(call, draft);
  try {
    readPayload(call.arg(3).view(), loader, (decoder) => decoder.readUnnamedValue());
  } catch (error) {
    draft.delete();
    throw error;
  }
  if (draft.isEmpty) throw new CommandError('the payload holds an empty collection');
  draft.expiresAt = expiresAt;
  draft.commit();
  if (loader.metadata) draft.extras = { metadata: loader.metadata, unportable: null };
}

function loadLibraries(
  { keyspace: { functions } }: Call,
  codes: Buffer[],
  policy: 'append' | 'replace' | 'flush',
): void {
  const libraries = codes.map((code) => {
    const name = functionLibraryName(code);
    if (name === null) throw new NotReplayable('the library does not begin with its name');
    if (policy === 'append' && functions.has(name)) throw new CommandError('the library exists already');
    return { name, code };
  });
  if (policy === 'flush') functions.clear();
  for (const { name, code } of libraries) functions.set(name, code);
}

function restoreLibraries(call: Call): void {
  call.requireAtMost(4);
  const policy = call.count === 4 ? call.oneOf(3, ['append', 'replace', 'flush']) : 'append';
  const codes: Buffer[] = [];
  const sink = Object.assign(new IgnoringSink(), { functionLibrary: (code: Buffer) => codes.push(code) });
  readPayload(call.arg(2).view(), sink, (decoder) => {
    while (decoder.reader.remaining > 0) {
      if (decoder.next() !== 'function') throw new CommandError('the payload holds more than functions');
    }
  });
  loadLibraries(call, codes, policy);
}

/** RESTORE and the function libraries: the commands that carry a value in the snapshot format, and their kin. */
export const PAYLOAD_COMMANDS: Handlers = {
  restore,
  'restore-asking': restore,
  'function|restore': restoreLibraries,
  'function|load'(call) {
    const replaces = call.count === 4 && call.is(2, 'replace');
    if (call.count > 3 && !replaces)
      throw new UnknownForm(2, 'it has an unknown option, or the form of the Redis 7.0 release candidates');
    loadLibraries(call, [call.arg(call.count - 1).copy()], replaces ? 'replace' : 'append');
  },
  'function|delete'(call) {
    if (!call.keyspace.functions.delete(call.text(2))) throw new CommandError('the library does not exist');
  },
  'function|flush'(call) {
    call.requireAtMost(call.among(2, ['sync', 'async']) ? 3 : 2);
    call.keyspace.functions.clear();
  },
};
