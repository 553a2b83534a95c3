import type { Rename } from '../renames.js';
import type { Target } from '../target.js';
import { accepts, FEATURES, type Effect, type Feature } from './features.js';
import { readsLayout, type Layout } from './layouts.js';
import { mayProvide, moduleNamed, VECTOR_SETS } from './modules.js';
import { readsVersion } from './versions.js';

/** How a server is set up. What is left out is not known, and is then no obstacle, unless noted. */
export interface ServerFacts {
  /** A named target is taken to run without it. */
  clusterMode?: boolean;
  /** How many it has. In cluster mode that is one, or Valkey's `cluster-databases`. */
  databases?: number;
  /** The paths of the modules that it loads. */
  modules?: readonly string[];
  /** Valkey's `rdb-version-check relaxed`. */
  isVersionCheckRelaxed?: boolean;
  renames?: readonly Rename[];
}

/**
 * The server that must load a file: a named target, or else the file's writer. A writer has every format,
 * command and option that it wrote, so only its own flaws and its set-up can stand in its way. That holds
 * after an upgrade too, when a log goes on with commands that the writer of its base never had.
 */
export type Server = ServerFacts &
  ({ isWriter: false; release: Target } | { isWriter: true; release: Target | null });

/** `writer` is null where the file does not say who wrote it. */
export const serverFor = (
  target: Target | undefined,
  writer: Target | null,
  facts: ServerFacts = {},
): Server =>
  target ? { ...facts, isWriter: false, release: target } : { ...facts, isWriter: true, release: writer };

type Cause =
  | { kind: 'version'; version: number }
  | { kind: 'layout'; layout: Layout }
  | { kind: 'feature'; feature: Feature }
  | { kind: 'module'; module: string }
  | { kind: 'database'; db: number }
  /** It takes cluster mode, or cannot be done in it. */
  | { kind: 'cluster-mode' }
  /** A command, an option or a value that the release does not have. */
  | { kind: 'command' }
  /** A RESTORE's value that no server takes. `isOneByte`: its checksum shows the one byte that is wrong. */
  | { kind: 'bad-payload'; isOneByte: boolean };

/** One reason why a server does not load something as it was written. `what` is a noun phrase for it. */
export type Obstacle = Cause & { effect: Effect; what: string };

/** Whether the server would end up without some of the data, or not start at all. */
export const isBlocking = ({ effect }: Obstacle): boolean => effect !== 'fails-on-call';

export interface ObstaclePlace {
  file: string;
  /** Of the record or command. Absent for what concerns the whole file. */
  offset?: number;
  key?: { db: number; name: Buffer };
}

export const MOST_PLACES = 10;

/** An obstacle in a dataset's files. */
export interface FoundObstacle {
  obstacle: Obstacle;
  /** `container`: it is in how the files are put together. */
  within: 'container' | 'snapshot' | 'commands';
  /** The records or commands that have it; 0 if they were not counted. */
  count: number;
  /** At least one, and at most the first `MOST_PLACES`. */
  places: ObstaclePlace[];
}

export const isOutsideCluster = ({ clusterMode, isWriter }: Server): boolean => !(clusterMode ?? isWriter);

export function featureObstacle(server: Server, feature: Feature): Obstacle | null {
  const { what, effect, isFlaw, acceptedBy } = FEATURES[feature];
  const isAccepted = server.release
    ? accepts(server.release, feature) || (server.isWriter && !isFlaw)
    : !isFlaw || Object.values(acceptedBy.since).some(Boolean);
  if (!isAccepted) return { kind: 'feature', feature, effect, what };
  if (feature !== 'slot-import' || !isOutsideCluster(server)) return null;
  return { kind: 'feature', feature, effect, what: `${what}, outside cluster mode` };
}

/** `name` is one of a module's types, or the prefix of its commands. */
export function moduleObstacle(server: Server, name: string): Obstacle | null {
  const { modules } = server;
  if (modules && mayProvide(modules, name)) return null;
  if (moduleNamed(name) === VECTOR_SETS) return featureObstacle(server, 'vector-sets');
  const what = `data of the module for ${name}, which is not loaded`;
  return modules ? { kind: 'module', module: name, effect: 'refuses', what } : null;
}

export function databaseObstacle({ databases }: Server, db: number, effect: Effect): Obstacle | null {
  if (databases === undefined || db < databases) return null;
  return { kind: 'database', db, effect, what: `database ${db}, where the last is ${databases - 1}` };
}

/** What a snapshot, or a payload, was seen to hold. */
export interface SnapshotContents {
  version: number;
  layouts: Iterable<Layout>;
  features: Iterable<Feature>;
  /** The names of module types. */
  modules: Iterable<string>;
  highestDb: number;
}

function formatObstacles(server: Server, { version, layouts }: SnapshotContents): Obstacle[] {
  if (server.isWriter) return [];
  const { release, isVersionCheckRelaxed } = server;
  const obstacles: Obstacle[] = [];
  if (!readsVersion(release, version, isVersionCheckRelaxed))
    obstacles.push({ kind: 'version', version, effect: 'refuses', what: `snapshot version ${version}` });
  for (const layout of layouts) {
    const what = `a value stored as ${layout.name} (type ${layout.rdbType})`;
    if (!readsLayout(release, layout)) obstacles.push({ kind: 'layout', layout, effect: 'refuses', what });
  }
  return obstacles;
}

/** What keeps a server from loading a sound snapshot as it is. */
export function snapshotObstacles(server: Server, contents: SnapshotContents): Obstacle[] {
  return [
    ...formatObstacles(server, contents),
    ...[...contents.features].map((feature) => featureObstacle(server, feature)),
    ...[...contents.modules].map((name) => moduleObstacle(server, name)),
    databaseObstacle(server, contents.highestDb, 'refuses'),
  ].filter((obstacle) => obstacle !== null);
}
