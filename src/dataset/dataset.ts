import type { DatasetSink, KeyInfo } from '../model/dataset.js';
import { Failure } from '../model/finding.js';
import type { Target } from '../model/target.js';
import type { Replayed } from '../replay/api.js';
import { GlobalsCollector, type GlobalConflict, type Globals } from './merge/globals.js';
import { findKeyConflicts, type KeyConflicts, type KeyPass } from './merge/key-conflicts.js';
import type { ConflictRule } from './options.js';
import { SelectingSink, type PassSummary, type Selection } from './selection.js';

export interface Conflicts {
  rule: ConflictRule;
  keys: KeyConflicts;
  globals: GlobalConflict[];
}

export interface EmitOptions {
  /** With it, the sink hears only of the keys that it agrees to, and of nothing but keys. */
  pick?: (key: KeyInfo) => boolean;
  /** Called before the keys of each input. */
  onInput?: (input: number) => void;
}

/** What is left to say of a replay once it has been emitted. Plain data. */
export type ReplaySummary = Pick<
  Replayed,
  | 'commands'
  | 'failed'
  | 'skipped'
  | 'guesses'
  | 'droppedModuleKeys'
  | 'droppedModuleCommands'
  | 'droppedUnknownWrites'
>;

/** One stream of keys from one or more replayed inputs: filtered, mapped to their databases and merged. */
export class Dataset {
  /** Null where nothing can conflict, or no rule was given. */
  readonly conflicts: Conflicts | null = null;
  private readonly globals: Globals | null = null;

  /** With several inputs or a mapping, this reads them all. Without a rule, every copy of a key is delivered. */
  constructor(
    readonly replays: Replayed[],
    private readonly selection: Selection,
    rule: ConflictRule | null,
  ) {
    if (rule === null || (replays.length === 1 && !selection.mapDbs)) return;
    let collector = new GlobalsCollector();
    const pass: KeyPass = (visit) => {
      collector = new GlobalsCollector();
      const selecting = new SelectingSink(selection, collector, (key, storedDb) => {
        visit(key, collector.input, storedDb);
        return false;
      });
      this.emitEach(selecting, (input) => (collector.input = input));
    };
    const keys = findKeyConflicts(pass, rule, selection.now);
    this.globals = collector.merge(rule);
    this.conflicts = { rule, keys, globals: this.globals.conflicts };
  }

  /** The newest of the servers that wrote the inputs, where any says so. */
  get writer(): Target | null {
    const writers = this.replays.flatMap(({ writer }) => writer ?? []);
    return writers.toSorted((a, b) => b.rdbVersion - a.rdbVersion || b.release - a.release).at(0) ?? null;
  }

  /** Complete after `emit`. */
  get replaySummaries(): ReplaySummary[] {
    return this.replays.map(({ emit: _emit, scan: _scan, snapshot: _snapshot, ...summary }) => summary);
  }

  /** Delivers the dataset, each time in the same order. What the sink heard counts only once this returns. */
  emit(sink: DatasetSink, { pick, onInput }: EmitOptions = {}): PassSummary {
    const { globals } = this;
    const dropped = this.conflicts?.keys.dropped;
    let ordinal = 0;
    const admits = dropped
      ? (key: KeyInfo): boolean => !dropped.has(ordinal++) && (pick?.(key) ?? true)
      : pick;
    const selecting = new SelectingSink(this.selection, sink, admits);
    selecting.passesGlobals = !pick && !globals;
    const emitModuleData = (afterKeys: boolean): void => {
      for (const record of pick ? [] : (globals?.moduleRecords ?? [])) {
        if (record.afterKeys === afterKeys) selecting.handOnModuleData(record.data, afterKeys);
      }
    };
    emitModuleData(false);
    for (const { code } of pick ? [] : (globals?.libraries ?? [])) sink.functionLibrary(code);
    this.emitEach(selecting, onInput);
    if (dropped && ordinal !== dropped.size)
      throw new Failure('io-error', 'An input changed while it was being read.');
    emitModuleData(true);
    return selecting.summary;
  }

  private emitEach(sink: DatasetSink, onInput?: (input: number) => unknown): void {
    this.replays.forEach((replayed, input) => {
      onInput?.(input);
      replayed.emit(sink);
    });
  }
}
