import type { Dataset } from '../../dataset/dataset.js';
import {
  exportCommands,
  exportCsv,
  exportJsonLines,
  lossesOfCommands,
  type Exported,
} from '../../dataset/export/export.js';
import { readingToEmitOnce, withInputs } from '../../dataset/inputs.js';
import { selectionOf } from '../../dataset/selection.js';
import { ableTarget, TargetNeeds } from '../../dataset/targets.js';
import type { Reading } from '../../input/reading.js';
import { Writer } from '../../io/writer.js';
import { Failure } from '../../model/finding.js';
import { parseTarget, type Target } from '../../model/target.js';
import { isUniversal } from '../../rdb/portability.js';
import { openDataset } from '../shared/dataset/open.js';
import type { ExportFormat, ExportOptions } from './options.js';
import { exportRefusal, markIncomplete } from './present.js';
import type { ExportOutcome } from './result.js';

/** Commands take effect as they arrive, so the input and the target are checked before the first goes out. */
function checkedTarget(dataset: Dataset, asked: Target | undefined, allowLoss = false): Target {
  const { writer, replays } = dataset;
  const isPlain = replays.map(({ scan }) => scan()).every((scan) => scan !== null && isUniversal(scan));
  if (isPlain) return asked ?? new TargetNeeds().target(writer);
  if (!asked && writer && lossesOfCommands(dataset, writer).count === 0) return writer;
  const able = (preferred: Target | null): Target => ableTarget((sink) => dataset.emit(sink), preferred);
  const target = asked ?? able(writer);
  const losses = lossesOfCommands(dataset, target);
  if (losses.seriousCount === 0 || allowLoss) return target;
  throw exportRefusal(losses, target, able(target));
}

export async function runExport(paths: string[], options: ExportOptions): Promise<ExportOutcome> {
  const { format = 'jsonl', dropExpired = false, allowLoss } = options;
  const asked = options.target === undefined ? undefined : parseTarget(options.target);
  const request = { selection: selectionOf(options, dropExpired), carryModuleCommands: format === 'resp' };
  const reading: Reading =
    format === 'resp' ? { snapshot: 'several', log: 'several' } : readingToEmitOnce(paths, request.selection);
  return withInputs(paths, { ...options, reading }, async (inputs) => {
    const { dataset, warnings } = openDataset(inputs, options, request);
    const out = new Writer(options.write);
    const printers: Record<ExportFormat, () => Exported | Promise<Exported>> = {
      jsonl: () => exportJsonLines(dataset, out),
      csv: () => exportCsv(dataset, out),
      resp: () => exportCommands(dataset, out, checkedTarget(dataset, asked, allowLoss)),
    };
    try {
      const { keys, functions, summary, losses, undecoded } = await printers[format]();
      out.flush();
      const result = {
        input: inputs[0].path,
        inputs: inputs.map(({ path }) => path),
        format,
        keys,
        functions,
        ...summary.leftOut,
        failedCommands: dataset.replays.reduce((sum, { failed }) => sum + failed.count, 0),
        conflicts: dataset.conflicts?.keys.count ?? 0,
      };
      return { result, summary, losses, undecoded, warnings: warnings() };
    } catch (error) {
      if (error instanceof Failure && out.offset > out.position) markIncomplete(error);
      throw error;
    }
  });
}
