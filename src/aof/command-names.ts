import { arityFits, COMMANDS } from '../model/command-table.js';
import type { Command } from '../model/command.js';
import { VECTOR_SET_COMMANDS } from '../model/releases/modules.js';
import { foldCase } from '../model/renames.js';

export { displayName } from '../model/releases/commands.js';
export { moduleOfCommand } from '../model/releases/modules.js';

/** A command is often renamed to a long random word. */
const LONGEST_NAME = 256;

export const differInOneByte = (a: string, b: string): boolean =>
  a.length === b.length && [...a].filter((letter, i) => letter !== b[i]).length === 1;

/** The known command that differs from `name` in exactly one byte, and can have that many `words`. */
export function nearestCommand(name: string, words?: number): string | undefined {
  const near = COMMANDS.filter(
    (spec) => differInOneByte(spec.name, name) && (words === undefined || arityFits(spec, words)),
  );
  return (near.find(({ role }) => role !== 'inert') ?? near[0])?.name;
}

const MODULE_COMMAND = /^[a-z_][\w-]*(\.[\w-]+)+$/;
const SUBCOMMAND_OWNERS = new Set(
  COMMANDS.filter(({ role }) => role === 'container').map(({ name }) => name),
);

/** In lower case, with its subcommand if it takes one. */
export function commandName(command: Command): string {
  if (command.spec) return command.spec.name;
  const { buffer, starts, ends } = command;
  const name = foldCase(buffer.toString('latin1', starts[0], Math.min(ends[0], starts[0] + LONGEST_NAME)));
  return SUBCOMMAND_OWNERS.has(name) ? `${name}|${command.word(1)}` : name;
}

const verdicts = new Map<string, boolean>();

/** Modules name their commands `prefix.name`. A known name with one letter turned into a dot is damage. */
export function isModuleCommand(name: string): boolean {
  if (!MODULE_COMMAND.test(name)) return VECTOR_SET_COMMANDS.includes(name);
  let verdict = verdicts.get(name);
  if (verdict === undefined) {
    verdict = nearestCommand(name) === undefined;
    if (verdicts.size < 4096) verdicts.set(name, verdict);
  }
  return verdict;
}
