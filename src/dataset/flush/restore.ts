import { DatasetWriter } from '../../aof/write/dataset-writer.js';
import type { Writer } from '../../io/writer.js';
import type { KeyInfo, OpaqueValue } from '../../model/dataset.js';
import type { Finding } from '../../model/finding.js';
import type { Target } from '../../model/target.js';
import type { Replayed } from '../../replay/api.js';
import { Losses } from '../losses.js';
import { TargetNeeds } from '../targets.js';

type KeyTest = (key: KeyInfo) => boolean;

function targetFor(dataset: Replayed, takes: KeyTest, writer: Target | null): Target {
  const survey = new (class extends TargetNeeds {
    override beginKey(key: KeyInfo): boolean {
      return takes(key) && super.beginKey(key);
    }
  })();
  dataset.emit(survey);
  return survey.target(writer);
}

/** Writes commands that make the keys that `takes` picks, for the server `writer`. Returns what they cannot say. */
export function writeRestoringCommands(
  out: Writer,
  dataset: Replayed,
  takes: KeyTest,
  writer: Target | null,
): Finding[] {
  const losses = new Losses();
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
      losses.note(null, `whatever the flush took from the data of module ${name}, such as an index`, true);
    }
  })(out, targetFor(dataset, takes, writer), { onLoss: losses.note });
  dataset.emit(commands);
  if (!losses.areSerious) return losses.warnings();
  throw losses.refusal(
    'commands that restore the keys',
    'Without --keep-later-writes the keys come back whole.',
  );
}
