import { LogCursor } from '../../../../dist/aof/decode/cursor.js';
import { bufferSource } from '../../../../dist/io/source.js';
import { SnapshotDecoder } from '../../../../dist/rdb/decode/decoder.js';
import { snapshotVersion } from '../../../../dist/rdb/check/scan.js';

/** The keys of a sound snapshot, each with its place and its stored bytes. */
export function keysOf(bytes) {
  const source = bufferSource('snapshot', bytes);
  const decoder = new SnapshotDecoder(source, snapshotVersion(source));
  const keys = [];
  for (let kind = decoder.next(); kind !== 'end'; kind = decoder.next()) {
    const [start, end] = [decoder.recordStart, decoder.reader.offset];
    if (kind === 'key')
      keys.push({
        name: decoder.key.name.latin1(),
        db: decoder.key.db,
        start,
        end,
        stored: bytes.toString('latin1', start, end),
      });
  }
  return keys;
}

/** The commands of a sound log. `start` and `end` take in the transaction of each. */
export function commandsOf(bytes) {
  const cursor = new LogCursor(bufferSource('log', bytes), 0);
  const commands = [];
  let open = [];
  for (let event = cursor.next(); event === 'command' || event === 'annotation'; event = cursor.next()) {
    if (event === 'annotation') continue;
    const { offset, endOffset, spec } = cursor.command;
    const command = {
      start: open[0]?.start ?? offset,
      db: cursor.db,
      stored: bytes.toString('latin1', offset, endOffset),
    };
    open.push(command);
    if (spec.role === 'write') commands.push(command);
    if (cursor.transactionStart < 0) for (const each of open.splice(0)) each.end = endOffset;
  }
  return commands;
}

const isUntouched = ({ start, end }, damage) => end <= damage.start || start >= damage.end;
const isUnsureOfDatabase = (report) => report.findings.some(({ code }) => code === 'salvage-database-unsure');

function score(original, damage, kept, report) {
  const untouched = original.filter((each) => isUntouched(each, damage));
  const anywhere = new Set(kept.map(({ stored }) => stored));
  const inPlace = new Set(kept.map(({ stored, db }) => `${db} ${stored}`));
  const lost = untouched.filter(({ stored }) => !anywhere.has(stored));
  const misplaced = untouched.filter(
    ({ stored, db }) => anywhere.has(stored) && !inPlace.has(`${db} ${stored}`),
  );
  return {
    untouched: untouched.length,
    lost,
    misplacedUnflagged: isUnsureOfDatabase(report) ? [] : misplaced,
  };
}

/** How a salvaged snapshot compares with the original. */
export function scoreSnapshot(original, damage, salvaged, report) {
  const kept = keysOf(salvaged);
  const names = new Set(original.map(({ name }) => name));
  const flagged = (report.result.loss?.suspectKeys ?? []).map(({ key }) =>
    (key.base64 ? Buffer.from(key.base64, 'base64') : Buffer.from(key)).toString('latin1'),
  );
  const invented = kept.filter(({ name }) => !names.has(name));
  return {
    ...score(original, damage, kept, report),
    invented,
    inventedUnflagged: invented.filter(({ name }) => !flagged.includes(name)),
  };
}

/** How a salvaged log compares with the original. A command that the damage changed without breaking it is not invented. */
export function scoreLog(original, damage, salvaged, report) {
  const kept = commandsOf(salvaged);
  const known = new Set(original.map(({ stored }) => stored));
  const heads = original
    .filter((each) => !isUntouched(each, damage))
    .map(({ stored }) => stored.split('\r\n', 4).join('\r\n'));
  const invented = kept.filter(
    ({ stored }) => !known.has(stored) && !heads.some((head) => stored.startsWith(head)),
  );
  const isFlagged = report.findings.some(({ code }) => code === 'salvage-unverified');
  return { ...score(original, damage, kept, report), invented, inventedUnflagged: isFlagged ? [] : invented };
}
