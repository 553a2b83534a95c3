import { isUtf8 } from 'node:buffer';
import { differInOneByte, isModuleCommand, nearestCommand } from '../aof/command-names.js';
import type { LogTally, NameUse } from '../aof/log-tally.js';
import { printable } from '../model/text.js';

// A well-framed command with an unknown name is either garbled, or somebody's: renamed, a module's, or another
// server's. Only the whole log can tell, so it is first read with every name allowed. If some names then prove
// to be garbled, it is read again with those refused.

/** A command that is no damage, but that a server with its usual commands stops at. */
export interface UnknownCommand extends NameUse {
  /** Latin-1 text, in lower case. */
  name: string;
}

export interface NameOptions {
  /** Names to take for real commands: a module's that have no dot, or renamed ones. */
  allowCommands?: string[];
  /** Unknown names to treat as damage, so that a salvage drops them. */
  dropCommands?: string[];
  /** Names that an earlier diagnosis found to be somebody's. A cut may leave too few uses to show that again. */
  keepCommands?: string[];
}

export interface SortedNames {
  unknown: UnknownCommand[];
  /** Those that the user asked to drop. */
  unwanted: UnknownCommand[];
  garbled: string[];
}

/** A name as the user can type it, whatever bytes it holds. */
export const spellingOf = (name: string): string =>
  printable(Buffer.from(name, 'latin1')).replaceAll(' ', '\\x20').toLowerCase() || '""';

const isAmong = (name: string, typed: string[] = []): boolean =>
  typed.includes(name) || typed.includes(spellingOf(name));

function isText(name: string): boolean {
  const bytes = Buffer.from(name, 'latin1');
  return isUtf8(bytes) && /^\P{Cc}+$/u.test(bytes.toString());
}

/** `mayBeNew`: the log's writer is newer than kvtool, so a near miss of a name may be a command too. */
export function sortNames({ others }: LogTally, options: NameOptions, mayBeNew: boolean): SortedNames {
  const sorted: SortedNames = { unknown: [], unwanted: [], garbled: [] };
  const ofModules = [...others.keys()].filter(isModuleCommand).slice(0, 1000);
  const isNearMiss = (name: string, words: number): boolean =>
    nearestCommand(name, words) !== undefined || ofModules.some((real) => differInOneByte(real, name));
  for (const [name, use] of others) {
    if (isAmong(name, options.dropCommands)) sorted.unwanted.push({ ...use, name });
    else if (isModuleCommand(name) || isAmong(name, options.allowCommands)) continue;
    else if (use.count > 1 || isAmong(name, options.keepCommands)) sorted.unknown.push({ ...use, name });
    else if (!isText(name) || (!mayBeNew && isNearMiss(name, use.words))) sorted.garbled.push(name);
    else sorted.unknown.push({ ...use, name });
  }
  return sorted;
}
