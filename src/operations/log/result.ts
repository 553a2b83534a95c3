import type { Finding } from '../../model/finding.js';

export interface LogResult {
  input: string;
  /** Read, and of those, printed. */
  commands: number;
  printed: number;
  /** False if some of the log could not be read. */
  complete: boolean;
}

/** All that the job found out. */
export interface LogOutcome {
  result: LogResult;
  operand: string;
  missingParts: string[];
  /** What stopped the reading of a part. */
  obstacles: Finding[];
  /** The first name that is no command, whose keys the filters cannot know. */
  unknownCommand?: { name: string; file: string; offset: number };
  /** Commands before the first timestamp that were left out, and that timestamp in Unix seconds. */
  untimed: { count: number; before: number };
  /** Keys of the base snapshot that match the filters. */
  keysInBase: number;
}
