import { DatasetWriter } from '../../aof/write/dataset-writer.js';
import type { Writer } from '../../io/writer.js';
import type { KeyInfo, OpaqueValue } from '../../model/dataset.js';
import type { Target } from '../../model/target.js';
import type { Replayed } from '../../replay/api.js';
import { LossCollector, type Losses } from '../losses.js';
import { TargetNeeds } from '../targets.js';

type KeyTest = (key: KeyInfo) => boolean;

function targetFor(dataset: Replayed, takes: KeyTest, writer: Target | null): Target {
  const needs = new (class extends TargetNeeds {
    override beginKey(key: KeyInfo): boolean {
      return takes(key) && super.beginKey(key);
    }
  })();
  dataset.emit(needs);
  return needs.target(writer);
}

/** Writes commands that make the keys that `takes` picks, for the server `writer`. Returns what they cannot say. */
export function writeRestoringCommands(
  out: Writer,
  dataset: Replayed,
  takes: KeyTest,
  writer: Target | null,
): Losses {
  const { losses, note } = new LossCollector();
  const commands = new (class extends DatasetWriter {
    override beginKey(key: KeyInfo): boolean {
      return takes(key) && super.beginKey(key);
    }

    override unportable(key: KeyInfo, what: string): void {
      if (takes(key)) super.unportable(key, what);
    }

    // A flush leaves function libraries alone.
    override functionLibrary(): void {}

    override moduleData({ name }: OpaqueValue): void {
      note(null, `whatever the flush took from the data of module ${name}, such as an index`, true);
    }
  })(out, targetFor(dataset, takes, writer), { onLoss: note });
  dataset.emit(commands);
  return losses;
}
