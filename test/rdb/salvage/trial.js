import { diagnoseSnapshotBytes } from '../../../dist/diagnosis/snapshot.js';
import { edited } from '../../../dist/io/edits.js';
import { bufferSource, readRange } from '../../../dist/io/source.js';
import { scanSnapshot, snapshotVersion } from '../../../dist/rdb/check/scan.js';
import { salvageEdits } from '../../../dist/rdb/salvage/edits.js';
import { withPartialKeys } from '../../../dist/rdb/salvage/salvage.js';
import { keysOf } from '../../operations/check/salvage/score.js';

/** What a salvage makes of these bytes, in memory. */
export function salvaged(bytes, { partialKeys = false } = {}) {
  const source = bufferSource('dump.rdb', bytes);
  const diagnosis = diagnoseSnapshotBytes(source, false);
  if (diagnosis.state !== 'damaged') {
    const output = diagnosis.repair ? edited(source, [diagnosis.repair.edit]) : source;
    return { output: readRange(output, 0, output.size), suspects: [], ranges: [] };
  }
  const { end, version, damage } = diagnosis;
  const salvage = partialKeys ? withPartialKeys(diagnosis.salvage) : diagnosis.salvage;
  const output = edited(source, salvageEdits(source, end, version, salvage.segments));
  return {
    output: readRange(output, 0, output.size),
    suspects: [...salvage.suspects()],
    ranges: damage.ranges,
    salvage,
  };
}

const placeOf = ({ db, name }) => `${db} ${name}`;

/**
 * Compares a salvage with the `original` keys, byte for byte. An untouched key is `misplaced` if it is right but in
 * another database. A `wrong` key is one that the original does not have like that.
 */
export function scoreOf(original, holes, { output, suspects }) {
  const kept = keysOf(output);
  const truth = new Map(original.map((key) => [placeOf(key), key.stored]));
  const found = new Map(kept.map((key) => [placeOf(key), key.stored]));
  const anywhere = new Set(kept.map(({ stored }) => stored));
  const flagged = new Set(suspects.map(({ db, key }) => placeOf({ db, name: key.toString('latin1') })));
  const untouched = original.filter(({ start, end }) =>
    holes.every((hole) => end <= hole.start || start >= hole.end),
  );
  const missed = untouched.filter((key) => found.get(placeOf(key)) !== key.stored);
  const wrong = kept.filter((key) => truth.get(placeOf(key)) !== key.stored);
  const databases = new Set(original.map(({ db }) => db));
  return {
    untouched: untouched.length,
    lost: missed.filter(({ stored }) => !anywhere.has(stored)),
    misplaced: missed.filter(({ stored }) => anywhere.has(stored)),
    wrong,
    unflagged: wrong.filter((key) => !flagged.has(placeOf(key))),
    suspects: suspects.length,
    inventedDatabases: [...new Set(kept.map(({ db }) => db))].filter((db) => !databases.has(db)),
  };
}

/** The elements of the key `large`, each as one string: a field with its value, a member with its score. */
export function elementsOf(dump) {
  const elements = [];
  const add = (...parts) => elements.push(parts.map((part) => part?.latin1?.() ?? String(part)).join('\n'));
  const ignore = () => {};
  const sink = {
    beginKey: ({ name }) => name.latin1() === 'large',
    element: add,
    field: add,
    scored: add,
    streamEntry: add,
    ...{ streamState: ignore, endKey: ignore, functionLibrary: ignore },
  };
  const source = bufferSource('dump.rdb', dump);
  scanSnapshot(source, snapshotVersion(source), { sink });
  return elements;
}
