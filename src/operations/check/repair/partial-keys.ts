import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import type { PartDiagnosis } from '../../../diagnosis/part.js';
import { aboutKey, finding, type Finding } from '../../../model/finding.js';
import { formatCount, plural, quoted, toJsonBytes } from '../../../model/text.js';
import { MOST_LISTED } from '../../../rdb/check/scan.js';
import type { PartialKey } from '../../../rdb/salvage/partial/partial-key.js';
import type { PartialKeyLoss } from '../result.js';

const MOST_NAMED = 20;

function partialKeysOf({ snapshot }: PartDiagnosis): { keys: PartialKey[]; areKept: boolean } {
  const salvage = snapshot?.state === 'damaged' ? snapshot.salvage : undefined;
  return { keys: salvage?.partialKeys ?? [], areKept: salvage?.keepsPartialKeys ?? false };
}

function describeShare({ type, kept, missing, isEstimate }: PartialKey): string {
  const noun =
    type === 'hash' ? 'fields' : type === 'stream' ? 'entries' : type === 'list' ? 'elements' : 'members';
  return `${formatCount(kept)} of its ${isEstimate ? 'roughly ' : ''}${formatCount(kept + missing)} ${noun}`;
}

function partialKeyWarning(file: string, partial: PartialKey, isKept: boolean): Finding {
  const { db, key, offset, missing, isEstimate, lostGroups } = partial;
  const name = `Key ${quoted(key)} in database ${db}`;
  const details = { file, offset, ...aboutKey(db, key) };
  if (!isKept) {
    const advice = `--partial-keys would keep ${describeShare(partial)}.`;
    return finding('salvage-partial-key', `${name} is damaged, and is left out whole.`, {
      ...details,
      advice,
    });
  }
  const lost = `${isEstimate ? 'About ' : ''}${formatCount(missing)} ${missing === 1 ? 'is' : 'are'} missing.`;
  const groups = lostGroups
    ? ' Any consumer groups are lost, and its last id is that of its last entry.'
    : '';
  return finding(
    'salvage-partial-key',
    `${name} is kept in part: ${describeShare(partial)}. ${lost}${groups}`,
    details,
  );
}

/** The largest first. */
export function partialKeyWarnings(part: PartDiagnosis): Finding[] {
  const { keys, areKept } = partialKeysOf(part);
  const named = keys.toSorted((a, b) => b.kept - a.kept).slice(0, MOST_NAMED);
  return named.map((partial) => partialKeyWarning(part.source.name, partial, areKept));
}

export function partialKeyLosses({ parts }: Diagnosis): PartialKeyLoss[] {
  return parts.flatMap((part) => {
    const { keys, areKept: isKept } = partialKeysOf(part);
    return keys.slice(0, MOST_LISTED).map(({ db, key, type, kept, missing, isEstimate }) => ({
      ...{ db, key: toJsonBytes(key), type },
      ...{ isKept, readable: kept, missing, isEstimate },
    }));
  });
}

/** A sentence for the verdict, if any damaged key has readable elements. */
export function partialKeysInShort({ parts }: Diagnosis): string[] {
  const all = parts.map(partialKeysOf);
  const keys = all.flatMap((each) => each.keys);
  const total = (count: (partial: PartialKey) => number): number =>
    keys.reduce((sum, each) => sum + count(each), 0);
  if (keys.length === 0) return [];
  if (!all.some(({ areKept }) => areKept))
    return [
      `--partial-keys would keep ${plural(
        total(({ kept }) => kept),
        'element',
      )} of ${plural(keys.length, 'damaged key')}.`,
    ];
  const about = keys.some(({ isEstimate }) => isEstimate) ? 'about ' : '';
  const missing = plural(
    total((each) => each.missing),
    'element',
  );
  return [
    `${plural(keys.length, 'key')} ${keys.length === 1 ? 'is' : 'are'} kept in part, without ${about}${missing}.`,
  ];
}
