import type { StartEvents } from './events.js';
import type { StoredDataset } from './stored.js';

// Is what the server loads the best data in its folder? A start hides data if it passes over the server's other file
// although that has more, or if it comes up empty beside a copy. Anything less sure is only pointed out.

/** A snapshot states its time in whole seconds. */
const TIME_STEP = 1000;
const LONGEST_SAVE = 600_000;

export const timeOf = (dataset: StoredDataset): number => dataset.time?.at ?? 0;

/** A dataset that could take the server's place: whole in itself, and with a path of its own. */
export const isUsable = (dataset: StoredDataset): boolean =>
  ['snapshot', 'log', 'copy'].includes(dataset.listing.role) &&
  !dataset.listing.isNested &&
  dataset.holdsData;

/** The server's own files first, then sound ones, then the newest. */
export function bestOf(datasets: StoredDataset[]): StoredDataset | undefined {
  const rank = ({ listing, health }: StoredDataset): number =>
    (listing.role === 'copy' ? 2 : 0) + (health === 'healthy' || health === 'torn' ? 0 : 1);
  return datasets.toSorted((a, b) => rank(a) - rank(b) || timeOf(b) - timeOf(a)).at(0);
}

/** Whether a log went on from where a snapshot was saved. */
function continues(log: StoredDataset, snapshot: StoredDataset): boolean {
  const written = snapshot.listing.modifiedAt ?? 0;
  // Copying resets the times of files, and then only the keys can tell.
  const keepsTimes = Math.abs(written - timeOf(snapshot)) < LONGEST_SAVE;
  const differs = log.keys !== null && snapshot.keys !== null && log.keys !== snapshot.keys;
  const isFileTime = log.time?.isFileTime ?? true;
  const isLater = timeOf(log) > (isFileTime && keepsTimes ? written : timeOf(snapshot));
  const isClear = (keepsTimes || !isFileTime) && timeOf(log) > written + TIME_STEP;
  return isLater && (differs || isClear) && log.shadowWarnings.length === 0;
}

/** A server that never saves keeps its last snapshot for years, while rewrites of its log forget those keys. */
function mayHaveOutgrown(log: StoredDataset, snapshot: StoredDataset): boolean {
  const beganEmpty = Boolean(log.examined?.diagnosis.parts[0]?.snapshot) && log.storedKeys === 0;
  const keysOf = (dataset: StoredDataset): number => dataset.keys ?? dataset.storedKeys + dataset.writes;
  return !beganEmpty && timeOf(log) >= timeOf(snapshot) && 2 * keysOf(log) >= keysOf(snapshot);
}

function hiddenDataset(loaded: StoredDataset | null, others: StoredDataset[]): StoredDataset | undefined {
  if (!loaded) return bestOf(others);
  const own = (role: 'snapshot' | 'log'): StoredDataset[] =>
    others.filter(({ listing }) => listing.role === role);
  const [snapshot] = own('snapshot');
  const isShadowed = snapshot && loaded.kind === 'log' && loaded.shadowWarnings.length > 0;
  if (isShadowed && !mayHaveOutgrown(loaded, snapshot)) return snapshot;
  // It never had a key. One that commands emptied, or whose keys have expired, may be right as it is.
  if (loaded.storedKeys + loaded.writes === 0) return bestOf(others);
  return loaded.kind === 'snapshot' ? bestOf(own('log').filter((log) => continues(log, loaded))) : undefined;
}

/** `loaded` is null if the server finds nothing to load. */
export function findHiddenData(
  loaded: StoredDataset | null,
  datasets: StoredDataset[],
  events: StartEvents,
): void {
  const others = datasets.filter((each) => each !== loaded && isUsable(each));
  const isJudged =
    !loaded || (loaded.examined !== null && (loaded.health !== 'damaged' || events.starts === true));
  const hidden = isJudged ? hiddenDataset(loaded, others) : undefined;
  if (hidden) events.losses.push({ kind: 'hidden', dataset: hidden });
  if (hidden || !loaded) return;
  const isRival = (other: StoredDataset): boolean => {
    const [theirs, ours] = [other.keys ?? other.storedKeys, loaded.keys ?? Infinity];
    const isLater = timeOf(other) > timeOf(loaded) + TIME_STEP;
    // A clean shutdown leaves a snapshot that is later than the log, and holds the same.
    const isTwin = other.listing.role === 'snapshot' || theirs === ours;
    return theirs > 2 * ours || (loaded.health === 'damaged' && theirs > ours) || (isLater && !isTwin);
  };
  const rival = bestOf(others.filter(isRival));
  if (rival) events.cautions.push({ kind: 'rival', dataset: rival });
}
