import { Resources } from '../../io/folder.js';
import { finding, type Finding } from '../../model/finding.js';
import type { Input } from '../../input/input.js';
import { diagnose, type Diagnosis, type DiagnosisOptions } from '../../diagnosis/diagnose.js';
import type { CarriedOptions } from './suggest.js';
import { findingsOf } from './findings/findings.js';
import { keyCount, savedAtOf } from '../../diagnosis/snapshot.js';

export interface InputCheck {
  /** Its counts and states stay valid; its sources may be closed. */
  diagnosis: Diagnosis;
  findings: Finding[];
  /** Of the snapshot, or of a log's base. */
  keys: number;
  commands: number;
  /** Unix milliseconds: when a snapshot was saved, or a log's last timestamp. Null if the data does not say. */
  dataTime: number | null;
}

/** The deep check of an input, as whichever kind it is. */
export function checkInput(
  input: Input,
  options: DiagnosisOptions = {},
  given: CarriedOptions = {},
): InputCheck {
  const resources = new Resources();
  try {
    const diagnosis = diagnose(input.kind === 'snapshot' ? 'snapshot' : 'log', input, options, resources);
    const snapshot = diagnosis.parts[0]?.snapshot ?? null;
    const { commands, lastTime } = diagnosis.tally;
    const findings = findingsOf(diagnosis, given);
    if (input.kind === 'unknown' && input.parts[0].size === 0)
      findings.unshift(finding('format-unknown', `${input.path} is empty.`, { file: input.path }));
    // Commands with no timestamp may be any amount later than the base.
    const dataTime = lastTime !== null ? 1000 * lastTime : commands === 0 ? savedAtOf(snapshot) : null;
    return { diagnosis, findings, keys: keyCount(snapshot), commands, dataTime };
  } finally {
    resources.close();
  }
}
