import { parse } from 'node:path';
import { Interrupted } from '../../io/interrupt.js';
import { exitCodeOf, toFailure } from '../../model/finding.js';
import { failureReport, type Report } from '../../model/report.js';
import type { VerifyOptions } from '../../operations/verify/options.js';
import type { Flags, Subcommand } from '../subcommand.js';
import { declareFailOn } from '../check-flags.js';
import { repeatable } from '../flags.js';
import { declareWriterFlag } from '../server-flags.js';

interface VerifyFlags extends VerifyOptions {
  junit?: string;
  prometheus?: string;
}

/** A file that cannot be written fails the run, but does not hide what was found. */
async function saved(report: Report, path: string, text: string): Promise<Report> {
  try {
    const { saveReportFile } = await import('../../operations/shared/report-file.js');
    await saveReportFile(path, text);
    return report;
  } catch (error) {
    if (error instanceof Interrupted) throw error;
    const findings = [...toFailure(error).findings, ...report.findings];
    const verdict = `${path} could not be written. ${report.verdict}`;
    return { ...report, status: 'error', exitCode: exitCodeOf(findings), verdict, findings };
  }
}

async function withFiles(found: Report, { junit, prometheus }: Flags<VerifyFlags>): Promise<Report> {
  let report = found;
  if (junit !== undefined) {
    const { renderJunit } = await import('../../report/junit.js');
    report = await saved(report, junit, renderJunit(report));
  }
  if (prometheus === undefined) return report;
  const { renderPrometheus } = await import('../../report/prometheus.js');
  const run = {
    name: parse(prometheus).name,
    endedAt: Math.floor(Date.now() / 1000),
    seconds: Math.round(performance.now()) / 1000,
  };
  return saved(report, prometheus, renderPrometheus(report, run));
}

const verifyCommand: Subcommand<VerifyFlags> = {
  summary: 'check that backups are fit to restore',
  examples: [
    ['kvtool verify /backups --target valkey-8.0', 'Every backup in a folder'],
    [
      'kvtool verify /backups --latest --max-age 26h --max-shrink 20% --quiet',
      "From cron: last night's, against the one before",
    ],
    ['aws s3 cp s3://bucket/dump.rdb.gz - | kvtool verify - --min-keys 1000', 'From a pipe'],
  ],
  declare(command) {
    command
      .argument('[path...]', 'files, folders, archives, or -')
      .option('--max-age <duration>', 'fail if the data is older, such as 26h')
      .option('--min-keys <n>', 'fail with fewer keys')
      .option('--require-key <glob>', 'fail unless a key matches (repeatable)', repeatable)
      .option('--max-shrink <percent>', 'fail with this many fewer keys than the baseline, such as 20%')
      .option('--baseline <path>', 'the earlier backup; by itself it means --max-shrink 20%')
      .option('--latest', 'judge only the newest of each series; the one before it is the baseline')
      .option('--target <server>', 'fail unless this server loads it, such as redis-6.2')
      .option('--allow-command <name>', 'take this name for a real command (repeatable)', repeatable)
      .option('--now <time>', 'the time by which age and expiry are judged')
      .option('--jobs <n>', 'how many files to check at once; by default one for each core')
      .option('--junit <file>', 'write a JUnit report too')
      .option('--prometheus <file>', "write metrics too, for node_exporter's textfile collector");
    declareWriterFlag(command);
    declareFailOn(command);
  },
  writesFiles: ({ junit, prometheus }) => junit !== undefined || prometheus !== undefined,
  async run(paths, flags, { progress }) {
    const { verify } = await import('../../operations/verify/index.js');
    let report: Report;
    try {
      report = await verify(paths.length > 0 ? paths : ['.'], { ...flags, progress });
    } catch (error) {
      await withFiles(failureReport('verify', error), flags);
      throw error;
    }
    return withFiles(report, flags);
  },
};

export default verifyCommand;
