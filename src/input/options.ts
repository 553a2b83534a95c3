import { Failure, type Finding } from '../model/finding.js';
import { foldCase, isUsualName, type Rename } from '../model/renames.js';
import type { Progress } from '../model/report.js';
import { escapeControls } from '../model/text.js';
import { defaultConfig, describeProblem, type ServerConfig } from './config/config.js';
import { readConfig } from './config/read.js';

/** The options of every job that reads a dataset. */
export interface InputOptions {
  progress?: Progress;
  /** The path of the server's `redis.conf` or `valkey.conf`. A job reads it once, and passes on what it read. */
  config?: string | ServerConfig;
  /** Each reads `NAME=LOGGED`, for a server with `rename-command NAME LOGGED`. They outrank the configuration's. */
  renameCommands?: string[];
  /** For a job that replays: the server that wrote a log which does not say so itself, such as `redis-7.0`. */
  writer?: string;
  /** Hears of each warning about which files were taken, as soon as it is known. A report lists these too. */
  onWarning?: (warning: Finding) => void;
}

function parseRename(text: string): Rename {
  const [, name, logged] = /^([^=]+)=(.*)$/s.exec(foldCase(Buffer.from(text).toString('latin1'))) ?? [];
  if (name !== undefined && isUsualName(name)) return { name, logged };
  // The other side is not shown: such names serve as passwords.
  const message =
    name === undefined
      ? 'A renamed command reads NAME=LOGGED.'
      : `"${escapeControls(name)}" is not the usual name of a command.`;
  throw new Failure('usage', message, { advice: 'Write the usual name first, as in FLUSHALL=wipe-all.' });
}

export const configFrom = (config: InputOptions['config']): ServerConfig =>
  typeof config === 'string' ? readConfig(config) : (config ?? defaultConfig());

export function withRenames(config: ServerConfig, renameCommands: readonly string[] = []): ServerConfig {
  let { renames } = config;
  for (const added of renameCommands.map(parseRename)) {
    renames = renames.filter(({ name }) => name !== added.name);
    const other = renames.find(({ logged }) => logged !== '' && logged === added.logged);
    if (other) {
      const names = `${other.name.toUpperCase()} and ${added.name.toUpperCase()}`;
      throw new Failure('usage', `${names} cannot both have the same new name.`);
    }
    if (added.logged !== added.name) renames = [...renames, added];
  }
  return { ...config, renames };
}

/** What the options say about the server. A line that cannot be read may name a file or rename a command, so it ends the job. */
export function serverConfigOf({ config, renameCommands }: InputOptions): ServerConfig {
  const read = configFrom(config);
  const problem = read.problems.find(({ reason }) => reason !== 'byte-order-mark');
  if (problem)
    throw new Failure('config-invalid', describeProblem(problem), { file: problem.file ?? undefined });
  return withRenames(read, renameCommands);
}
