import { Resources } from '../../io/folder.js';
import { finding, type Finding } from '../../model/finding.js';
import type { Input } from '../../input/input.js';
import { diagnoseLog, diagnoseSnapshot, type DiagnosisOptions } from '../../diagnosis/diagnose.js';
import { findingsOf } from './findings/findings.js';
import { summariseSnapshot } from '../check/summary.js';

export interface InputCheck {
  findings: Finding[];
  /** Of the snapshot, or of a log's base. */
  keys: number;
  commands: number;
  /** Unix milliseconds: when a snapshot was saved, or a log's last timestamp. Null if the data does not say. */
  dataTime: number | null;
}

/** The deep check of an input, as whichever kind it is. */
export function checkInput(input: Input, options: DiagnosisOptions = {}): InputCheck {
  const resources = new Resources();
  try {
    const diagnosis = (input.kind === 'snapshot' ? diagnoseSnapshot : diagnoseLog)(input, options, resources);
    const { keys, savedAt } = summariseSnapshot(diagnosis.parts[0]?.snapshot ?? null);
    const { commands, lastTime } = diagnosis.tally;
    const findings = findingsOf(diagnosis);
    if (input.kind === 'unknown' && input.parts[0].size === 0)
      findings.unshift(finding('format-unknown', `${input.path} is empty.`, { file: input.path }));
    // Commands with no timestamp may be any amount later than the base.
    const dataTime = lastTime !== null ? 1000 * lastTime : commands === 0 ? savedAt : null;
    return { findings, keys, commands, dataTime };
  } finally {
    resources.close();
  }
}
