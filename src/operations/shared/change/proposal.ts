import type { Report } from '../../../model/report.js';
import type { ChangePlan, JournalOptions } from '../../../journal/plan.js';

/** The options of every operation that changes files. */
export interface ChangeOptions extends JournalOptions {
  /** Go ahead without asking. */
  yes?: boolean;
  /** Only report the plan. */
  dryRun?: boolean;
  /** Leave the input alone, and write the result here. */
  output?: string;
  /** Refuse a plan that drops more bytes than this. */
  maxLoss?: number;
  /** Shown the plan before anything changes. */
  preview?: (plan: Report) => void | Promise<void>;
  /** Asked after `preview`, unless `yes` is set. Null means that nobody is there to answer. */
  confirm?: (question: string) => boolean | null | Promise<boolean | null>;
}

/** A change that an operation wants made, with what the user must know first. */
export interface Proposal<Result extends object = object> extends ChangePlan {
  /** The report so far: what was found, and the plan in words. It is the report of a dry run. */
  report: Report<Result>;
  /** Bytes of the input that the result no longer holds. */
  lostBytes: number;
  /** It loses no committed command or key, so it may go ahead with nobody there to ask. */
  isHarmless: boolean;
  /** The flags that ask for this change, less those that `suggest` carries over: `['--fix']`. */
  flags: string[];
  /** The flags that ask for a change which keeps more. Unless this one is made, that one is suggested first. */
  flagsKeepingMore?: string[];
  /** What the report says once the change is made and checked. */
  done: Pick<Report, 'status' | 'verdict'>;
}
