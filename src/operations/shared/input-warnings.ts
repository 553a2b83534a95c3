import type { Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';

/** Adds what was noticed while the inputs were opened. The verdict must not read as if all were well. */
export function withInputWarnings<R extends Report>(report: R, warnings: Finding[]): R {
  const shadowed = warnings.find(({ code }) => code === 'snapshot-shadowed');
  const caveat = shadowed ? ` Mind that ${shadowed.file} may hold better data than the AOF.` : '';
  return { ...report, verdict: report.verdict + caveat, findings: [...report.findings, ...warnings] };
}
