import type { Prefix } from '../../model/analysis.js';
import { percent } from '../../model/figures.js';
import { Exit, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatSize, plural } from '../../model/text.js';
import { DEFAULTS, type AnalyzeOptions } from './options.js';
import type { AnalyzeOutcome, AnalyzeResult } from './result.js';
import { analysisTables } from './tables.js';

const hasApproximate = (prefixes: Prefix[]): boolean =>
  prefixes.some(({ approximate, children }) => approximate || hasApproximate(children));

function serverNote({ server }: AnalyzeResult): string {
  const { release, chosenBy, model, allocator, clusterMode } = server;
  const build = allocator === 'system' ? "a distribution's jemalloc" : 'its own jemalloc';
  return [
    `They are estimates for ${release} with ${build}${clusterMode ? ', in cluster mode' : ''}, just after it has loaded the data.`,
    chosenBy === 'default' && 'The input does not say which server wrote it; name yours with --target.',
    model !== release && `The model of ${model} stands in for ${release}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function notes({ result, hasLog }: AnalyzeOutcome): string[] {
  const { keys, keyMemory, modules, expiredByNow, expiredKeys, filteredKeys, prefixes, expiry, cluster } =
    result;
  const isApproximate =
    hasApproximate(prefixes) ||
    [...expiry.bursts, ...(cluster?.largestTags ?? [])].some((row) => row.approximate);
  return [
    serverNote(result),
    `The total is what used_memory grows by. The tables add up MEMORY USAGE, which comes to ${formatSize(keyMemory)}.`,
    modules.memory > 0 &&
      `Module values are counted as stored: ${plural(modules.keys, 'key')}, ${formatSize(modules.memory)}. In a server they may take several times that.`,
    filteredKeys > 0 && `The filters left out ${plural(filteredKeys, 'key')}.`,
    expiredKeys > 0 && `Left out ${plural(expiredKeys, 'key')} that had expired.`,
    expiredByNow.keys > 0 &&
      `They include ${plural(expiredByNow.keys, 'key')} (${formatSize(expiredByNow.memory)}) that a server would drop as expired by now. --drop-expired leaves those out.`,
    isApproximate &&
      'Figures marked ~ are approximate: there were too many different names or times to count each.',
    keys > 0 &&
      !result.access &&
      `Nothing says which keys are hot or cold. A snapshot records idle times under "maxmemory-policy allkeys-lru" or "volatile-lru", and frequencies under "allkeys-lfu" or "volatile-lfu".${hasLog ? " A log's commands record neither." : ''}`,
  ].filter((note) => note !== false);
}

function lackingFeatures({ unsupportedKeys, server }: AnalyzeResult): Finding[] {
  if (unsupportedKeys === 0) return [];
  const message = `${server.release} cannot hold ${plural(unsupportedKeys, 'key')}, for lack of the type or of hash fields that expire. They are counted all the same.`;
  const advice =
    server.chosenBy === 'target'
      ? '"kvtool rewrite-offline" with the same --target lists what would be lost.'
      : 'Name the server with --target.';
  return [finding('target-lacks-feature', message, { advice })];
}

export function presentAnalysis(outcome: AnalyzeOutcome, options: AnalyzeOptions): Report<AnalyzeResult> {
  const { result, warnings } = outcome;
  const { keys, memory, server, inputs, maxmemory } = result;
  const source = inputs.length > 3 ? plural(inputs.length, 'input') : inputs.join(', ');
  const limit = maxmemory === null ? '' : `, which is ${percent(memory / maxmemory)} of its maxmemory`;
  return {
    command: 'analyze',
    status: 'done',
    exitCode: Exit.ok,
    verdict: `${plural(keys, 'key')} from ${source} ${keys === 1 ? 'takes' : 'take'} about ${formatSize(memory)} on ${server.release}${limit}.`,
    findings: [...warnings, ...lackingFeatures(result)],
    result,
    sections: [
      ...(keys > 0 ? analysisTables(result, options.top ?? DEFAULTS.top) : []),
      { title: 'About these figures', lines: notes(outcome) },
    ],
    next: [],
  };
}
