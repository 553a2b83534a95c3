import { walkLog } from '../../aof/decode/walk.js';
import { withWholeInput, type InputOptions } from '../../input/input.js';
import { INPUT_OPTIONS } from '../shared/common-options.js';
import { runJob } from '../shared/job.js';
import type { OptionSchema } from '../shared/options.js';
import { commandName, listOf } from '../shared/values.js';

export interface LoggedCommand {
  file: string;
  offset: number;
  db: number;
  /** Unix seconds of the latest timestamp before it; null if the log has none. */
  time: number | null;
  /** The name, then the arguments. They are copies, and may be kept. */
  args: Buffer[];
}

export interface ReadCommandsOptions extends InputOptions {
  /** Names to take for real commands: renamed ones, or a module's that have no dot. */
  allowCommands?: string[];
}

const READ_COMMANDS_OPTIONS: OptionSchema<ReadCommandsOptions> = {
  ...INPUT_OPTIONS,
  allowCommands: listOf(commandName),
};

/** Streams the commands of a log, across its parts, until `onCommand` returns false. It rejects at the first damage. */
export function readCommands(
  path: string,
  onCommand: (command: LoggedCommand) => boolean | void,
  options: ReadCommandsOptions = {},
): Promise<void> {
  return runJob(
    { command: 'log', paths: path, options, schema: READ_COMMANDS_OPTIONS },
    ({ allowCommands, ...checked }) =>
      withWholeInput(path, { ...checked, only: 'log' }, ({ parts }) =>
        walkLog(parts, { allowedCommands: new Set(allowCommands) }, ({ source, command, db, time }) => {
          const args = Array.from({ length: command.count }, (_, index) => Buffer.from(command.bytes(index)));
          return onCommand({ file: source.name, offset: command.offset, db, time, args });
        }),
      ),
  );
}
