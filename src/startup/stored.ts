import { parsePartName } from '../aof/layout.js';
import { diagnose, type Diagnosis } from '../diagnosis/diagnose.js';
import { repairOptionsOf, type RepairOptions } from '../diagnosis/repair-options.js';
import { keyCount, savedAtOf } from '../diagnosis/snapshot.js';
import type { Input } from '../input/input.js';
import { shadowedSnapshot } from '../input/shadowed.js';
import { unlessSystemError } from '../io/disk.js';
import { edited } from '../io/edits.js';
import type { Resources } from '../io/folder.js';
import { sliceOf, type Source } from '../io/source.js';
import type { Finding } from '../model/finding.js';
import { writerOf } from '../model/releases/versions.js';
import type { Target } from '../model/target.js';
import { leadingAux, snapshotVersion } from '../rdb/check/scan.js';
import type { DatasetRole } from './candidates.js';
import { countKeys, type KeyCount } from './count.js';
import { factsOf, type Setup } from './setup.js';

/** `torn`: only the unfinished end that a crash leaves is wrong. `not-read`: there was too much else to read. */
export type Health = 'healthy' | 'torn' | 'damaged' | 'unsupported' | 'unreadable' | 'not-read';

/** What is known of a dataset before it is read. */
export interface Listing {
  role: DatasetRole;
  path: string;
  /** On disk. */
  bytes: number;
  /** Unix milliseconds. */
  modifiedAt: number | null;
  /** Null if it was not opened. */
  input: Input | null;
  /** Why it could not be opened. */
  failure?: Finding;
  /** It shares an archive with others, or is a backup, so no path stands for it alone. */
  isNested?: boolean;
}

export interface Examined {
  diagnosis: Diagnosis;
  repairs: RepairOptions;
}

/** With a lost or broken manifest there are no parts, but the newest base in the folder still names its writer. */
function firstPartOf({ parts, layout, folder }: Input): Source | null {
  const base = layout?.problem && layout.unlisted.findLast(({ type }) => type === 'b');
  return parts.at(0) ?? (base ? unlessSystemError(() => folder.open(base.name), null) : null);
}

export function writerOfInput(input: Input): Target | null {
  const first = firstPartOf(input);
  const version = first && snapshotVersion(first);
  return !first || version === null ? null : writerOf(version, leadingAux(first, version));
}

/** A dataset in the data folder, whether or not the server reads it. */
export class StoredDataset {
  readonly examined: Examined | null = null;
  private shadowed: Finding[] | undefined;
  private counted: KeyCount | undefined;

  constructor(
    readonly listing: Listing,
    private readonly setup: Setup,
    private readonly resources: Resources,
  ) {
    const { input } = listing;
    if (!input) return;
    const { release, isReleaseNamed } = setup;
    const writer = writerOfInput(input);
    // A guessed release is no measure for its own files: the server may have been upgraded since it wrote a base.
    const isOwn = !isReleaseNamed && (writer?.family ?? release.family) === release.family;
    const options = { target: isOwn ? undefined : release, facts: factsOf(setup) };
    const isSnapshot = input.kind === 'snapshot' || (input.kind === 'unknown' && listing.role === 'snapshot');
    const diagnosis = diagnose(isSnapshot ? 'snapshot' : 'log', input, options, resources);
    this.examined = { diagnosis, repairs: repairOptionsOf(diagnosis) };
  }

  get path(): string {
    return this.listing.path;
  }

  get kind(): 'snapshot' | 'log' | null {
    return this.examined?.diagnosis.kind ?? null;
  }

  get health(): Health {
    if (!this.examined) {
      const { failure } = this.listing;
      if (!failure) return 'not-read';
      return failure.code === 'archive-damaged'
        ? 'damaged'
        : failure.code === 'format-unsupported'
          ? 'unsupported'
          : 'unreadable';
    }
    const { diagnosis, repairs } = this.examined;
    if (repairs.isDamaged) return repairs.isHarmless && repairs.cut ? 'torn' : 'damaged';
    return diagnosis.parts.some(({ snapshot }) => snapshot?.state === 'unsupported')
      ? 'unsupported'
      : 'healthy';
  }

  /** The commands that change data. */
  get writes(): number {
    const { byName = [] } = this.examined?.diagnosis.tally ?? {};
    return byName.reduce((sum, [name, count]) => (/^(select|multi|exec)$/.test(name) ? sum : sum + count), 0);
  }

  /** The keys in its snapshot or base, expired or not. */
  get storedKeys(): number {
    return (this.examined?.diagnosis.parts ?? []).reduce((sum, { snapshot }) => sum + keyCount(snapshot), 0);
  }

  /** Unix milliseconds of its latest data, and whether only a file's time says so. */
  get time(): { at: number; isFileTime: boolean } | null {
    const { parts = [], tally } = this.examined?.diagnosis ?? {};
    const recorded = tally?.lastTime
      ? 1000 * tally.lastTime
      : tally?.commands
        ? null
        : savedAtOf(parts[0]?.snapshot ?? null);
    if (recorded !== null) return { at: recorded, isFileTime: false };
    const written = (this.listing.input?.parts ?? []).flatMap(
      ({ size, modifiedAt }) => (size > 0 && modifiedAt) || [],
    );
    const at = written.length > 0 ? Math.max(...written) : this.listing.modifiedAt;
    return at === null ? null : { at, isFileTime: true };
  }

  /** The keys that have not expired. Of a damaged dataset, those that a salvage keeps. */
  get count(): KeyCount {
    return (this.counted ??= this.countLiveKeys());
  }

  get keys(): number | null {
    return this.count.keys;
  }

  get holdsData(): boolean {
    return (this.keys ?? this.storedKeys + this.writes) > 0;
  }

  /** For the server's log: the warning that the snapshot beside it holds data that it never had. */
  get shadowWarnings(): Finding[] {
    const { input } = this.listing;
    return (this.shadowed ??= input ? shadowedSnapshot(input, [], this.resources) : []);
  }

  private countLiveKeys(): KeyCount {
    const uncounted = { keys: null, obstacle: null };
    if (!this.examined) return uncounted;
    const { kind, parts, tally, input } = this.examined.diagnosis;
    const { mayReplay } = this.setup;
    const [first] = parts;
    const isLoneIncrement = !input.layout && parsePartName(first.name)?.type === 'i';
    if (isLoneIncrement || (tally.commands > 0 && !mayReplay)) return uncounted;
    if (parts.some(({ snapshot }) => snapshot && snapshot.state !== 'whole')) {
      const isKnown = tally.commands === 0 && first.snapshot?.state !== 'unsupported';
      return isKnown ? { keys: this.storedKeys, inDeletedSlots: 0 } : uncounted;
    }
    if (parts.some(({ isForeign }) => isForeign)) return uncounted;
    const scan = first?.snapshot?.scan;
    const hasExpiries =
      scan && (scan.features.has('field-expiry') || scan.tally.databases.some((db) => db.expiring > 0));
    if (tally.commands === 0 && parts.slice(1).every(({ snapshot }) => !snapshot) && !hasExpiries)
      return { keys: this.storedKeys, inDeletedSlots: 0 };
    const sound = ({ source, snapshot, log }: Diagnosis['parts'][number]): Source =>
      kind === 'snapshot' ? sliceOf(source, 0, snapshot?.end ?? 0) : edited(source, log?.edits ?? []);
    return countKeys(parts.map(sound), this.setup);
  }
}
