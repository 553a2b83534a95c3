import { Exit, Failure, FINDING_CODES, type Finding, type FindingCode } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import type { OptionSchema } from './options.js';
import { commaListOf, invalid, text, type Parser } from './values.js';

export interface FailOnOptions {
  /** Codes of warnings that count as errors, and so make the exit code 1. `warning` stands for all of them. */
  failOn?: string[];
}

const WARNING_CODES = (Object.keys(FINDING_CODES) as FindingCode[]).filter(
  (code) => FINDING_CODES[code] === Exit.ok,
);

/** A misspelt code would never fail, so it is refused. The code of an error is harmless: that fails anyway. */
const findingCode: Parser<string> = (value, name) => {
  const code = text(value, name).trim().toLowerCase();
  if (code === 'warning' || Object.hasOwn(FINDING_CODES, code)) return code;
  throw new Failure('usage', invalid(value, name, 'the code of a finding').message, {
    advice: `Use "warning" for all warnings, or some of: ${WARNING_CODES.toSorted().join(', ')}.`,
  });
};

/** `runJob` applies these to the report of any job that takes them. */
export const FAIL_ON_OPTIONS: OptionSchema<FailOnOptions> = { failOn: commaListOf(findingCode) };

export const isPromoted = ({ code, severity }: Finding): boolean =>
  severity === 'error' && FINDING_CODES[code] === Exit.ok;

/** Turns the chosen warnings into errors. */
export function promoteWarnings(findings: Finding[], { failOn = [] }: FailOnOptions): Finding[] {
  const isChosen = (code: FindingCode): boolean =>
    FINDING_CODES[code] === Exit.ok && (failOn.includes('warning') || failOn.includes(code));
  return findings.map((each) => (isChosen(each.code) ? { ...each, severity: 'error' } : each));
}

export function withPromotedWarnings<R extends Report>(report: R, options: FailOnOptions): R {
  const findings = promoteWarnings(report.findings, options);
  const codes = new Set(findings.filter(isPromoted).map(({ code }) => code));
  if (codes.size === 0) return report;
  const wouldPass = report.exitCode === Exit.ok || report.exitCode === Exit.unsupported;
  return {
    ...report,
    status: report.status === 'healthy' ? 'unfit' : report.status,
    exitCode: wouldPass ? Exit.no : report.exitCode,
    verdict: `${report.verdict} With --fail-on, ${[...codes].join(', ')} ${codes.size === 1 ? 'counts' : 'count'} as a failure.`,
    findings,
  };
}
