import { IgnoringSink, type DatasetSink, type KeyInfo, type ValueType } from '../model/dataset.js';
import { Failure } from '../model/finding.js';
import type { Int64 } from '../model/numbers.js';
import { toJsonBytes, type JsonBytes } from '../model/text.js';
import { BitSet } from '../dataset/merge/bit-set.js';
import type { PassSummary } from '../dataset/selection.js';
import { compareValues, type Change, type ValueDifference } from './details.js';
import { ItemStore } from './item-store.js';
import { Match, matchKeys, type ChangeCounts, type Matching } from './match.js';
import type { PrefixTally } from './prefixes.js';
import type { Side } from './side.js';
import type { StoredValue } from './stored-value.js';
import type { SideDigests } from './side-digests.js';

const MOST_OVERLAPS_LISTED = 1000;
export const [A, B] = [0, 1] as const;
type SideIndex = 0 | 1;

export interface KeyState {
  type: ValueType;
  /** Unix milliseconds. */
  expiresAt: Int64 | null;
}

/** `a` is absent for an added key and `b` for a removed one. Only a changed key has the rest. */
export interface KeyDifference extends Partial<ValueDifference> {
  change: Change;
  db: number;
  key: JsonBytes;
  a?: KeyState;
  b?: KeyState;
}

export interface FunctionDifference {
  change: Change;
  function: string;
}

export type Difference = KeyDifference | FunctionDifference;

/** What two shards of one side both hold: a key, or different libraries of one name. `file` is the later shard. */
export type Overlap =
  | { kind: 'key'; file: string; earlierFile: string; db: number; name: Buffer }
  | { kind: 'library'; file: string; name: string };

type KeyPicker = (match: number, key: KeyInfo, ordinal: number) => boolean;
type PairVisitor = (a: StoredValue, b: StoredValue, key: KeyInfo, inB: number) => void;

const stateOf = ({ type, expiresAt }: StoredValue): KeyState => ({ type, expiresAt });

/** Two digested sides, matched. Whatever needs a name or a value goes back to the inputs for it. */
export class Comparison {
  readonly counts: ChangeCounts;
  /** Each side's function libraries by name, as latin1. */
  readonly libraries: Map<string, string>[];
  /** Keys and libraries that a side has in more than one shard. */
  overlaps = 0;
  /** Those libraries, and the first 1,000 of those keys. */
  readonly listedOverlaps: Overlap[] = [];
  private readonly matching: Matching;
  /** For some repeated keys of each side, by ordinal: the shard that has it too. */
  private readonly repeats = [new Map<number, number>(), new Map<number, number>()];

  constructor(
    readonly sides: [Side, Side],
    readonly digests: [SideDigests, SideDigests],
    private readonly tolerance: number,
  ) {
    this.matching = matchKeys(digests, tolerance, (side, earlier, later) =>
      this.noteRepeat(side, earlier, later),
    );
    this.counts = this.matching.counts;
    this.libraries = [this.librariesOf(A), this.librariesOf(B)];
    this.nameOverlaps(A);
    this.nameOverlaps(B);
    if (this.matching.unsure > 0) this.resolveUnsure();
  }

  get functionDifferences(): FunctionDifference[] {
    const [a, b] = this.libraries;
    return [...new Set([...a.keys(), ...b.keys()])]
      .filter((name) => a.get(name) !== b.get(name))
      .sort()
      .map((name) => ({
        change: !a.has(name) ? 'added' : !b.has(name) ? 'removed' : 'changed',
        function: name,
      }));
  }

  get functionCounts(): ChangeCounts {
    const counts = { added: 0, removed: 0, changed: 0 };
    for (const { change } of this.functionDifferences) counts[change]++;
    return { ...counts, same: this.libraries[A].size - counts.removed - counts.changed };
  }

  /** The modules whose own data, saved beside the keys, is not the same bytes on both sides. */
  get differingModuleData(): string[] {
    const [a, b] = this.digests.map(({ moduleData }) => moduleData);
    return [...new Set([...a.keys(), ...b.keys()])].filter((name) => a.get(name) !== b.get(name));
  }

  /** For each module, the changed keys that hold its values on both sides, and that could be compared only as bytes. */
  get changedOpaqueKeys(): { module: string; keys: number }[] {
    const { matches, partners } = this.matching;
    return [...this.digests[B].opaqueKeys].flatMap(([module, ordinals]) => {
      const inA = new BitSet(this.digests[A].keys);
      for (const ordinal of this.digests[A].opaqueKeys.get(module) ?? []) inA.add(ordinal);
      const keys = ordinals.filter(
        (inB) => matches[B][inB] === Match.changed && inA.has(partners[inB]),
      ).length;
      return keys > 0 ? { module, keys } : [];
    });
  }

  /** `pick` is asked only about keys that are not the same on both sides. */
  revisit(side: SideIndex, pick: KeyPicker, sink: DatasetSink = new IgnoringSink()): PassSummary {
    const matches = this.matching.matches[side];
    const differs = (ordinal: number, key: KeyInfo): boolean =>
      matches[ordinal] > Match.same && pick(matches[ordinal], key, ordinal);
    return this.sides[side].revisit(this.digests[side].keys, differs, sink);
  }

  /** Tallies every differing key, and tells `visit` of the first `quotas` of each kind. */
  describe(
    quotas: Record<Change, number>,
    mostDetails: number,
    prefixes: PrefixTally,
    visit: (difference: KeyDifference) => void,
  ): void {
    const left = { ...quotas };
    const isListed = (change: Change, { db, name, type, expiresAt }: KeyInfo): boolean => {
      prefixes.add(name, change);
      if (left[change]-- <= 0) return false;
      if (change === 'changed') return true;
      visit({
        change,
        db,
        key: toJsonBytes(name.view()),
        [change === 'added' ? 'b' : 'a']: { type, expiresAt },
      });
      return false;
    };
    const { added, removed, changed } = this.counts;
    this.visitPairs(
      removed + changed > 0
        ? (match, key) =>
            match !== Match.repeated && isListed(match === Match.alone ? 'removed' : 'changed', key)
        : null,
      added > 0 ? (key) => void isListed('added', key) : null,
      (a, b, { db, name }) => {
        const difference = compareValues(a, b, this.tolerance, mostDetails);
        visit({
          change: 'changed',
          db,
          key: toJsonBytes(name.view()),
          a: stateOf(a),
          b: stateOf(b),
          ...difference,
        });
      },
    );
  }

  /** Sets aside the keys of a that `pick` takes, then brings each together with its partner in b. */
  private visitPairs(
    pick: KeyPicker | null,
    onAdded: ((key: KeyInfo) => void) | null,
    visit: PairVisitor,
  ): void {
    const { partners } = this.matching;
    // The start and the end of each key that is set aside. Pages that stay zero cost no memory.
    const ranges = new Float64Array(2 * this.digests[A].keys);
    let [current, stored] = [0, 0];
    const ofA = new ItemStore((start, end) => {
      ranges.set([start, end], 2 * current);
      stored++;
    });
    const ofB: ItemStore = new ItemStore((start, end, key) => {
      const at = 2 * partners[current];
      visit(ofA.load(ranges[at], ranges[at + 1]), ofB.load(start, end), key, current);
      ofB.clear();
    });
    const hasPartner: KeyPicker = (match, key, ordinal) => {
      if (match === Match.alone) onAdded?.(key);
      current = ordinal;
      return match !== Match.alone && match !== Match.repeated && ranges[2 * partners[ordinal] + 1] > 0;
    };
    try {
      if (pick) this.revisit(A, (match, key, ordinal) => pick(match, key, (current = ordinal)), ofA);
      if (stored > 0 || onAdded) this.revisit(B, hasPartner, ofB);
    } finally {
      ofA.clear();
      ofB.clear();
    }
  }

  private resolveUnsure(): void {
    const { matches, partners } = this.matching;
    this.visitPairs(
      (match) => match === Match.unsure,
      null,
      (a, b, _key, inB) => {
        const match = compareValues(a, b, this.tolerance, 0).aspects.length > 0 ? 'changed' : 'same';
        matches[A][partners[inB]] = matches[B][inB] = Match[match];
        this.counts[match]++;
      },
    );
  }

  private shardOf(side: SideIndex, ordinal: number): number {
    return this.digests[side].shardStarts.findLastIndex((start) => start <= ordinal);
  }

  private noteRepeat(side: SideIndex, earlier: number, later: number): void {
    const shard = this.shardOf(side, earlier);
    if (shard === this.shardOf(side, later)) {
      const { path, operand, kind } = this.sides[side].inputs[shard];
      throw new Failure('input-damaged', `${path} is damaged: a key is there twice.`, {
        file: path,
        remedy: { kind: 'check', of: kind === 'log' ? 'log' : 'snapshot', operand },
      });
    }
    if (this.overlaps++ < MOST_OVERLAPS_LISTED) this.repeats[side].set(later, shard);
  }

  private nameOverlaps(side: SideIndex): void {
    const { inputs } = this.sides[side];
    if (this.repeats[side].size === 0) return;
    this.revisit(side, (_fate, { db, name }, ordinal) => {
      const other = this.repeats[side].get(ordinal);
      if (other === undefined) return false;
      const file = inputs[this.shardOf(side, ordinal)].path;
      this.listedOverlaps.push({ kind: 'key', file, earlierFile: inputs[other].path, db, name: name.copy() });
      return false;
    });
  }

  /** Every shard has its own copy of a library. Only copies that differ are an overlap. */
  private librariesOf(side: SideIndex): Map<string, string> {
    const libraries = new Map<string, string>();
    for (const { name, code, shard } of this.digests[side].functions) {
      if (!libraries.has(name)) libraries.set(name, code);
      if (libraries.get(name) === code) continue;
      const file = this.sides[side].inputs[shard].path;
      this.overlaps++;
      this.listedOverlaps.push({ kind: 'library', file, name });
    }
    return libraries;
  }
}
