import type { Dataset } from '../dataset/dataset.js';
import type { PassSummary } from '../dataset/selection.js';
import type { Settings } from '../input/config/settings.js';
import type { Allocator, Analysis, Usage } from '../model/analysis.js';
import { parseTarget, type Target } from '../model/target.js';
import { MemoryEstimator, type KeyListener } from './memory/estimator.js';
import { Footprint } from './memory/footprint.js';
import { keyspaceMemory } from './memory/keyspace.js';
import { modelFor } from './memory/models.js';
import { KeyTally, type TallyOptions } from './tally.js';

/** For a log with no snapshot in front, which does not say who wrote it. */
const DEFAULT_RELEASE = 'redis-7.4';

export interface AnalysisRequest extends TallyOptions {
  /** By default, the writer. */
  target?: Target;
  writer: Target | null;
  /** By default, that of the release's commonest build. */
  allocator?: Allocator;
  settings: Settings;
  /** Hears of each key too. */
  listener?: KeyListener;
}

export interface Analyzed {
  analysis: Analysis;
  /** The keys that were counted although they have expired by `now`. */
  expiredNow: Usage;
  pass: PassSummary;
}

/** Sizes and counts every key in one pass. */
export function analyzeDataset(dataset: Dataset, request: AnalysisRequest): Analyzed {
  const { writer, settings, listener } = request;
  const target = request.target ?? writer ?? parseTarget(DEFAULT_RELEASE);
  const model = modelFor(target);
  const footprint = new Footprint(model, request.allocator ?? model.allocator);
  const tally = new KeyTally(request);
  const both: KeyListener = {
    add(key, size) {
      tally.add(key, size);
      listener?.add(key, size);
    },
  };
  const estimator = new MemoryEstimator({ target, settings, footprint }, listener ? both : tally);
  const pass = dataset.emit(estimator);

  const clusterMode = settings['cluster-enabled'];
  const tables = clusterMode && model.slotIndex === 'tables' ? tally.slots : tally;
  const { keys, ...breakdowns } = tally.finish();
  const analysis: Analysis = {
    server: {
      release: target.name,
      chosenBy: request.target ? 'target' : writer ? 'writer' : 'default',
      model: model.name,
      allocator: footprint.allocator,
      clusterMode,
    },
    keys,
    memory: Math.round(estimator.allocated + keyspaceMemory(footprint, tables.keyCounts())),
    ...breakdowns,
    modules: estimator.modules,
    unsupportedKeys: estimator.unsupportedKeys,
  };
  return { analysis, expiredNow: tally.expiry.expiredNow, pass };
}
