import type { Report } from '../model/report.js';

const SCHEMA = 1;

export function renderJson({ command, status, exitCode, verdict, findings, result, next }: Report): string {
  const exact = (_: string, value: unknown): unknown => (typeof value === 'bigint' ? String(value) : value);
  const json = JSON.stringify(
    { schema: SCHEMA, command, status, exitCode, verdict, findings, result, next },
    exact,
  );
  // JSON allows these control characters as they are, but a terminal may obey them.
  return `${json.replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`)}\n`;
}
