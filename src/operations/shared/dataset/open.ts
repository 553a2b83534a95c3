import { Dataset } from '../../../dataset/dataset.js';
import { refusePartsOfOneLog, replayInputs } from '../../../dataset/inputs.js';
import type { DatasetOptions } from '../../../dataset/options.js';
import type { Selection } from '../../../dataset/selection.js';
import type { Input } from '../../../input/input.js';
import type { Finding } from '../../../model/finding.js';
import type { ReplayOptions } from '../../../replay/api.js';
import { conflictRefusal, conflictWarnings, replayFindings } from './findings.js';

/** What a job needs of its dataset. */
export interface DatasetRequest extends Pick<ReplayOptions, 'carryModuleCommands'> {
  selection: Selection;
  /** Whether the output holds the modules' own data. If not, copies of it that differ do not matter. */
  keepsModuleData?: boolean;
}

export interface OpenDataset {
  inputs: Input[];
  dataset: Dataset;
  /** Warnings about the replay and the merge. They are complete once the dataset has been emitted. */
  warnings: () => Finding[];
}

/** Replays the inputs as one dataset. It is refused if they conflict, unless the options say which copy stays. */
export function openDataset(inputs: Input[], options: DatasetOptions, request: DatasetRequest): OpenDataset {
  const { selection, carryModuleCommands, keepsModuleData } = request;
  refusePartsOfOneLog(inputs);
  const replays = replayInputs(inputs, options, () => ({
    carryModuleCommands,
    ...(keepsModuleData && { needsModuleData: true }),
  }));
  const dataset = new Dataset(replays, selection, options.onConflict ?? 'fail');
  const merged = judgeConflicts(dataset, inputs, keepsModuleData);
  return { inputs, dataset, warnings: () => [...dataset.replaySummaries.flatMap(replayFindings), ...merged] };
}

/** Throws under the rule `fail`. Under the others it returns what they left out. */
export function judgeConflicts({ conflicts }: Dataset, inputs: Input[], keepsModuleData = false): Finding[] {
  if (!conflicts) return [];
  const globals = conflicts.globals.filter(({ kind }) => keepsModuleData || kind !== 'module-data');
  if (conflicts.keys.count + globals.length === 0) return [];
  const paths = inputs.map(({ path }) => path);
  if (conflicts.rule === 'fail') throw conflictRefusal({ ...conflicts, globals }, paths);
  return conflictWarnings({ ...conflicts, globals }, paths);
}
