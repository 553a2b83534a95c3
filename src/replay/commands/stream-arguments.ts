import { streamId, type StreamId } from '../../model/dataset.js';
import type { Call } from '../call.js';
import { CommandError, noSuchKey, syntaxError } from '../errors.js';
import { parseUnsigned } from '../math/integers.js';
import { Kind, type Key } from '../store/key.js';
import { Stream, type References } from '../store/stream.js';

export const REFERENCES: References[] = ['keepref', 'delref', 'acked'];
export const LAST_ID: StreamId = 2n ** 128n - 1n;
const LONGEST_ID = 127;

/** Null if the text is no id. */
export function parseId(text: string): StreamId | null {
  if (text.length > LONGEST_ID) return null;
  const dash = text.indexOf('-');
  const milliseconds = parseUnsigned(dash < 0 ? text : text.slice(0, dash));
  const sequence = dash < 0 ? 0n : parseUnsigned(text.slice(dash + 1));
  return milliseconds === null || sequence === null ? null : streamId(milliseconds, sequence);
}

export const badId = (): CommandError => new CommandError('a stream id is invalid');

export function idAt(call: Call, index: number): StreamId {
  const id = parseId(call.text(index));
  if (id === null) throw badId();
  return id;
}

export const idsAt = (call: Call, from: number, count = call.count - from): StreamId[] =>
  Array.from({ length: count }, (_, i) => {
    call.requireNoWord(from + i);
    return idAt(call, from + i);
  });

/**
 * Reads `IDS n id...` among the arguments from `from` on. Any other argument is for `readOption`, which
 * returns the index of the last one that it used.
 */
export function parseIdList(call: Call, from: number, readOption: (index: number) => number): StreamId[] {
  let ids: StreamId[] | null = null;
  for (let i = from; i < call.count; i++) {
    if (!call.is(i, 'ids')) i = readOption(i);
    else {
      ids = idsAt(call, i + 2, call.number(i + 1, 1, call.count));
      i += 1 + ids.length;
    }
  }
  if (!ids) throw syntaxError();
  return ids;
}

/** The arguments of XDELEX and XACKDEL. */
export function parseDeletion(call: Call, from: number): { ids: StreamId[]; references: References } {
  let references: References = 'keepref';
  const ids = parseIdList(call, from, (i) => {
    references = call.oneOf(i, REFERENCES);
    return i;
  });
  return { ids, references };
}

export const streamIn = (key: Key): Stream | null => key.expect(Kind.stream).box<Stream>();
export const createStream = (key: Key): Stream => key.hold(Kind.stream, new Stream(key.records));

export function requireStream(key: Key): Stream {
  const stream = streamIn(key);
  if (!stream) throw noSuchKey();
  return stream;
}
