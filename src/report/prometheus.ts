import type { BackupVerdict, VerifyResult } from '../model/backup.js';
import { Exit } from '../model/finding.js';
import type { Report } from '../model/report.js';
import { escapeControls } from '../model/text.js';

export interface MetricsRun {
  /** Labels every series, so that the files of several jobs can lie in one folder. */
  name: string;
  /** Unix seconds. */
  endedAt: number;
  seconds: number;
}

type Sample = [labels: Record<string, string>, value: number | null];

const labelValue = (text: string): string => escapeControls(text).replace(/["\\]/g, '\\$&');

function gauge(name: string, help: string, samples: Sample[]): string[] {
  // One repeated series would make the collector drop the whole file.
  const series = new Map<string, number>();
  for (const [labels, value] of samples) {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}="${labelValue(text)}"`);
    if (value !== null) series.set(`${name}{${pairs.join(',')}}`, value);
  }
  if (series.size === 0) return [];
  return [`# HELP ${name} ${help}`, `# TYPE ${name} gauge`, ...[...series].map((line) => line.join(' '))];
}

/** The text format, for node_exporter's textfile collector. What is unknown has no series. */
export function renderPrometheus(
  { exitCode, result }: Report<Partial<VerifyResult>>,
  run: MetricsRun,
): string {
  const { backups = [], counts = {} } = result;
  const report = run.name;
  const ofRun = (value: number): Sample[] => [[{ report }, value]];
  const ofEach = (value: (backup: BackupVerdict) => number | null): Sample[] =>
    backups.map((backup) => [{ report, path: backup.path }, value(backup)]);
  const byStatus = Object.entries<number>(counts).map(([status, count]): Sample => [
    { report, status },
    count,
  ]);
  const byCode = backups.flatMap(({ path, findings }) =>
    [...new Map(findings.map(({ code, severity }) => [code, severity]))].map(([code, severity]): Sample => [
      { report, path, code, severity },
      findings.filter((each) => each.code === code).length,
    ]),
  );
  const lines = [
    gauge(
      'kvtool_verify_success',
      'Whether every backup was fit to restore (1) or not (0).',
      ofRun(Number(exitCode === Exit.ok)),
    ),
    gauge('kvtool_verify_exit_code', 'The exit code of the run.', ofRun(exitCode)),
    gauge(
      'kvtool_verify_last_run_timestamp_seconds',
      'When the run ended, in Unix time.',
      ofRun(run.endedAt),
    ),
    gauge('kvtool_verify_duration_seconds', 'How long the run took.', ofRun(run.seconds)),
    gauge('kvtool_verify_backups', 'How many backups were judged, by status.', byStatus),
    gauge(
      'kvtool_backup_success',
      'Whether the backup is fit to restore (1) or not (0).',
      ofEach(({ status }) => Number(status === 'healthy')),
    ),
    gauge(
      'kvtool_backup_timestamp_seconds',
      'How recent the backup is, in Unix time.',
      ofEach(({ time }) => time),
    ),
    gauge(
      'kvtool_backup_keys',
      'How many keys the backup holds.',
      ofEach(({ keys }) => keys),
    ),
    gauge(
      'kvtool_backup_size_bytes',
      'The size of the backup, unpacked.',
      ofEach(({ bytes }) => bytes),
    ),
    gauge('kvtool_backup_findings', 'How many findings the backup has, by code.', byCode),
  ];
  return `${lines.flat().join('\n')}\n`;
}
