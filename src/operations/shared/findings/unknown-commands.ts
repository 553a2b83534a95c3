import { displayName } from '../../../aof/command-names.js';
import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import { spellingOf, type UnknownCommand } from '../../../diagnosis/unknown-commands.js';
import { finding, type Finding } from '../../../model/finding.js';
import { plural, shellWord } from '../../../model/text.js';
import { suggest, type CarriedOptions } from '../suggest.js';

const MOST_NAMES = 20;

/** A logged name, as the flags take it. Only plain letters are sure to come back from upper case. */
export function typedName(name: string): string {
  const spelling = spellingOf(name);
  return /^[\w.-]+(\|[\w-]+)?$/.test(spelling) ? displayName(spelling) : spelling;
}

function fromNewerServer({ name, file, offset, count }: UnknownCommand): Finding {
  return finding(
    'command-unsupported',
    `kvtool does not know "${typedName(name)}" (${plural(count, 'time')}). The server that wrote this log is newer, and may have it.`,
    { file, offset, advice: `If it does, pass --allow-command ${shellWord(typedName(name))}.` },
  );
}

function somebodysCommand({ name, file, offset, count }: UnknownCommand): Finding {
  const typed = shellWord(typedName(name));
  return finding(
    'aof-unknown-command',
    `The log uses "${typedName(name)}" ${plural(count, 'time')}, and a server that lacks this command stops at it. It does not look like damage, so it is kept.`,
    {
      file,
      offset,
      cause: "The server had a rename-command line or a module, or this is another program's log.",
      advice: `If it is a renamed command, start the server with the same rename-command line, and give kvtool the server's --config, or --rename-command USUAL=${typed}. If it is a module's, load the module, and pass --allow-command ${typed}. Only if you want what it wrote to be lost, pass --drop-command ${typed}.`,
    },
  );
}

/** A garbled name has the same code, but is a damaged range, and so has a length. */
export const isAboutKeptCommand = ({ code, length }: Finding): boolean =>
  code === 'aof-unknown-command' && length === undefined;

export function unknownCommandFindings({ unknownCommands, hasNewerWriter, input }: Diagnosis): Finding[] {
  const findings = unknownCommands
    .slice(0, MOST_NAMES)
    .map(hasNewerWriter ? fromNewerServer : somebodysCommand);
  const more = unknownCommands.length - findings.length;
  if (more === 0) return findings;
  const message = `The log uses ${plural(more, 'more unknown command')}.`;
  return [...findings, finding(findings[0].code, message, { file: input.path })];
}

/** The check again, with the unknown commands taken for real. Dropping them is never suggested. */
export function unknownCommandChecks({ unknownCommands, input }: Diagnosis, given: CarriedOptions): string[] {
  const flags = unknownCommands
    .slice(0, MOST_NAMES)
    .flatMap(({ name }) => ['--allow-command', typedName(name)]);
  return flags.length === 0 ? [] : [suggest('check-aof', input.operand, given, ...flags)];
}
