import type { Losses } from '../../dataset/losses.js';
import { Exit, type Failure } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import type { Target } from '../../model/target.js';
import { plural } from '../../model/text.js';
import { pipeWarnings } from '../shared/dataset/findings.js';
import { lossAdvice, lossRefusal, lossWarnings, undecodedWarnings } from '../shared/dataset/losses.js';
import type { ExportOutcome, ExportResult } from './result.js';

export const exportRefusal = (losses: Losses, target: Target, able: Target): Failure =>
  lossRefusal(losses, `commands for ${target.name}`, lossAdvice(target, able));

/** For a failure that came after some of the output. */
export function markIncomplete(failure: Failure): void {
  failure.message = failure.findings[0].message += ' What was printed is incomplete, and may be wrong.';
}

export function presentExport({
  result,
  summary,
  losses,
  undecoded,
  warnings,
}: ExportOutcome): Report<ExportResult> {
  return {
    command: 'export',
    status: 'done',
    exitCode: Exit.ok,
    verdict: `Exported ${plural(result.keys, 'key')} from ${result.inputs.join(', ')}.`,
    findings: [
      ...warnings,
      ...lossWarnings(losses),
      ...(undecoded ? undecodedWarnings(undecoded) : []),
      ...(result.format === 'resp' ? pipeWarnings(summary) : []),
    ],
    result,
    sections: [],
    next: [],
  };
}
