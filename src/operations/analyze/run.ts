import { analyzeDataset, type AnalysisRequest, type Analyzed } from '../../analysis/analyze.js';
import { originOf } from '../../analysis/origin.js';
import type { Dataset } from '../../dataset/dataset.js';
import { readingToEmitOnce, withInputs } from '../../dataset/inputs.js';
import { selectionOf } from '../../dataset/selection.js';
import { parseTarget } from '../../model/target.js';
import { openDataset } from '../shared/dataset/open.js';
import { guardReportFile, saveReportFile } from '../shared/report-file.js';
import { DEFAULTS, type AnalyzeOptions } from './options.js';
import type { AnalyzeOutcome } from './result.js';

async function analyzeIntoCsv(dataset: Dataset, request: AnalysisRequest, path: string): Promise<Analyzed> {
  const { withKeyRows } = await import('../../analysis/csv.js');
  let analyzed!: Analyzed;
  await saveReportFile(path, (out) => {
    analyzed = withKeyRows(out, (listener) => analyzeDataset(dataset, { ...request, listener }));
  });
  return analyzed;
}

export async function runAnalyze(paths: string[], options: AnalyzeOptions): Promise<AnalyzeOutcome> {
  const { top, separators, depth, allocator, csv } = { ...DEFAULTS, ...options };
  const target = options.target === undefined ? undefined : parseTarget(options.target);
  const selection = selectionOf(options, options.dropExpired ?? false);
  if (csv !== undefined) guardReportFile(csv);
  return withInputs(paths, { ...options, reading: readingToEmitOnce(paths, selection) }, async (inputs) => {
    const { dataset, warnings } = openDataset(inputs, options, { selection, carryModuleCommands: true });
    const { now } = selection;
    const origins = inputs.map(({ parts }) => originOf(parts[0]));
    // A log with no timestamps may have been written to until this moment.
    const savedAt = dataset.replays.map(({ commands, lastTimestamp }, input) =>
      commands === 0 ? origins[input].savedAt : lastTimestamp && 1000 * lastTimestamp,
    );
    const { settings } = inputs[0].config;
    const isCluster =
      options.cluster ?? (settings['cluster-enabled'] || origins.some(({ isClusterNode }) => isClusterNode));
    const request: AnalysisRequest = {
      target,
      writer: dataset.writer ?? inputs[0].writer?.target ?? null,
      allocator,
      settings: { ...settings, 'cluster-enabled': isCluster },
      top,
      separators,
      depth,
      now,
      asOf: options.now === undefined ? Math.max(...savedAt.map((time) => time ?? now)) : now,
      isSharded: isCluster || inputs.length > 1 || options.slots !== undefined,
    };
    const { analysis, expiredNow, pass } =
      csv === undefined ? analyzeDataset(dataset, request) : await analyzeIntoCsv(dataset, request, csv);
    return {
      result: {
        inputs: inputs.map(({ path }) => path),
        ...analysis,
        expiredByNow: expiredNow,
        maxmemory: settings.maxmemory || null,
        ...pass.leftOut,
      },
      hasLog: dataset.replays.some(({ commands }) => commands > 0),
      warnings: warnings(),
    };
  });
}
