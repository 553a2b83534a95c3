import { DatasetWriter } from '../../aof/write/dataset-writer.js';
import { Writer } from '../../io/writer.js';
import type { KeyInfo, ValueType } from '../../model/dataset.js';
import type { Target } from '../../model/target.js';
import { mayHaveFieldExpiry } from '../../rdb/portability.js';
import type { Dataset } from '../dataset.js';
import { LossCollector, type Losses } from '../losses.js';
import type { PassSummary } from '../selection.js';
import { JsonLinesWriter } from './json-lines.js';

// Prints a dataset as it is read, in each of the formats of an export.

export interface Exported {
  keys: number;
  functions: number;
  summary: PassSummary;
  losses: Losses;
  /** For JSON lines: the values of known modules that did not decode, and why. */
  undecoded?: Losses;
}

/** Whether every server holds any value of the type, field expiries apart. */
const IS_UNIVERSAL: Record<ValueType, boolean> = {
  string: true,
  list: true,
  zset: true,
  hash: true,
  // A set of another server may have members that expire, which shows only as it is read.
  set: false,
  stream: false,
  array: false,
  module: false,
};

class DryRunWriter extends DatasetWriter {
  override beginKey(key: KeyInfo): boolean {
    return super.beginKey(key) && (!IS_UNIVERSAL[key.type] || mayHaveFieldExpiry(key));
  }
}

/** Reads the whole dataset, and finds what commands for `target` would lose without the cost of encoding it all. */
export function lossesOfCommands(dataset: Dataset, target: Target): Losses {
  const { losses, note } = new LossCollector();
  dataset.emit(new DryRunWriter(new Writer(() => {}), target, { onLoss: note }));
  return losses;
}

export function exportCommands(dataset: Dataset, out: Writer, target: Target): Exported {
  const { losses, note } = new LossCollector();
  const writer = new DatasetWriter(out, target, { onLoss: note, replace: true });
  const summary = dataset.emit(writer);
  return { keys: writer.keys, functions: writer.functions, summary, losses };
}

export function exportJsonLines(dataset: Dataset, out: Writer): Exported {
  const { losses, note } = new LossCollector();
  const undecoded = new LossCollector();
  const writer = new JsonLinesWriter(out, note, undecoded.note);
  const summary = dataset.emit(writer);
  return { keys: writer.keys, functions: writer.functions, summary, losses, undecoded: undecoded.losses };
}

export async function exportCsv(dataset: Dataset, out: Writer): Promise<Exported> {
  // Its library is loaded only for this format.
  const { CsvWriter } = await import('./csv.js');
  const writer = new CsvWriter(out);
  const summary = dataset.emit(writer);
  writer.flush();
  return { keys: writer.keys, functions: 0, summary, losses: new LossCollector().losses };
}
