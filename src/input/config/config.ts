import type { Rename } from '../../model/renames.js';
import { defaultSettings, type Settings } from './settings.js';

/** A line of a configuration. `file` is null for a directive that was given beside the file. */
export interface ConfigLine {
  file: string | null;
  line: number;
}

/** Why a server refuses a line. It holds no text of the line, which may be a password. */
export type ConfigFault =
  | { reason: 'unbalanced-quotes' }
  | { reason: 'byte-order-mark' }
  | { reason: 'bad-value'; directive: string; expected: string }
  | { reason: 'include-unreadable'; path: string; errorCode: string }
  | { reason: 'include-cycle'; path: string }
  | { reason: 'no-such-command' }
  | { reason: 'command-name-taken' };

export type ConfigProblem = ConfigLine & ConfigFault;

export interface DirectiveLine extends ConfigLine {
  /** In lower case, as it was spelled. Unless it is a known directive's, it may be a stray password. */
  name: string;
  /** Forms that only some releases read. */
  form?: 'runs-past-quote' | 'wildcard' | 'several-save-points';
}

export interface SavePoint {
  seconds: number;
  changes: number;
}

/** What a configuration says about a server's data. Plain data, so another thread can be given it. */
export interface ServerConfig {
  /** Null if no file was read. */
  path: string | null;
  /** The data folder, as a path from the current folder. Null if no directive names it. */
  dir: string | null;
  /** The last value of each, else the servers' default. */
  settings: Settings;
  renames: Rename[];
  /** The paths of the modules that it loads. */
  modules: string[];
  /** Null if there is no `save` directive. */
  savePoints: SavePoint[] | null;
  /** `HOST:PORT`, for a replica. */
  primary: string | null;
  /** Every directive, in the order read, without its value. */
  directives: DirectiveLine[];
  /** A server stops at the first of these. */
  problems: ConfigProblem[];
}

export const defaultConfig = (): ServerConfig => ({
  path: null,
  dir: null,
  settings: defaultSettings(),
  renames: [],
  modules: [],
  savePoints: null,
  primary: null,
  directives: [],
  problems: [],
});

function describeFault(fault: ConfigFault): string {
  switch (fault.reason) {
    case 'unbalanced-quotes':
      return 'its quotes do not match';
    case 'byte-order-mark':
      return 'an editor saved the file with a byte order mark, or as UTF-16';
    case 'bad-value':
      return `${fault.directive} takes ${fault.expected}`;
    case 'include-unreadable':
      return `it includes ${fault.path}, which cannot be read (${fault.errorCode})`;
    case 'include-cycle':
      return `it includes ${fault.path}, which is already being read`;
    case 'no-such-command':
      return 'it renames a command that does not exist, or that was renamed before';
    case 'command-name-taken':
      return 'it gives a command a name that another command has';
  }
}

export const describeLine = ({ file, line }: ConfigLine): string =>
  file === null ? `added directive ${line}` : `line ${line} of ${file}`;

export const describeProblem = (problem: ConfigProblem): string =>
  `A server refuses ${describeLine(problem)}: ${describeFault(problem)}.`;
