import type { Finding } from '../../../model/finding.js';

/** What a change to files adds to the result of the job that makes it. */
export interface ChangeResult {
  /** Bytes of the input that the result no longer holds. There with every plan, in dry runs and refusals too. */
  lostBytes?: number;
  /** The error findings that no longer apply. There once the change is made. */
  repaired?: Finding[];
  /** After a change in place: the folder of its backup. */
  backup?: string;
  /** After a change that left the input alone: what was written. */
  output?: string;
}
