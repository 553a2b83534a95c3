// The command line only gathers what was typed. The job checks it, as it does for a program.

/** For a flag that may be given several times. */
export const repeatable = (text: string, earlier: string[] = []): string[] => [...earlier, text];

/** A flag is named for one value, and its option for the list of them. */
const OPTION_NAMES: Record<string, string> = {
  key: 'keys',
  excludeKey: 'excludeKeys',
  requireKey: 'requireKeys',
  db: 'dbs',
  type: 'types',
  command: 'commands',
  allowCommand: 'allowCommands',
  dropCommand: 'dropCommands',
  renameCommand: 'renameCommands',
  mapDb: 'mapDbs',
  dropModule: 'dropModules',
  separator: 'separators',
};

/** Flags under the names of the library's options. */
export const asOptions = (flags: object): object =>
  Object.fromEntries(Object.entries(flags).map(([name, value]) => [OPTION_NAMES[name] ?? name, value]));
