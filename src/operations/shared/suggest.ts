import { displayName } from '../../aof/command-names.js';
import { shellWord } from '../../model/text.js';

export type SubcommandName =
  | 'check-aof'
  | 'check-rdb'
  | 'undo-flushall'
  | 'revert'
  | 'rewrite-offline'
  | 'diff'
  | 'verify'
  | 'export'
  | 'log'
  | 'doctor'
  | 'analyze';

/** The options that describe the server and its files, and so hold for the next command too. */
export interface CarriedOptions {
  target?: string;
  writer?: string;
  allowCommands?: string[];
  backupDir?: string;
  config?: string | { path: string | null };
  renameCommands?: string[];
}

interface CarriedFlag {
  flag: string;
  values: (options: CarriedOptions) => string | string[] | undefined;
  takenBy: SubcommandName[];
}

const READERS: SubcommandName[] = [
  'check-aof',
  'check-rdb',
  'undo-flushall',
  'rewrite-offline',
  'diff',
  'verify',
  'export',
  'log',
  'doctor',
  'analyze',
];

const CARRIED_FLAGS: CarriedFlag[] = [
  {
    flag: '--config',
    values: ({ config }) => (typeof config === 'object' ? (config.path ?? undefined) : config),
    takenBy: READERS,
  },
  { flag: '--rename-command', values: ({ renameCommands }) => renameCommands, takenBy: READERS },
  {
    flag: '--target',
    values: ({ target }) => target,
    takenBy: ['check-aof', 'check-rdb', 'verify', 'rewrite-offline', 'doctor', 'analyze'],
  },
  {
    flag: '--writer',
    values: ({ writer }) => writer,
    takenBy: ['undo-flushall', 'rewrite-offline', 'diff', 'verify', 'export', 'analyze', 'doctor'],
  },
  {
    flag: '--allow-command',
    values: ({ allowCommands }) => allowCommands?.map(displayName),
    takenBy: ['check-aof', 'undo-flushall', 'verify', 'log'],
  },
  {
    flag: '--backup-dir',
    values: ({ backupDir }) => backupDir,
    takenBy: ['check-aof', 'check-rdb', 'undo-flushall', 'revert'],
  },
];

/** A path that begins with a dash is kept from reading as a flag. */
const asOperand = (path: string): string => (path.startsWith('-') && path !== '-' ? `./${path}` : path);

/**
 * A command that is ready to paste. It keeps those of the given options that `command` takes too; a `--target` or
 * `--backup-dir` among `flags` replaces the given one. Pass an input's `operand`, which never lies inside an archive.
 */
export function suggest(
  command: SubcommandName,
  operands: string | string[],
  given: CarriedOptions,
  ...flags: string[]
): string {
  const carried = CARRIED_FLAGS.filter(({ takenBy }) => takenBy.includes(command)).flatMap(
    ({ flag, values }) => {
      const kept = values(given) ?? [];
      if (typeof kept === 'string') return flags.includes(flag) ? [] : [flag, kept];
      return kept.flatMap((value) => [flag, value]);
    },
  );
  return ['kvtool', command, ...[operands].flat().map(asOperand), ...flags, ...carried]
    .map(shellWord)
    .join(' ');
}
