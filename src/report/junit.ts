import type { BackupVerdict, VerifyResult } from '../model/backup.js';
import type { Finding } from '../model/finding.js';
import type { Report } from '../model/report.js';
import { escapeControls } from '../model/text.js';

type TestCase = Pick<BackupVerdict, 'path' | 'status' | 'seconds' | 'findings'>;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** XML has no way at all to write most control characters, or U+FFFE and U+FFFF. */
const xml = (text: string): string =>
  escapeControls(text).replace(/[&<>"\ufffe\uffff]/g, (found) => ENTITIES[found] ?? '\ufffd');

function findingText({ code, message, file, offset, advice }: Finding): string {
  const location = offset === undefined ? '' : ` (${file}, offset ${offset})`;
  return xml(`${code}: ${message}${location}${advice ? ` ${advice}` : ''}`);
}

/** A "no" is a failure. No answer is an error, never a skip: that would pass. */
const outcomeOf = ({ status }: TestCase): 'failure' | 'error' | null =>
  status === 'healthy' ? null : status === 'damaged' || status === 'unfit' ? 'failure' : 'error';

function caseLines(test: TestCase): string[] {
  const outcome = outcomeOf(test);
  const errors = test.findings.filter(({ severity }) => severity === 'error');
  const warnings = test.findings.filter(({ severity }) => severity === 'warning');
  const text = (findings: Finding[]): string => findings.map(findingText).join('\n');
  return [
    `    <testcase classname="kvtool.verify" name="${xml(test.path)}" time="${test.seconds.toFixed(3)}">`,
    ...(outcome
      ? [
          `      <${outcome} type="${errors[0].code}" message="${xml(errors[0].message)}">${text(errors)}</${outcome}>`,
        ]
      : []),
    ...(warnings.length > 0 ? [`      <system-out>${text(warnings)}</system-out>`] : []),
    '    </testcase>',
  ];
}

const identityOf = ({ code, file, message }: Finding): string => JSON.stringify([code, file, message]);

/** A test case for each backup, and one for whatever went wrong with the run itself. */
export function renderJunit({ result, findings }: Report<Partial<VerifyResult>>): string {
  const tests: TestCase[] = [...(result.backups ?? [])];
  const ofBackups = new Set(tests.flatMap((test) => test.findings).map(identityOf));
  const ofRun = findings.filter((each) => !ofBackups.has(identityOf(each)) && each.severity === 'error');
  if (ofRun.length > 0) tests.push({ path: 'kvtool verify', status: 'error', seconds: 0, findings: ofRun });
  const count = (outcome: string): number => tests.filter((test) => outcomeOf(test) === outcome).length;
  const seconds = tests.reduce((sum, test) => sum + test.seconds, 0).toFixed(3);
  const totals = `name="kvtool verify" tests="${tests.length}" failures="${count('failure')}" errors="${count('error')}" time="${seconds}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite ${totals}>`,
    ...tests.flatMap(caseLines),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}
