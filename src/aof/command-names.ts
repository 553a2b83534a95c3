import { COMMANDS } from '../model/command-table.js';
import type { Command } from '../model/command.js';

/** The known command that differs from `name` in exactly one character. */
export function nearestCommand(name: string): string | undefined {
  const differsOnce = (known: string): boolean =>
    known.length === name.length && [...known].filter((letter, i) => letter !== name[i]).length === 1;
  const near = COMMANDS.filter((spec) => differsOnce(spec.name));
  return (near.find(({ role }) => role !== 'inert') ?? near[0])?.name;
}

const MODULE_COMMAND = /^[a-z_][\w-]*(\.[\w-]+)+$/;
/** The writes of the one module that Redis bundles whose commands have no prefix. */
const VECTOR_SET_COMMANDS = ['vadd', 'vrem', 'vsetattr'];
const SUBCOMMAND_OWNERS = new Set(
  COMMANDS.filter(({ role }) => role === 'container').map(({ name }) => name),
);

/** In lower case, with its subcommand if it takes one. */
export function commandName(command: Command): string {
  if (command.spec) return command.spec.name;
  const name = command.word(0);
  return SUBCOMMAND_OWNERS.has(name) ? `${name}|${command.word(1)}` : name;
}

/** As users write it: `XGROUP CREATE`. */
export const displayName = (name: string): string => name.replace('|', ' ').toUpperCase();

/** The module that a command belongs to, by its lower-case name; null if it looks like no module's. */
export function moduleOfCommand(name: string): string | null {
  if (VECTOR_SET_COMMANDS.includes(name)) return 'vectorset';
  return name.includes('.') ? name.slice(0, name.indexOf('.')) : null;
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
