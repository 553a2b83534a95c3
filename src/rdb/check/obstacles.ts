import { unlessPassed, type Source } from '../../io/source.js';
import { FEATURES, type Feature } from '../../model/releases/features.js';
import {
  isBlocking,
  MOST_PLACES,
  serverFor,
  snapshotObstacles,
  type FoundObstacle,
  type Obstacle,
  type Server,
} from '../../model/releases/server.js';
import { TARGETS, type Target } from '../../model/target.js';
import { SnapshotDecoder, type RecordKind } from '../decode/decoder.js';
import { DecodeFault } from '../decode/fault.js';
import type { SnapshotScan } from './scan.js';
import { reportedName } from './tally.js';

/** What keeps a server from loading, as it is, a snapshot that is whole. */
export function obstaclesIn(scan: SnapshotScan, server: Server): Obstacle[] {
  const { version, tally, features, modules } = scan;
  return snapshotObstacles(server, {
    version,
    layouts: tally.layouts.keys(),
    features,
    modules: modules.keys(),
    highestDb: tally.databases.at(-1)?.db ?? 0,
  });
}

/** The releases that load a whole snapshot, if they are set up as it needs. */
export const loadingTargets = (scan: SnapshotScan): Target[] =>
  TARGETS.filter(
    (target) => !obstaclesIn(scan, serverFor(target, null, { clusterMode: true })).some(isBlocking),
  );

/** Those that load it once its flaws are mended. */
export const targetsAfterCure = (scan: SnapshotScan): Target[] =>
  loadingTargets({ ...scan, features: new Set([...scan.features].filter((each) => !FEATURES[each].isFlaw)) });

/**
 * Reads a snapshot again, to its end or its first fault. At each step `decoder.reader.features` holds those
 * of that record alone. A scan does not keep their places, since few files have one that matters.
 */
export function* recordsOf(decoder: SnapshotDecoder): Generator<RecordKind> {
  try {
    for (let kind: RecordKind | undefined; kind !== 'end';) {
      if (decoder.reader.features.size > 0) decoder.reader.features.clear();
      yield (kind = decoder.next());
    }
  } catch (error) {
    if (!(error instanceof DecodeFault)) throw error;
  }
}

function placeFeatures(source: Source, version: number, wanted: Map<Feature, FoundObstacle>): void {
  const decoder = new SnapshotDecoder(source, version);
  const { key, reader } = decoder;
  for (const kind of recordsOf(decoder)) {
    for (const feature of reader.features) {
      const found = wanted.get(feature);
      if (!found || found.count++ >= MOST_PLACES) continue;
      const about = kind === 'key' && { key: { db: key.db, name: reportedName(key.name) } };
      found.places.push({ file: source.name, offset: decoder.recordStart, ...about });
    }
  }
}

/** `obstaclesIn`, each with the records that have it. */
export function findSnapshotObstacles(source: Source, scan: SnapshotScan, server: Server): FoundObstacle[] {
  const byFeature = new Map<Feature, FoundObstacle>();
  const all = obstaclesIn(scan, server).map((obstacle) => {
    const found: FoundObstacle = { obstacle, within: 'snapshot', count: 0, places: [] };
    const first = obstacle.kind === 'layout' ? scan.tally.layouts.get(obstacle.layout) : undefined;
    if (obstacle.kind === 'layout') found.count = scan.tally.keysIn(obstacle.layout);
    if (first) found.places.push({ file: source.name, offset: first.offset, key: first });
    if (obstacle.kind === 'feature' && scan.features.has(obstacle.feature))
      byFeature.set(obstacle.feature, found);
    return found;
  });
  // A server that stops at the header never gets to the records.
  if (byFeature.size > 0 && all[0].obstacle.kind !== 'version')
    unlessPassed(() => placeFeatures(source, scan.version, byFeature), undefined);
  for (const { places } of all) if (places.length === 0) places.push({ file: source.name });
  return all;
}
