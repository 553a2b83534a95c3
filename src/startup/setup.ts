import { join } from 'node:path';
import { manifestNameFor } from '../aof/layout.js';
import type { ServerConfig } from '../input/config/config.js';
import type { ServerFacts } from '../model/releases/server.js';
import { followsRule } from '../model/releases/startup.js';
import type { Target, WriterHint } from '../model/target.js';
import type { ServerUser } from './user.js';

/** The server whose start is foretold. */
export interface Setup {
  /** Its data folder. */
  folder: string;
  config: ServerConfig;
  /** False if the folder is not the configuration's `dir`. Its other paths may then be another machine's too. */
  isAtHome: boolean;
  release: Target;
  /** False if `release` was guessed from the files. */
  isReleaseNamed: boolean;
  /** Whose rules hold for a log that does not name its writer. */
  writer: WriterHint | null;
  user: ServerUser;
  /** Unix milliseconds. */
  now: number;
  /** Whether a log may be replayed to count its keys. */
  mayReplay: boolean;
}

export type Place = Pick<Setup, 'folder' | 'config'>;

/** Where a server looks for its files. */
export interface ServerPaths {
  snapshot: string;
  /** The log of a server before Redis 7.0. Later ones take it over if they have no other. */
  singleLog: string;
  logFolder: string;
  manifest: string;
}

export function serverPaths({ folder, config: { settings } }: Place): ServerPaths {
  const logFolder = join(folder, settings.appenddirname);
  return {
    snapshot: join(folder, settings.dbfilename),
    singleLog: join(folder, settings.appendfilename),
    logFolder,
    manifest: join(logFolder, manifestNameFor(settings.appendfilename)),
  };
}

/** With no configuration file, the server is taken to have the modules that its data needs, and defaults otherwise. */
export function factsOf({ config, release }: Pick<Setup, 'config' | 'release'>): ServerFacts {
  const { settings, modules, renames, path } = config;
  const clusterMode = settings['cluster-enabled'];
  const inCluster = followsRule(release, 'cluster-databases') ? settings['cluster-databases'] : 1;
  return {
    clusterMode,
    databases: clusterMode ? inCluster : settings.databases,
    modules: path === null && modules.length === 0 ? undefined : modules,
    isVersionCheckRelaxed: settings['rdb-version-check'] === 'relaxed',
    renames,
  };
}
