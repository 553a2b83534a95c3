import type { FileRange } from '../io/source.js';
import { Thread } from '../io/thread.js';
import type { DatasetSink, KeyInfo } from '../model/dataset.js';
import { Failure, toFailure } from '../model/finding.js';
import type { Replayed, ReplayOptions } from '../replay/api.js';
import { replayInput, replayOptionsOf, type DatasetOptions } from '../dataset/dataset.js';
import { SelectingSink, type Selection } from '../dataset/selection.js';
import type { Input } from '../input/input.js';
import type { DigestRules } from './digests.js';
import { digestSide, type SideDigests } from './side-digests.js';

const WORTH_A_THREAD = 8 << 20;

export interface DigestRequest {
  files: { name: string; range: FileRange }[];
  replayOptions: ReplayOptions;
  selection: Selection;
  rules: DigestRules;
}

/** One of the two datasets: an input, or several shards. */
export class Side {
  private replayed: Replayed[] | undefined;

  /** With `seesEveryKey`, matching finds any key that a file has twice, so the decoder need not look. */
  constructor(
    readonly inputs: Input[],
    readonly options: DatasetOptions,
    private readonly selection: Selection,
    private readonly seesEveryKey: boolean,
  ) {}

  get shards(): Replayed[] {
    // A log can delete both copies of a key that its snapshot has twice.
    return (this.replayed ??= this.inputs.map((input) =>
      replayInput(input, this.options, { allowDuplicates: this.seesEveryKey && input.kind === 'snapshot' }),
    ));
  }

  get size(): number {
    return this.inputs.flatMap(({ parts }) => parts).reduce((sum, { size }) => sum + size, 0);
  }

  survey(rules: DigestRules): SideDigests {
    return digestSide(this.shards, this.selection, rules);
  }

  /** Null unless the side is all snapshots: what another thread replays is of no use to the later passes. */
  request(rules: DigestRules): DigestRequest | null {
    const { options, inputs, selection } = this;
    const files = inputs.flatMap(({ kind, parts: [part] }) =>
      kind === 'snapshot' && part.range ? [{ name: part.name, range: part.range }] : [],
    );
    if (files.length < inputs.length || (options.until ?? options.untilOffset) !== undefined) return null;
    return {
      files,
      replayOptions: { ...replayOptionsOf(options), allowDuplicates: this.seesEveryKey },
      selection,
      rules,
    };
  }

  /** Goes over the keys again, in the same order. `sink` hears only of the keys that `pick` takes. */
  revisit(keys: number, pick: (ordinal: number, key: KeyInfo) => boolean, sink: DatasetSink): SelectingSink {
    let ordinal = 0;
    const selecting = new SelectingSink(this.selection, sink, (key) => pick(ordinal++, key));
    for (const shard of this.shards) shard.emit(selecting);
    if (ordinal !== keys)
      throw new Failure('io-error', `${this.inputs[0].path} changed while it was being read.`);
    return selecting;
  }
}

/** Surveys both sides; at once where that pays. What a second thread fails to do is done on this one. */
export async function digestBoth(a: Side, b: Side, rules: DigestRules): Promise<[SideDigests, SideDigests]> {
  const [near, far] = b.request(rules) ? [a, b] : [b, a];
  const request = Math.min(a.size, b.size) >= WORTH_A_THREAD ? far.request(rules) : null;
  if (!request) return [a.survey(rules), b.survey(rules)];
  const thread = new Thread<SideDigests>(new URL('./digest-thread.js', import.meta.url), request);
  try {
    const here = near.survey(rules);
    const there = await thread.receive().catch((error: unknown) => {
      // If the input is at fault, this fails in the same way.
      const digests = far.survey(rules);
      thread.warn(toFailure(error));
      return digests;
    });
    return near === a ? [here, there] : [there, here];
  } finally {
    // It reads through descriptors that are about to be closed.
    await thread.terminate();
  }
}
