import { IgnoringSink, type DatasetSink, type KeyInfo, type ValueType } from '../model/dataset.js';
import { aboutKey, Failure, finding, type Finding } from '../model/finding.js';
import type { Int64 } from '../model/numbers.js';
import { kvtoolCommand, plural, quoted, toJsonBytes, type JsonBytes } from '../model/text.js';
import type { SelectingSink } from '../dataset/selection.js';
import { compareValues, type Change, type ValueDifference } from './details.js';
import { ItemStore } from './item-store.js';
import { Fate, matchKeys, type Counts, type Matching } from './match.js';
import type { PrefixTally } from './prefixes.js';
import type { Side } from './side.js';
import type { StoredValue } from './stored-value.js';
import type { SideDigests } from './side-digests.js';

const MOST_OVERLAPS_LISTED = 1000;
export const [A, B] = [0, 1] as const;
type SideIndex = 0 | 1;

export interface KeyState {
  type: ValueType;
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

type Pick = (fate: number, key: KeyInfo, ordinal: number) => boolean;
type PairVisitor = (a: StoredValue, b: StoredValue, key: KeyInfo, inB: number) => void;

const stateOf = ({ type, expiresAt }: StoredValue): KeyState => ({ type, expiresAt });

/** Two surveyed sides, matched. Whatever needs a name or a value goes back to the inputs for it. */
export class Comparison {
  readonly counts: Counts;
  /** Each side's function libraries by name, as latin1. */
  readonly libraries: Map<string, string>[];
  readonly findings: Finding[] = [];
  /** Keys and libraries that a side has in more than one shard. */
  overlaps = 0;
  private readonly matching: Matching;
  /** For some repeated keys of each side, by ordinal: the shard that has it too. */
  private readonly repeats = [new Map<number, number>(), new Map<number, number>()];

  constructor(
    readonly sides: [Side, Side],
    private readonly surveys: [SideDigests, SideDigests],
    private readonly tolerance: number,
  ) {
    this.matching = matchKeys(surveys, tolerance, (side, earlier, later) =>
      this.noteRepeat(side, earlier, later),
    );
    this.counts = this.matching.counts;
    this.libraries = [this.librariesOf(A), this.librariesOf(B)];
    this.nameOverlaps(A);
    this.nameOverlaps(B);
    if (this.matching.unsure > 0) this.settleUnsure();
    this.noteModuleData();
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

  /** `pick` is asked only about keys that are not the same on both sides. */
  revisit(side: SideIndex, pick: Pick, sink: DatasetSink = new IgnoringSink()): SelectingSink {
    const fates = this.matching.fates[side];
    const differs = (ordinal: number, key: KeyInfo): boolean =>
      fates[ordinal] > Fate.same && pick(fates[ordinal], key, ordinal);
    return this.sides[side].revisit(this.surveys[side].keys, differs, sink);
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
        ? (fate, key) => fate !== Fate.repeated && isListed(fate === Fate.alone ? 'removed' : 'changed', key)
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
  private visitPairs(pick: Pick | null, onAdded: ((key: KeyInfo) => void) | null, visit: PairVisitor): void {
    const { partners } = this.matching;
    // The start and the end of each key that is set aside. Pages that stay zero cost no memory.
    const places = new Float64Array(2 * this.surveys[A].keys);
    let [current, stored] = [0, 0];
    const ofA = new ItemStore((start, end) => {
      places.set([start, end], 2 * current);
      stored++;
    });
    const ofB: ItemStore = new ItemStore((start, end, key) => {
      const at = 2 * partners[current];
      visit(ofA.load(places[at], places[at + 1]), ofB.load(start, end), key, current);
      ofB.clear();
    });
    const hasPartner: Pick = (fate, key, ordinal) => {
      if (fate === Fate.alone) onAdded?.(key);
      current = ordinal;
      return fate !== Fate.alone && fate !== Fate.repeated && places[2 * partners[ordinal] + 1] > 0;
    };
    try {
      if (pick) this.revisit(A, (fate, key, ordinal) => pick(fate, key, (current = ordinal)), ofA);
      if (stored > 0 || onAdded) this.revisit(B, hasPartner, ofB);
    } finally {
      ofA.clear();
      ofB.clear();
    }
  }

  private settleUnsure(): void {
    const { fates, partners } = this.matching;
    this.visitPairs(
      (fate) => fate === Fate.unsure,
      null,
      (a, b, _key, inB) => {
        const fate = compareValues(a, b, this.tolerance, 0).aspects.length > 0 ? 'changed' : 'same';
        fates[A][partners[inB]] = fates[B][inB] = Fate[fate];
        this.counts[fate]++;
      },
    );
  }

  private shardOf(side: SideIndex, ordinal: number): number {
    return this.surveys[side].shardEnds.findIndex((end) => ordinal < end);
  }

  private noteRepeat(side: SideIndex, earlier: number, later: number): void {
    const shard = this.shardOf(side, earlier);
    if (shard === this.shardOf(side, later)) {
      const { path, operand, kind } = this.sides[side].inputs[shard];
      const check = kvtoolCommand(kind === 'log' ? 'check-aof' : 'check-rdb', operand);
      throw new Failure('input-damaged', `${path} is damaged: a key is there twice.`, {
        file: path,
        advice: `See what is wrong, and how to repair it: ${check}`,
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
      const message = `Key ${quoted(name.view())} is in both ${inputs[other].path} and ${file}. The first shard's is compared.`;
      this.findings.push(finding('shard-overlap', message, { file, ...aboutKey(db, name.copy()) }));
      return false;
    });
  }

  /** Every shard has its own copy of a library. Only copies that differ are a finding. */
  private librariesOf(side: SideIndex): Map<string, string> {
    const libraries = new Map<string, string>();
    for (const { name, code, shard } of this.surveys[side].functions) {
      if (!libraries.has(name)) libraries.set(name, code);
      if (libraries.get(name) === code) continue;
      const file = this.sides[side].inputs[shard].path;
      this.overlaps++;
      this.findings.push(
        finding('shard-overlap', `Library ${name} in ${file} differs from an earlier shard's.`, { file }),
      );
    }
    return libraries;
  }

  private noteModuleData(): void {
    const [a, b] = this.surveys.map(({ moduleData }) => moduleData);
    const names = [...new Set([...a.keys(), ...b.keys()])].filter((name) => a.get(name) !== b.get(name));
    if (names.length === 0) return;
    const message = `The data that ${plural(names.length, 'module')} (${names.join(', ')}) saved beside the keys is not the same bytes. Only a module can tell whether it means the same.`;
    this.findings.push(finding('not-compared', message));
  }
}
