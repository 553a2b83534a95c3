import type { FileRange } from '../io/source.js';
import { Thread } from '../io/thread.js';
import type { DatasetSink, KeyInfo } from '../model/dataset.js';
import { Failure, toFailure } from '../model/finding.js';
import type { ReplayOptions } from '../replay/api.js';
import { Dataset } from '../dataset/dataset.js';
import { replayInputs, replayOptionsOf, sizeOfInputs } from '../dataset/inputs.js';
import type { ConflictRule, DatasetOptions } from '../dataset/options.js';
import { filtersByName, type PassSummary, type Selection } from '../dataset/selection.js';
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
  private opened: Dataset | undefined;
  /** Without a rule, a key that two shards hold is found by matching, and is an overlap. */
  readonly rule: ConflictRule | null;
  /** If so, matching finds any key that a file has twice, and the decoder need not look. */
  private readonly matchesEveryKey: boolean;

  constructor(
    readonly inputs: Input[],
    readonly options: DatasetOptions,
    private readonly selection: Selection,
  ) {
    const rule = options.onConflict ?? (selection.mapDbs ? 'fail' : null);
    this.rule = inputs.length > 1 || selection.mapDbs ? rule : null;
    this.matchesEveryKey =
      !this.rule && !filtersByName(selection) && !selection.dropExpired && !options.dropModules?.length;
  }

  /** Replayed at first use. */
  get dataset(): Dataset {
    // A log can delete both copies of a key that its snapshot has twice.
    const extra = ({ kind }: Input): ReplayOptions => ({
      allowDuplicates: this.matchesEveryKey && kind === 'snapshot',
    });
    return (this.opened ??= new Dataset(
      // A key counts if it has the wanted type on either side, so one of another type is needed too.
      replayInputs(this.inputs, { ...this.options, types: undefined }, extra),
      this.selection,
      this.rule,
    ));
  }

  get size(): number {
    return sizeOfInputs(this.inputs);
  }

  digest(rules: DigestRules): SideDigests {
    return digestSide(this.dataset, rules);
  }

  /** Null unless the side is all snapshots: what another thread replays or merges is of no use to the later passes. */
  request(rules: DigestRules): DigestRequest | null {
    const { options, inputs, selection } = this;
    const files = inputs.flatMap(({ kind, parts: [part] }) =>
      kind === 'snapshot' && part.range ? [{ name: part.name, range: part.range }] : [],
    );
    if (this.rule || files.length < inputs.length || (options.until ?? options.untilOffset) !== undefined)
      return null;
    return {
      files,
      replayOptions: { ...replayOptionsOf(options), allowDuplicates: this.matchesEveryKey },
      selection,
      rules,
    };
  }

  /** Goes over the keys again, in the same order. `sink` hears only of the keys that `pick` takes. */
  revisit(keys: number, pick: (ordinal: number, key: KeyInfo) => boolean, sink: DatasetSink): PassSummary {
    let ordinal = 0;
    const summary = this.dataset.emit(sink, { pick: (key) => pick(ordinal++, key) });
    if (ordinal !== keys)
      throw new Failure('io-error', `${this.inputs[0].path} changed while it was being read.`);
    return summary;
  }
}

/** Digests both sides; at once where that pays. What a second thread fails to do is done on this one. */
export async function digestBoth(a: Side, b: Side, rules: DigestRules): Promise<[SideDigests, SideDigests]> {
  const [near, far] = b.request(rules) ? [a, b] : [b, a];
  const request = Math.min(a.size, b.size) >= WORTH_A_THREAD ? far.request(rules) : null;
  if (!request) return [a.digest(rules), b.digest(rules)];
  const thread = new Thread<SideDigests>(new URL('./digest-thread.js', import.meta.url), request);
  try {
    const here = near.digest(rules);
    const there = await thread.receive().catch((error: unknown) => {
      // If the input is at fault, this fails in the same way.
      const digests = far.digest(rules);
      thread.warn(toFailure(error));
      return digests;
    });
    return near === a ? [here, there] : [there, here];
  } finally {
    // It reads through descriptors that are about to be closed.
    await thread.terminate();
  }
}
