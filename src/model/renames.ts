import { COMMANDS } from './command-table.js';

/** What `rename-command` did to one command. Names are latin1 text in lower case. */
export interface Rename {
  /** Its usual name. */
  name: string;
  /** The name that the server knows it by. Empty if the command is disabled. */
  logged: string;
}

/** Servers fold only the ASCII letters. */
export const foldCase = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

export const isUsualName = (name: string): boolean =>
  !name.includes('|') && COMMANDS.some((spec) => spec.name === name);

/** The usual name of the command that a server with these renames knows as `name`. */
function commandCalled(renames: readonly Rename[], name: string): string | undefined {
  const renamed = renames.find(({ logged }) => logged === name);
  if (renamed) return name === '' ? undefined : renamed.name;
  return isUsualName(name) && !renames.some((rename) => rename.name === name) ? name : undefined;
}

/** Does what one `rename-command` line does, so a command can be renamed twice. Returns why a server refuses it. */
export function addRename(
  renames: Rename[],
  from: string,
  to: string,
): 'no-such-command' | 'command-name-taken' | undefined {
  const [name, logged] = [commandCalled(renames, foldCase(from)), foldCase(to)];
  if (name === undefined) return 'no-such-command';
  if ((commandCalled(renames, logged) ?? name) !== name) return 'command-name-taken';
  const earlier = renames.findIndex((rename) => rename.name === name);
  if (earlier >= 0) renames.splice(earlier, 1);
  if (logged !== name) renames.push({ name, logged });
  return undefined;
}

/** The name by which a server with these renames knows a command. Empty if it is disabled. */
export const loggedName = (renames: readonly Rename[], name: string): string =>
  renames.find((rename) => rename.name === name)?.logged ?? name;

/** Whether a log that holds a dataset, and no history, may need this command. */
export const mayBeWritten = ({ name }: Rename): boolean =>
  COMMANDS.some(
    (spec) => spec.name.split('|')[0] === name && (spec.role === 'write' || spec.role === 'select'),
  );
