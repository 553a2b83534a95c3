import type { Command } from 'commander';
import { repeatable } from './flags.js';

/** What every command that reads a dataset may be told about its server. */
export function declareServerFlags(command: Command): void {
  command
    .option('--config <file>', "the server's redis.conf or valkey.conf; its dir is the default path")
    .option('--rename-command <name=logged>', 'a command that the server renamed (repeatable)', repeatable);
}

/** For the commands that replay a log. */
export function declareWriterFlag(command: Command): void {
  command.option(
    '--writer <server>',
    'the server that wrote the log, such as redis-7.0, if the log does not say',
  );
}

/** Makes the configuration's `dir` the default path. What was read is passed on, since a pipe can be read only once. */
export async function withConfig<Flags extends object>(
  operands: string[],
  flags: Flags & { config?: unknown },
): Promise<[operands: string[], flags: Flags]> {
  if (typeof flags.config !== 'string' || operands.length > 0) return [operands, flags];
  const { readConfig } = await import('../operations/shared/common-options.js');
  const config = readConfig(flags.config);
  return [config.dir === null ? [] : [config.dir], { ...flags, config }];
}
