import { idMilliseconds, streamId, type StreamId } from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import type { Span } from '../../model/span.js';
import type { Release } from '../../model/target.js';
import type { Call, Handlers } from '../call.js';
import { CommandError, syntaxError } from '../errors.js';
import { addInt64 } from '../math/integers.js';
import { xxh3 } from '../math/xxh3.js';
import { Idempotency } from '../store/stream-idempotency.js';
import type { References, Stream } from '../store/stream.js';
import {
  badId,
  createStream,
  idAt,
  idsAt,
  LAST_ID,
  parseDeletion,
  parseId,
  REFERENCES,
  requireStream,
  streamIn,
} from './stream-arguments.js';

/** From here on, XSETID refuses an id below the highest deleted one. */
const KEEPS_ABOVE_DELETED: Release = 702;
const OPTIONS = ['maxlen', 'minid', 'limit', 'nomkstream', 'idmp', 'idmpauto', ...REFERENCES] as const;

interface AddOptions {
  maxLength: number;
  minId: StreamId | null;
  approximate: boolean;
  references: References;
  mustExist: boolean;
  producer: string | null;
  /** Null if it is to be made from the fields. */
  token: string | null;
  /** The index of the first argument that is no option. */
  end: number;
}

function parseOptions(call: Call): AddOptions {
  const options: AddOptions = {
    maxLength: Infinity,
    minId: null,
    approximate: false,
    references: 'keepref',
    mustExist: false,
    producer: null,
    token: null,
    end: 2,
  };
  for (let i = 2, option; (option = call.among(i, OPTIONS)); options.end = ++i) {
    if (option === 'maxlen' || option === 'minid') {
      options.approximate = call.is(i + 1, '~');
      if (options.approximate || call.is(i + 1, '=')) i++;
      if (option === 'maxlen') options.maxLength = call.number(++i, 0);
      else options.minId = idAt(call, ++i);
    } else if (option === 'idmp' || option === 'idmpauto') {
      options.producer = call.text(++i);
      options.token = option === 'idmp' ? call.text(++i) : null;
    } else if (option === 'nomkstream') options.mustExist = true;
    // The logged threshold already says where the limit ended the trim.
    else if (option === 'limit') call.number(++i, 0);
    else options.references = option;
  }
  return options;
}

const trims = ({ maxLength, minId }: AddOptions): boolean => maxLength !== Infinity || minId !== null;

function trim(stream: Stream | null, options: AddOptions): void {
  if (trims(options)) stream?.trim(options.maxLength, options.minId, options.approximate, options.references);
}

/** The token of IDMPAUTO, which does not depend on the order of the fields. */
function tokenOf(fields: Span[]): string {
  const [sums, mixes] = [
    [0n, 0n],
    [0n, 0n],
  ];
  const length = Buffer.alloc(8);
  for (let i = 0; i < fields.length; i += 2) {
    length.writeUInt32LE(fields[i].length);
    xxh3(Buffer.concat([fields[i].view(), length, fields[i + 1].view()])).forEach((half, index) => {
      sums[index] += half;
      mixes[index] ^= half;
    });
  }
  const token = Buffer.alloc(16);
  for (const index of [0, 1]) {
    const rotated = (mixes[1 - index] << 1n) | (mixes[1 - index] >> 63n);
    token.writeBigUInt64LE(BigInt.asUintN(64, sums[index] ^ rotated), 8 * index);
  }
  return token.toString('latin1');
}

/** Servers log whole ids; the open forms come only from logs that were written by hand. */
function newId(text: string, lastId: StreamId, now: number): StreamId {
  const isOpen = text === '*' || text.endsWith('-*');
  let id = text === '*' ? streamId(BigInt(now), 0n) : parseId(isOpen ? text.slice(0, -2) : text);
  if (id === null) throw badId();
  if (isOpen && id <= lastId && (text === '*' || idMilliseconds(id) === idMilliseconds(lastId + 1n)))
    id = lastId + 1n;
  if (id <= lastId || id > LAST_ID) throw new CommandError("the id is not above the stream's last");
  return id;
}

const idempotencyOf = (stream: Stream): Idempotency => (stream.idempotency ??= new Idempotency());

function xadd(call: Call): void {
  const options = parseOptions(call);
  const { producer, end } = options;
  call.requireNoWord(end);
  call.requireGroups(end + 1, 2);
  const key = call.key(1);
  let stream = streamIn(key);
  if (!stream && options.mustExist) return;
  // Tokens expire without a trace in the log, so only the id tells: a duplicate is logged without one.
  if (stream && producer !== null && call.is(end, '*')) return idempotencyOf(stream).countDuplicate();
  const id = newId(call.text(end), stream?.lastId ?? 0n, call.now);
  const fields = call.args(end + 1);
  stream ??= createStream(key);
  stream.append(id, fields);
  stream.lastId = id;
  stream.entriesAdded = addInt64(stream.entriesAdded, 1) ?? stream.entriesAdded;
  if (producer !== null) idempotencyOf(stream).record(producer, options.token ?? tokenOf(fields), id);
  trim(stream, options);
}

function xsetid(call: Call): void {
  const lastId = idAt(call, 2);
  let entriesAdded: Int64 | null = null;
  let maxDeletedId = 0n;
  for (let i = 3; i < call.count; i++) {
    if (call.oneOf(i, ['entriesadded', 'maxdeletedid']) === 'maxdeletedid') maxDeletedId = idAt(call, ++i);
    else if ((entriesAdded = call.integer(++i)) < 0) throw syntaxError();
  }
  const stream = requireStream(call.key(1));
  const lowest = call.release >= KEEPS_ABOVE_DELETED ? stream.maxDeletedId : 0n;
  if (lastId < maxDeletedId || lastId < lowest || lastId < (stream.idAt(stream.length - 1) ?? 0n)) {
    throw new CommandError("the id is below one of the stream's entries");
  }
  if (entriesAdded !== null && entriesAdded < stream.length)
    throw new CommandError('the stream has more entries than that');
  stream.lastId = lastId;
  stream.entriesAdded = entriesAdded ?? stream.entriesAdded;
  // Servers that keep no such id let the last one go below it.
  stream.maxDeletedId = maxDeletedId || (stream.maxDeletedId > lastId ? 0n : stream.maxDeletedId);
}

export const STREAM_COMMANDS: Handlers = {
  xadd,
  xsetid,
  xtrim(call) {
    const options = parseOptions(call);
    call.requireAtMost(options.end);
    if (!trims(options)) throw syntaxError();
    trim(streamIn(call.key(1)), options);
  },
  xdel(call) {
    const stream = streamIn(call.key(1));
    for (const id of idsAt(call, 2)) stream?.delete(id);
  },
  xdelex(call) {
    const stream = streamIn(call.key(1));
    const { ids, references } = parseDeletion(call, 2);
    for (const id of ids) if (stream?.letGo(id, references)) stream.delete(id);
  },
  xcfgset(call) {
    call.requireGroups(2, 2);
    let duration: number | undefined, size: number | undefined;
    for (let i = 2; i < call.count; i += 2) {
      if (call.oneOf(i, ['idmp-duration', 'idmp-maxsize']) === 'idmp-maxsize')
        size = call.number(i + 1, 1, 10000);
      else duration = call.number(i + 1, 1, 86400);
    }
    idempotencyOf(requireStream(call.key(1))).configure(duration, size);
  },
  xidmprecord(call) {
    const [producer, token, id] = [call.text(2), call.text(3), idAt(call, 4)];
    const stream = requireStream(call.key(1));
    if (!stream.has(id)) throw new CommandError('the stream has no such entry');
    const known = stream.idempotency?.idOf(producer, token);
    if (known === undefined) idempotencyOf(stream).record(producer, token, id);
    else if (known !== id) throw new CommandError('the token belongs to another entry');
  },
};
