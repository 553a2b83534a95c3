import { serverFor, snapshotObstacles, type Obstacle, type Server } from '../../model/releases/server.js';
import { TARGETS, type Target } from '../../model/target.js';
import type { SnapshotScan } from './scan.js';

/** What keeps a server from loading, as it is, a snapshot that is whole. */
export function obstaclesIn({ version, tally, traits, modules }: SnapshotScan, server: Server): Obstacle[] {
  return snapshotObstacles(server, {
    version,
    layouts: tally.layouts.keys(),
    features: traits,
    modules: modules.keys(),
    highestDb: tally.databases.at(-1)?.db ?? 0,
  });
}

/** The releases that load a whole snapshot, if they are set up as it needs. */
export const loadingTargets = (scan: SnapshotScan): Target[] =>
  TARGETS.filter((target) => obstaclesIn(scan, serverFor(target, null, { clusterMode: true })).length === 0);
