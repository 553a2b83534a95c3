import type { LogCure } from '../aof/write/cures.js';
import type { ServerConfig } from '../input/config/config.js';
import type { Input } from '../input/input.js';
import type { Feature } from '../model/releases/features.js';
import {
  featureObstacle,
  isBlocking,
  type FoundObstacle,
  type Server,
  type ServerFacts,
} from '../model/releases/server.js';
import { writerOf } from '../model/releases/versions.js';
import type { Target } from '../model/target.js';
import { findSnapshotObstacles } from '../rdb/check/obstacles.js';
import { SNAPSHOT_CURES, type SnapshotCure } from '../rdb/write/cures.js';
import { restoredSource, type PartDiagnosis } from './part.js';
import type { SnapshotDiagnosis } from './snapshot.js';

/** An edit in place that takes an obstacle away and keeps all data. */
export type Cure = SnapshotCure | LogCure;

/**
 * What a configuration says outright about the server. Its defaults and its modules are left out, since the
 * command line may add to it, as container images do.
 */
export function statedFacts({ settings, directives, renames }: ServerConfig): ServerFacts {
  const states = (directive: string): boolean => directives.some(({ name }) => name === directive);
  const clusterMode = states('cluster-enabled') ? settings['cluster-enabled'] : undefined;
  const statedDatabases = states('databases') ? settings.databases : undefined;
  return {
    clusterMode,
    databases: clusterMode ? settings['cluster-databases'] : statedDatabases,
    isVersionCheckRelaxed: settings['rdb-version-check'] === 'relaxed',
    renames,
  };
}

export const writerOfSnapshot = (snapshot: SnapshotDiagnosis | null): Target | null =>
  snapshot?.scan ? writerOf(snapshot.scan.version, snapshot.scan.aux) : null;

export function cureFor({ obstacle, within }: FoundObstacle): Cure | undefined {
  if (obstacle.kind === 'bad-payload') return obstacle.isOneByte ? 'restore-payload-byte' : undefined;
  if (obstacle.kind !== 'feature') return undefined;
  if (within === 'snapshot') return SNAPSHOT_CURES[obstacle.feature];
  return obstacle.feature === 'threaded-vadd' ? 'drop-cas' : undefined;
}

function ofContainer(server: Server, feature: Feature, file: string, offset?: number): FoundObstacle[] {
  const obstacle = featureObstacle(server, feature);
  return obstacle ? [{ obstacle, within: 'container', count: 0, places: [{ file, offset }] }] : [];
}

/** The part of a diagnosis that the obstacles follow from. */
interface Reading {
  kind: 'snapshot' | 'log';
  input: Input;
  server: Server;
  parts: PartDiagnosis[];
}

function ofPart({ kind, server }: Reading, part: PartDiagnosis): FoundObstacle[] {
  const { source, snapshot, tally, commandObstacles } = part;
  const { firstAnnotation } = tally;
  return [
    ...(snapshot && kind === 'log' ? ofContainer(server, 'snapshot-in-log', source.name) : []),
    ...(snapshot?.scan ? findSnapshotObstacles(restoredSource(part), snapshot.scan, server) : []),
    ...(firstAnnotation === null ? [] : ofContainer(server, 'annotations', source.name, firstAnnotation)),
    ...commandObstacles,
  ];
}

/** All that keeps the server asked about from loading the input as it was written, damage aside. In loading order. */
export function findObstacles(reading: Reading): FoundObstacle[] {
  const { server, input, parts } = reading;
  return [
    ...(input.layout ? ofContainer(server, 'multi-part-log', input.path) : []),
    ...parts.flatMap((part) => ofPart(reading, part)),
  ];
}

/** Whether a fix has anything to cure, and the server would start afterwards. */
export const isWorthCuring = (obstacles: FoundObstacle[]): boolean =>
  obstacles.some(cureFor) && !isBeyondCure(obstacles);

/** Whether the server would not start, whatever a fix cured. */
export const isBeyondCure = (obstacles: FoundObstacle[]): boolean =>
  obstacles.some((found) => found.obstacle.effect === 'refuses' && !cureFor(found));

/** Whether the server would load everything once a fix has cured what it can. */
export const isCurable = (obstacles: FoundObstacle[]): boolean =>
  obstacles.every((found) => !isBlocking(found.obstacle) || cureFor(found));
