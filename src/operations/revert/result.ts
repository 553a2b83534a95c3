import type { JournalComparison } from '../../journal/comparison.js';

export interface RevertedFile {
  file: string;
  /** Before and after the change that is taken back. Null where the file did not exist. */
  sizeBefore: number | null;
  sizeAfter: number | null;
}

export interface RevertResult {
  /** The command that made the change. This and the next two are null if there is no change to take back. */
  change: string | null;
  /** ISO 8601. */
  changedAt: string | null;
  /** The folder of the change's backup. */
  backup: string | null;
  files: RevertedFile[];
  /** What was written, if the old data went elsewhere. */
  output?: string;
}

/** The latest change at a path, and how the files stand to it. */
export interface RevertPlan extends JournalComparison {
  operand: string;
  /** All the dataset's files, each with its `stampOf` from before it was compared. */
  stamps: Map<string, string>;
}
