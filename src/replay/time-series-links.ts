import { bufferSource } from '../io/source.js';
import { IgnoringSink, type KeyInfo, type OpaqueValue } from '../model/dataset.js';
import { Span } from '../model/span.js';
import { RdbReader } from '../rdb/decode/rdb-reader.js';
import type { LinkTest } from './modules.js';
import type { Snapshot } from './snapshot.js';
import { NameSet } from './store/dictionary.js';
import type { Records } from './store/records.js';

const [END, FLOAT, DOUBLE, STRING] = [0, 3, 4, 5];

function someString({ payload }: OpaqueValue, test: (text: Span) => boolean): boolean {
  const reader = new RdbReader(bufferSource('payload', payload));
  const text = new Span();
  reader.length64();
  for (let tag = reader.length(); tag !== END; tag = reader.length()) {
    if (tag === FLOAT || tag === DOUBLE) reader.skip(tag === FLOAT ? 4 : 8);
    else if (tag !== STRING) reader.length();
    else if (reader.string(text) && test(text)) return true;
  }
  return false;
}

function moduleKeysOf(snapshot: Snapshot | null, records: Records): NameSet {
  const names = new NameSet(records);
  const beginKey = (key: KeyInfo): boolean => {
    if (key.type === 'module') names.add(key.name);
    return false;
  };
  snapshot?.read(Object.assign(new IgnoringSink(), { beginKey }));
  return names;
}

/**
 * A compaction rule is stored as the other series' name. So a series that mentions no other module key of its
 * snapshot has no rule, whatever the layout of its value.
 */
export function linkTest(snapshot: Snapshot | null, records: Records): LinkTest {
  let moduleKeys: NameSet | undefined;
  return (stored, name) => {
    const others = (moduleKeys ??= moduleKeysOf(snapshot, records));
    return someString(stored, (text) => !text.equals(name) && others.has(text));
  };
}
