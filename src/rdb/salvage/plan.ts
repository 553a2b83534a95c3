import { edited, replacement, type Edit } from '../../io/edits.js';
import { sliceOf, type Source } from '../../io/source.js';
import { targetHas, TARGETS } from '../../model/target.js';
import { checksumOf } from '../checksum/checksum.js';
import { SnapshotDecoder } from '../decode/decoder.js';
import { DuplicateFinder, NOT_A_DUPLICATE } from '../decode/duplicates.js';
import { CHECKSUM_SIZE, FIRST_VERSION_WITH_CHECKSUM, headerText, Opcode } from '../format.js';
import { MOST_LISTED } from '../check/scan.js';
import type { KeyPlace, Segment, SnapshotDamage } from './damage.js';

/** The oldest version with aux fields, module data and LRU data, any of which a snapshot may hold. */
const OLDEST_GUESS = 9;
const FIRST_VERSION_WITH_FUNCTIONS = 10;

/** What can be kept of a surveyed snapshot. */
export interface Salvage {
  segments: Segment[];
  keys: number;
  /** Later copies of a key. The first `MOST_LISTED`. */
  duplicates: KeyPlace[];
  duplicateCount: number;
  lostBytes: number;
  /** By the snapshot's size hints, as far as they survive; null if none does. */
  missingKeys: number | null;
  suspects: KeyPlace[];
  /** Where keys are kept although the record that selects their database may be lost. */
  unsureDatabases: { offset: number; db: number }[];
}

/** The oldest version that holds what was found, for a snapshot whose header is lost. */
export function oldestVersionFor({ layouts, hasFunctions }: SnapshotDamage): number | undefined {
  const least = hasFunctions ? FIRST_VERSION_WITH_FUNCTIONS : OLDEST_GUESS;
  const fits = TARGETS.filter((target) => [...layouts].every(({ since }) => targetHas(target, since)));
  return fits.find(({ rdbVersion }) => rdbVersion >= least)?.rdbVersion;
}

/**
 * Servers write databases in ascending order, each with its number of keys. More keys than announced mean
 * that the damage hid the start of another database; so may damage with room for all that are left.
 * `newDatabases` are the starts of segments that are known to begin one.
 */
function placeSegments(
  segments: Segment[],
  hints: Map<number, number>,
  newDatabases: Set<number>,
): Salvage['unsureDatabases'] {
  const unsure: Salvage['unsureDatabases'] = [];
  const nextSelected = new Array<number>(segments.length);
  for (let i = segments.length - 1, next = Infinity; i >= 0; i--) {
    nextSelected[i] = next;
    if (segments[i].lostBefore === 0 && segments[i].db !== segments[i - 1]?.db) next = segments[i].db;
  }
  let [surveyedDb, db, keys, bytes] = [0, 0, 0, 0];
  segments.forEach((segment, index) => {
    if (segment.db !== surveyedDb) [surveyedDb, db, keys, bytes] = [segment.db, segment.db, 0, 0];
    if (segment.lostBefore > 0 && segment.keys > 0 && nextSelected[index] > db + 1) {
      const left = (hints.get(db) ?? NaN) - keys;
      const smallRecord = keys > 0 ? bytes / keys / 2 : 4;
      const isNew = segment.keys > left || newDatabases.has(segment.start);
      if (isNew) [db, keys, bytes] = [db + 1, 0, 0];
      const isSure = !isNew && left * smallRecord > segment.lostBefore;
      if (!isSure && unsure.length < MOST_LISTED) unsure.push({ offset: segment.start, db });
    }
    segment.db = db;
    keys += segment.keys;
    bytes += segment.end - segment.start;
  });
  return unsure;
}

/** Keeps the first of each key and function library, by splitting segments around the others. */
function dropDuplicates(decoder: SnapshotDecoder, salvage: Salvage): void {
  const { key, reader } = decoder;
  const names = new DuplicateFinder();
  const split = (): Segment[] => {
    const libraries = new Set<string>();
    return salvage.segments.flatMap((whole) => {
      const pieces = [{ ...whole, keys: 0 }];
      for (reader.seek(whole.start); reader.offset < whole.end;) {
        const kind = decoder.next();
        const piece = pieces[pieces.length - 1];
        const isRepeated =
          kind === 'key'
            ? names.add(key.name, whole.db, 0) !== NOT_A_DUPLICATE
            : kind === 'function' && libraries.size === libraries.add(decoder.label).size;
        if (kind === 'key' && !isRepeated) piece.keys++;
        if (!isRepeated) continue;
        piece.end = decoder.recordStart;
        pieces.push({ ...whole, start: reader.offset, keys: 0 });
        if (kind === 'key' && salvage.duplicateCount++ < MOST_LISTED) {
          salvage.duplicates.push({ db: whole.db, key: key.name.copy(), offset: piece.end });
        }
      }
      return pieces.filter(({ start, end }) => end > start);
    });
  };
  try {
    const withoutRepeatedLibraries = split();
    salvage.segments = names.needsSecondPass() ? split() : withoutRepeatedLibraries;
  } finally {
    names.reset();
  }
}

const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);
const sizeOf = (segments: Segment[]): number => sum(segments.map(({ start, end }) => end - start));

function salvageWith(
  source: Source,
  version: number,
  survey: SnapshotDamage,
  newDatabases: Set<number>,
): Salvage {
  const { hints } = survey;
  const segments = survey.segments.map((segment) => ({ ...segment }));
  const unsureDatabases = placeSegments(segments, hints, newDatabases);
  let holder = 0;
  const suspects = survey.suspects.map((suspect) => {
    while (segments[holder].end <= suspect.offset) holder++;
    return { ...suspect, db: segments[holder].db };
  });
  const salvage: Salvage = {
    segments,
    keys: 0,
    duplicates: [],
    duplicateCount: 0,
    lostBytes: 0,
    missingKeys: null,
    suspects,
    unsureDatabases,
  };
  const isMoved = segments.some(({ db }, index) => db !== survey.segments[index].db);
  if (survey.mayHaveDuplicates || survey.hasFunctions || isMoved)
    dropDuplicates(new SnapshotDecoder(source, version), salvage);
  salvage.keys = sum(salvage.segments.map(({ keys }) => keys));
  salvage.lostBytes = survey.lostBytes + sizeOf(segments) - sizeOf(salvage.segments);
  if (hints.size > 0) {
    const keptOfHinted = sum(salvage.segments.map(({ db, keys }) => (hints.has(db) ? keys : 0)));
    salvage.missingKeys = Math.max(0, sum([...hints.values()]) - keptOfHinted);
  }
  return salvage;
}

/** Decides what to keep, and in which database. */
export function planSnapshotSalvage(source: Source, version: number, survey: SnapshotDamage): Salvage {
  const first = salvageWith(source, version, survey, new Set());
  // A name that comes again behind damage, where a select may be lost, shows that one was.
  const repeats = ({ start, end }: Segment): boolean =>
    first.duplicates.some(({ offset }) => offset >= start && offset < end);
  const unsure = new Set(first.unsureDatabases.map(({ offset }) => offset));
  const newDatabases = survey.segments.filter((segment) => unsure.has(segment.start) && repeats(segment));
  return newDatabases.length === 0
    ? first
    : salvageWith(source, version, survey, new Set(newDatabases.map(({ start }) => start)));
}

function selectRecord(db: number): Buffer {
  if (db < 64) return Buffer.from([Opcode.selectDb, db]);
  const record = Buffer.from([Opcode.selectDb, 0x80, 0, 0, 0, 0]);
  record.writeUInt32BE(db, 2);
  return record;
}

/** What turns the first `end` bytes of a source into a sound snapshot of just these segments. */
export function salvageEdits(source: Source, end: number, version: number, segments: Segment[]): Edit[] {
  const edits: Edit[] = [];
  let position = 0;
  let pending = [Buffer.from(headerText(version))] as Buffer[];
  let db: number | undefined;
  for (const segment of segments) {
    if (segment.keys > 0 && segment.db !== db) pending.push(selectRecord((db = segment.db)));
    if (pending.length > 0)
      edits.push(replacement(position, segment.start - position, Buffer.concat(pending)));
    else if (segment.start > position) edits.push({ offset: position, length: segment.start - position });
    [position, pending] = [segment.end, []];
  }
  const ending = Buffer.concat([...pending, Buffer.from([Opcode.end])]);
  const checksum = Buffer.alloc(version >= FIRST_VERSION_WITH_CHECKSUM ? CHECKSUM_SIZE : 0);
  if (checksum.length > 0) {
    const body = edited(sliceOf(source, 0, end), [...edits, replacement(position, end - position, ending)]);
    checksum.writeBigUInt64LE(checksumOf(body, 0, body.size));
  }
  return [...edits, replacement(position, end - position, Buffer.concat([ending, checksum]))];
}
