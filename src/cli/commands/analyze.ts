import { resolve } from 'node:path';
import { Failure } from '../../model/finding.js';
import type { AnalyzeOptions } from '../../operations/analyze/options.js';
import { declareDatasetFlags } from '../dataset-flags.js';
import { repeatable } from '../flags.js';
import type { Subcommand } from '../subcommand.js';

interface AnalyzeFlags extends AnalyzeOptions {
  html?: string;
}

const analyzeCommand: Subcommand<AnalyzeFlags> = {
  summary: 'show where memory goes, and which keys are big, hot or cold',
  examples: [
    ['kvtool analyze dump.rdb', 'Memory by type and prefix, the largest keys, and when keys expire'],
    ['kvtool analyze /var/lib/redis --target valkey-9.1', 'What will this need on another server?'],
    [
      'kvtool analyze shard-*.rdb --html memory.html --csv keys.csv',
      "A cluster's data, as a page and a table",
    ],
  ],
  declare(command) {
    command
      .argument('[paths...]', 'snapshots, logs, data folders, archives, or -; several are one dataset')
      .option('--target <server>', 'the server to size the data for; by default the one that wrote it')
      .option('--allocator <which>', "its jemalloc: bundled (its own) or system (a distribution's)")
      .option('--cluster', 'size the data for a cluster node, and show its slots')
      .option('--top <n>', 'how many keys each list has; 10 by default')
      .option(
        '--separator <text>',
        'what divides a name into prefixes; ":" by default (repeatable)',
        repeatable,
      )
      .option('--depth <n>', 'how many levels of prefixes; 6 by default')
      .option('--csv <file>', 'write a row for each key too')
      .option('--html <file>', 'write a page with a treemap and charts too')
      .option('--drop-expired', 'leave out keys and hash fields that have expired');
    declareDatasetFlags(command);
  },
  writesFiles: ({ csv, html }) => csv !== undefined || html !== undefined,
  async run(paths, { html, ...flags }, { progress }) {
    const { analyze } = await import('../../operations/analyze/index.js');
    const run = (): ReturnType<typeof analyze> =>
      analyze(paths.length > 0 ? paths : '.', { ...flags, progress });
    if (html === undefined) return run();
    if (flags.csv !== undefined && resolve(flags.csv) === resolve(html))
      throw new Failure('usage', '--csv and --html name the same file.');
    const { guardReportFile, saveReportFile } = await import('../../operations/shared/report-file.js');
    const { renderAnalysisPage } = await import('../../report/page/page.js');
    guardReportFile(html);
    const report = await run();
    await saveReportFile(html, renderAnalysisPage(report));
    return report;
  },
};

export default analyzeCommand;
