import { COMMANDS } from '../model/command-table.js';
import type { Command } from '../model/command.js';
import { VECTOR_SET_COMMANDS } from '../model/releases/modules.js';

export { displayName } from '../model/releases/commands.js';
export { moduleOfCommand } from '../model/releases/modules.js';

/** The known command that differs from `name` in exactly one character. */
export function nearestCommand(name: string): string | undefined {
  const differsOnce = (known: string): boolean =>
    known.length === name.length && [...known].filter((letter, i) => letter !== name[i]).length === 1;
  const near = COMMANDS.filter((spec) => differsOnce(spec.name));
  return (near.find(({ role }) => role !== 'inert') ?? near[0])?.name;
}

const MODULE_COMMAND = /^[a-z_][\w-]*(\.[\w-]+)+$/;
const SUBCOMMAND_OWNERS = new Set(
  COMMANDS.filter(({ role }) => role === 'container').map(({ name }) => name),
);

/** In lower case, with its subcommand if it takes one. */
export function commandName(command: Command): string {
  if (command.spec) return command.spec.name;
  const name = command.word(0);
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
