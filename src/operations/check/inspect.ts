import { Resources } from '../../io/folder.js';
import { finding, type Finding } from '../../model/finding.js';
import type { Input } from '../input/input.js';
import { examineAsLog, examineAsSnapshot, type ExamOptions } from './exam.js';
import { findingsOf } from './findings.js';
import { summariseSnapshot } from './summary.js';

export interface Inspection {
  findings: Finding[];
  /** Of the snapshot, or of a log's base. */
  keys: number;
  commands: number;
  /** Unix milliseconds: when a snapshot was saved, or a log's last timestamp. Null if the data does not say. */
  dataTime: number | null;
}

/** The deep check of an input, as whichever kind it is. */
export function inspect(input: Input, options: ExamOptions = {}): Inspection {
  const resources = new Resources();
  try {
    const exam = (input.kind === 'snapshot' ? examineAsSnapshot : examineAsLog)(input, options, resources);
    const { keys, savedAt } = summariseSnapshot(exam.parts[0]?.snapshot ?? null);
    const { commands, lastTime } = exam.tally;
    const findings = findingsOf(exam);
    if (input.kind === 'unknown' && input.parts[0].size === 0)
      findings.unshift(finding('format-unknown', `${input.path} is empty.`, { file: input.path }));
    // Commands with no timestamp may be any amount later than the base.
    const dataTime = lastTime !== null ? 1000 * lastTime : commands === 0 ? savedAt : null;
    return { findings, keys, commands, dataTime };
  } finally {
    resources.close();
  }
}
