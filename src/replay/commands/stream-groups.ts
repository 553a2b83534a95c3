import type { StreamId } from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import type { Release } from '../../model/target.js';
import type { WriterGuess } from '../api.js';
import type { Call, Handlers } from '../call.js';
import { SOME_MULTI_PART } from '../writer.js';
import { CommandError, noSuchKey } from '../errors.js';
import { addInt64, MAX_INT64 } from '../math/integers.js';
import { Group } from '../store/stream-group.js';
import type { Stream } from '../store/stream.js';
import {
  createStream,
  idAt,
  idsAt,
  LAST_ID,
  parseDeletion,
  parseId,
  parseIdList,
  requireStream,
  streamIn,
} from './stream-arguments.js';

/** From here on, XCLAIM drops a pending entry whose message is gone. */
const CLAIM_DROPS_DELETED: Release = 700;
/** From 7.2 on, XCLAIM creates its consumer even if it claims nothing. */
const CLAIM_CREATES_CONSUMER = SOME_MULTI_PART;
const ENTRIES_READ_CAPPED: Release = 802;
const UNKNOWN = -1;

function requireGroup(call: Call, stream: Stream | null, index: number): Group {
  if (!stream) throw noSuchKey();
  const group = stream.groups.get(call.text(index));
  if (!group) throw new CommandError('the consumer group does not exist');
  return group;
}

/** The group of an XGROUP subcommand. */
const namedGroup = (call: Call): Group => requireGroup(call, streamIn(call.key(2)), 3);

function parsePosition(
  call: Call,
  stream: Stream | null,
): { lastId: StreamId; entriesRead: Int64; creates: boolean; guess: WriterGuess | null } {
  let entriesRead: Int64 = UNKNOWN;
  let creates = false;
  for (let i = 5; i < call.count; i++) {
    if (call.oneOf(i, ['mkstream', 'entriesread']) === 'mkstream') creates = true;
    else if ((entriesRead = call.integer(++i)) < UNKNOWN) throw new CommandError('ENTRIESREAD is negative');
  }
  const added = stream?.entriesAdded ?? 0;
  const guess = entriesRead > added ? call.guess() : null;
  if (call.release >= ENTRIES_READ_CAPPED && entriesRead > added) entriesRead = added;
  const sign = call.among(4, ['$', '-', '+']);
  const lastId = sign ? { $: stream?.lastId ?? 0n, '-': 0n, '+': LAST_ID }[sign] : idAt(call, 4);
  return { lastId, entriesRead, creates, guess };
}

function createGroup(call: Call): void {
  const key = call.key(2);
  const stream = streamIn(key);
  const { lastId, entriesRead, creates, guess } = parsePosition(call, stream);
  if (!stream && !creates) throw noSuchKey();
  if (stream?.groups.has(call.text(3))) throw new CommandError('the consumer group exists already');
  const group = new Group(lastId, entriesRead, key.records.memory);
  group.noteGuess(null, guess);
  (stream ?? createStream(key)).groups.set(call.text(3), group);
}

interface Claim {
  ids: StreamId[];
  forces: boolean;
  countsDelivery: boolean;
  deliveredAt: Int64;
  deliveries: Int64;
  lastId: StreamId;
}

function parseClaim(call: Call): Claim {
  const claim: Claim = {
    ids: [],
    forces: false,
    countsDelivery: true,
    deliveredAt: call.now,
    deliveries: UNKNOWN,
    lastId: 0n,
  };
  let i = 5;
  for (let id; i < call.count && (id = parseId(call.text(i))) !== null; i++) claim.ids.push(id);
  for (; i < call.count; i++) {
    const option = call.oneOf(i, ['time', 'retrycount', 'force', 'justid', 'lastid', 'idle']);
    if (option === 'force') claim.forces = true;
    else if (option === 'justid') claim.countsDelivery = false;
    else if (option === 'time') claim.deliveredAt = call.integer(++i);
    else if (option === 'idle') claim.deliveredAt = call.now - call.number(++i);
    else if (option === 'retrycount') claim.deliveries = call.integer(++i);
    else claim.lastId = idAt(call, ++i);
  }
  if (claim.deliveredAt < 0) claim.deliveredAt = call.now;
  return claim;
}

function xclaim(call: Call): void {
  const stream = requireStream(call.key(1));
  const group = requireGroup(call, stream, 2);
  const [name, leastIdle, { now }] = [call.text(3), call.number(4), call];
  const claim = parseClaim(call);
  if (claim.lastId > group.lastId) group.lastId = claim.lastId;
  // Only a claim of an entry that exists makes its consumer in every release.
  if (!group.hasConsumer(name)) group.noteGuess(name, call.guess());
  if (call.release >= CLAIM_CREATES_CONSUMER) group.consumer(name, now).seenAt = now;
  for (const id of claim.ids) {
    const exists = stream.has(id);
    if (!exists && call.release >= CLAIM_DROPS_DELETED) group.acknowledge(id);
    const entry = group.pending.get(id) ?? (exists && claim.forces ? group.addPending(id, 1) : null);
    if (!entry || (entry.owner && leastIdle > 0 && now - Number(entry.deliveredAt) < leastIdle)) continue;
    if (exists) group.noteGuess(name, null);
    else group.noteGuess(id, call.guess());
    const consumer = group.consumer(name, now);
    consumer.seenAt = consumer.activeAt = now;
    group.assign(entry, consumer);
    entry.deliveredAt = claim.deliveredAt;
    if (claim.deliveries >= 0) entry.deliveries = claim.deliveries;
    else if (claim.countsDelivery) entry.deliveries = addInt64(entry.deliveries, 1) ?? entry.deliveries;
  }
}

function xnack(call: Call): void {
  const stream = requireStream(call.key(1));
  const group = requireGroup(call, stream, 2);
  const mode = call.oneOf(3, ['silent', 'fail', 'fatal']);
  let forces = false;
  let deliveries: Int64 = mode === 'fatal' ? MAX_INT64 : UNKNOWN;
  const ids = parseIdList(call, 4, (i) => {
    if (call.oneOf(i, ['force', 'retrycount']) === 'force') forces = true;
    else if ((deliveries = call.integer(++i)) < 0) throw new CommandError('RETRYCOUNT is negative');
    return i;
  });
  for (const id of ids) {
    const entry = group.pending.get(id) ?? (forces && stream.has(id) ? group.addPending(id, 0) : null);
    if (!entry) continue;
    group.assign(entry, null);
    entry.deliveredAt = 0;
    if (deliveries >= 0) entry.deliveries = deliveries;
    else if (mode === 'silent' && entry.deliveries > 0)
      entry.deliveries = addInt64(entry.deliveries, -1) ?? 0;
  }
}

export const STREAM_GROUP_COMMANDS: Handlers = {
  'xgroup|create': createGroup,
  'xgroup|setid'(call) {
    const stream = streamIn(call.key(2));
    const group = requireGroup(call, stream, 3);
    const position = parsePosition(call, stream);
    ({ lastId: group.lastId, entriesRead: group.entriesRead } = position);
    group.noteGuess(null, position.guess);
  },
  'xgroup|destroy': (call) => void requireStream(call.key(2)).groups.delete(call.text(3)),
  'xgroup|createconsumer'(call) {
    const group = namedGroup(call);
    group.consumer(call.text(4), call.now);
    group.noteGuess(call.text(4), null);
  },
  'xgroup|delconsumer': (call) => namedGroup(call).deleteConsumer(call.text(4)),
  xclaim,
  xnack,
  xack(call) {
    const group = streamIn(call.key(1))?.groups.get(call.text(2));
    for (const id of idsAt(call, 3)) group?.acknowledge(id);
  },
  xackdel(call) {
    const stream = streamIn(call.key(1));
    const group = stream?.groups.get(call.text(2));
    const { ids, references } = parseDeletion(call, 3);
    for (const id of ids) if (group?.acknowledge(id) && stream?.letGo(id, references)) stream.delete(id);
  },
};
