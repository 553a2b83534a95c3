import { serverFor } from '../../model/releases/server.js';
import type { Target } from '../../model/target.js';
import { obstaclesIn } from './obstacles.js';
import type { SnapshotScan } from './scan.js';
import type { KeySample } from './tally.js';

export { readsVersion } from '../../model/releases/versions.js';

/** What keeps a server from loading a snapshot that is whole, each with the first key that has it. */
export function obstaclesFor(target: Target, scan: SnapshotScan): { what: string; key?: KeySample }[] {
  return obstaclesIn(scan, serverFor(target, null)).map((obstacle) => ({
    what: `it holds ${obstacle.what}`,
    key: obstacle.kind === 'layout' ? scan.tally.layouts.get(obstacle.layout) : undefined,
  }));
}
