import { basename, dirname, join, resolve } from 'node:path';
import { withAddedLines } from '../../input/config/read.js';
import type { ServerConfig } from '../../input/config/config.js';
import { configFrom, withRenames } from '../../input/options.js';
import { fileIdentity, unlessSystemError } from '../../io/disk.js';
import type { Resources } from '../../io/folder.js';
import type { FileUser } from '../../io/open-files.js';
import { usageOf } from '../../journal/users.js';
import { Failure, type Finding } from '../../model/finding.js';
import { parseTarget } from '../../model/target.js';
import { durabilityOf, type Durability } from '../../startup/durability.js';
import { isAbsent, statsOf } from '../../startup/environment.js';
import { examineFolder, type FolderExamination } from '../../startup/examine.js';
import { planSteps, type Step } from '../../startup/plan.js';
import { serverPaths } from '../../startup/setup.js';
import { serverUser } from '../../startup/user.js';
import type { DoctorOptions } from './options.js';

export interface DoctorOutcome extends FolderExamination {
  steps: Step[];
  durability: Durability | null;
  /** Processes that use the files now. */
  users: FileUser[];
  shadowed: Finding[];
}

const isSameFolder = (a: string, b: string): boolean =>
  resolve(a) === resolve(b) ||
  unlessSystemError(() => fileIdentity(`${a}/`) === fileIdentity(`${b}/`), false);

/** The folder of a multi-part AOF, or a file of the server's, stands for the data folder that holds it. */
function dataFolderAt(path: string, { settings }: ServerConfig): string {
  if (path === '-' || isAbsent(path))
    throw new Failure('input-missing', `There is no folder ${path}.`, { file: path });
  const isFile = statsOf(path)?.isDirectory() === false;
  const folder = isFile ? dirname(path) : path;
  const isLogFolder =
    basename(resolve(folder)) === settings.appenddirname &&
    [settings.appenddirname, settings.dbfilename].every((name) => isAbsent(join(folder, name)));
  if (isFile && !isLogFolder && ![settings.dbfilename, settings.appendfilename].includes(basename(path))) {
    const advice = 'Name the data folder, and give a configuration with --config.';
    throw new Failure('input-wrong-kind', `${path} is a file, not a server's data folder.`, {
      file: path,
      advice,
    });
  }
  return isLogFolder ? join(folder, '..') : folder;
}

export async function runDoctor(
  path: string | undefined,
  options: DoctorOptions,
  resources: Resources,
): Promise<DoctorOutcome> {
  const fromFile = configFrom(options.config);
  const config = withRenames(withAddedLines(fromFile, options.set ?? []), options.renameCommands);
  const isDefault = path === undefined || path === fromFile.dir;
  const folder = isDefault ? (config.dir ?? '.') : dataFolderAt(path, config);
  const writer = options.writer ?? options.target;
  const examination = await examineFolder(
    {
      folder,
      config,
      isAtHome: config.dir === null ? isDefault : isSameFolder(folder, config.dir),
      target: options.target === undefined ? undefined : parseTarget(options.target),
      writer: writer === undefined ? null : { target: parseTarget(writer), from: 'user' },
      user: serverUser(options.user?.toString(), folder),
      now: options.now === undefined ? Date.now() : 1000 * options.now,
      mayReplay: options.count ?? true,
    },
    resources,
  );
  const { forecast, datasets } = examination;
  const { events, dataset } = forecast;
  return {
    ...examination,
    steps: planSteps(forecast, datasets),
    durability: events.starts && events.losses.length === 0 ? durabilityOf(forecast) : null,
    users: unlessSystemError(
      () => usageOf(dataset?.listing.input?.files ?? [serverPaths(forecast.setup).snapshot]).users,
      [],
    ),
    shadowed: dataset?.kind === 'log' ? dataset.shadowWarnings : [],
  };
}
