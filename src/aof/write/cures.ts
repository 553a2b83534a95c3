import { replacement, type Edit } from '../../io/edits.js';
import { readRange, type Source } from '../../io/source.js';
import { wrongByteIn } from '../../rdb/check/payload.js';
import { argumentRanges, wholeArgument } from '../decode/arguments.js';
import { LogCursor } from '../decode/cursor.js';
import { casOptionsAt, PAYLOAD_ARGUMENTS } from '../obstacles.js';

export type LogCure = 'drop-cas' | 'restore-payload-byte';

const LINE_END_SIZE = 2;

function withoutCas(cursor: LogCursor): Edit[] {
  const indexes = casOptionsAt(cursor);
  if (indexes.length === 0) return [];
  const { offset, count } = cursor.command;
  const ranges = argumentRanges(cursor);
  return [
    replacement(offset, ranges[0].head - offset, Buffer.from(`*${count - indexes.length}\r\n`)),
    ...indexes.map((index) => {
      const { head, end } = ranges[index];
      return { offset: head, length: end + LINE_END_SIZE - head };
    }),
  ];
}

function withPayloadRestored(cursor: LogCursor, index: number): Edit[] {
  const error = wrongByteIn(wholeArgument(cursor, index));
  if (!error) return [];
  const offset = argumentRanges(cursor)[index].start + error.offset;
  const [found] = readRange(cursor.source, offset, offset + 1);
  return [replacement(offset, 1, Buffer.of(found ^ error.flipped))];
}

/** The edits that make a server apply the sound commands from `start` on as their writer did, and how many each cure changes. */
export function cureCommands(source: Source, start: number): { edits: Edit[]; counts: Map<LogCure, number> } {
  const cursor = new LogCursor(source, start, { abridge: true, allowUnknown: true });
  const edits: Edit[] = [];
  const counts = new Map<LogCure, number>();
  const add = (cure: LogCure, made: Edit[]): void => {
    if (made.length > 0) counts.set(cure, (counts.get(cure) ?? 0) + 1);
    edits.push(...made);
  };
  for (let event = cursor.next(); event === 'command' || event === 'annotation'; event = cursor.next()) {
    if (event === 'annotation') continue;
    const { spec } = cursor.command;
    const payload = spec && PAYLOAD_ARGUMENTS[spec.name];
    if (payload) add('restore-payload-byte', withPayloadRestored(cursor, payload.index));
    else if (!spec) add('drop-cas', withoutCas(cursor));
  }
  return { edits, counts };
}
