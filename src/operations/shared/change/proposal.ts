import type { Finding } from '../../../model/finding.js';
import type { Progress, Report } from '../../../model/report.js';
import type { Change } from '../../../journal/plan.js';
import type { Input } from '../../../input/input.js';

/** The options of every operation that changes files. */
export interface ChangeOptions {
  /** Go ahead without asking. */
  yes?: boolean;
  /** Only report the plan. */
  dryRun?: boolean;
  /** Leave the input alone, and write the result here. */
  output?: string;
  /** Where to save what `revert` needs, if not beside the data. */
  backupDir?: string;
  /** Change a file that another process is writing, and replace an existing output. */
  force?: boolean;
  /** Refuse a plan that drops more bytes than this. */
  maxLoss?: number;
  /** Shown the plan before anything changes. */
  preview?: (plan: Report) => void | Promise<void>;
  /** Asked after `preview`, unless `yes` is set. Null means that nobody is there to answer. */
  confirm?: (question: string) => boolean | null | Promise<boolean | null>;
  progress?: Progress;
}

/** A change that an operation wants made, with what the user must know first. */
export interface Proposal<Result extends object = object> {
  /** The report so far: what was found, and the plan in words. It is the report of a dry run. */
  report: Report<Result>;
  /** Empty where only `output` asks for a copy. */
  changes: Change[];
  /** Bytes of the input that the result no longer holds. */
  lostBytes: number;
  /** It loses no committed command or key, so it may go ahead with nobody there to ask. */
  isHarmless: boolean;
  /** The flags that ask for this change, for suggested commands: `['--fix']`. */
  flags: string[];
  /** Checks the result. An error among its findings takes the change back. */
  recheck(result: Input): Finding[];
  /** What the report says once the change is made and checked. */
  done: Pick<Report, 'status' | 'verdict'>;
}
