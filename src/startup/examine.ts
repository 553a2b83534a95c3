import { basename } from 'node:path';
import type { Resources } from '../io/folder.js';
import { accepts } from '../model/releases/features.js';
import { hasDirective, isDirective } from '../model/releases/directives.js';
import { TARGETS, type Target } from '../model/target.js';
import { foretell, type Forecast } from './forecast.js';
import { asFailure, listDatasets } from './inventory.js';
import type { Setup } from './setup.js';
import { StoredDataset, writerOfInput, type Listing } from './stored.js';

export interface FolderRequest extends Omit<Setup, 'release' | 'isReleaseNamed'> {
  target: Target | undefined;
}

export interface FolderExamination {
  datasets: StoredDataset[];
  forecast: Forecast;
  /** With the other value of `appendonly`, where nothing says which it has. */
  alternative: Forecast | null;
  releaseFrom: 'target' | 'writer' | 'default';
}

const isOwn = ({ role }: Listing): boolean => role === 'snapshot' || role === 'log';

/** The newest writer of the server's own files, or else of any. */
function newestWriter(listings: Listing[]): Target | undefined {
  const writersOf = (some: Listing[]): Target[] =>
    some.flatMap(({ input }) => (input && writerOfInput(input)) ?? []);
  const own = writersOf(listings.filter(isOwn));
  const newest = (own.length > 0 ? own : writersOf(listings))
    .sort((a, b) => b.rdbVersion - a.rdbVersion || b.release - a.release)
    .at(0);
  // A log that was taken over in an upgrade still names its old writer.
  const needsParts = listings.some((each) => isOwn(each) && each.input?.layout);
  return newest && needsParts
    ? TARGETS.slice(TARGETS.indexOf(newest)).find((each) => accepts(each, 'multi-part-log'))
    : newest;
}

function defaultRelease({ config }: FolderRequest): Target {
  const newest = (family: string): Target => TARGETS.findLast((each) => each.family === family) as Target;
  const isValkeys =
    /valkey/.test(basename(config.path ?? '')) ||
    config.directives.some(
      ({ name }) =>
        isDirective(name) && !hasDirective(newest('redis'), name) && hasDirective(newest('valkey'), name),
    );
  return newest(isValkeys ? 'valkey' : 'redis');
}

function read(listing: Listing, setup: Setup, resources: Resources): StoredDataset {
  try {
    return new StoredDataset(listing, setup, resources);
  } catch (error) {
    return new StoredDataset({ ...listing, input: null, failure: asFailure(error) }, setup, resources);
  }
}

/** Reads a data folder, and foretells its server's start. It changes nothing. */
export async function examineFolder(
  request: FolderRequest,
  resources: Resources,
): Promise<FolderExamination> {
  const { target, config } = request;
  const listings = await listDatasets(request, resources);
  const writer = target ? undefined : newestWriter(listings);
  const release = target ?? writer ?? defaultRelease(request);
  const setup: Setup = { ...request, release, isReleaseNamed: target !== undefined };
  const datasets = listings.map((listing) => read(listing, setup, resources));
  const releaseFrom = target ? 'target' : writer ? 'writer' : 'default';
  if (config.path !== null || config.directives.some(({ name }) => name === 'appendonly'))
    return { datasets, forecast: foretell(setup, datasets), alternative: null, releaseFrom };
  // A server with a log probably has it switched on.
  const hasLog =
    datasets.some(({ listing }) => listing.role === 'log') ||
    (datasets.some(({ kind }) => kind === 'log') && !listings.some(isOwn));
  const [forecast, alternative] = [hasLog, !hasLog].map((appendonly) =>
    foretell({ ...setup, config: { ...config, settings: { ...config.settings, appendonly } } }, datasets),
  );
  return { datasets, forecast, alternative, releaseFrom };
}
