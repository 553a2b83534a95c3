import {
  ForwardingSink,
  VALUE_TYPES,
  type DatasetSink,
  type KeyInfo,
  type OpaqueValue,
  type ValueType,
} from '../model/dataset.js';
import { Failure, finding, type Finding } from '../model/finding.js';
import { matchesGlob } from '../model/glob.js';
import { toInt64, type Int64 } from '../model/numbers.js';
import type { Span } from '../model/span.js';
import { DEFAULT_DATABASES } from '../model/target.js';
import { plural } from '../model/text.js';
import { isModuleValue, mayHaveFieldExpiry } from '../rdb/portability.js';
import { LATEST_FIELD_EXPIRY } from '../model/releases/features.js';

const LATEST_KEY_EXPIRY = 2n ** 63n - 1n;
const TYPE_NAMES: string[] = [...VALUE_TYPES, 'function'];

/** A key must pass each filter given, by matching any of its values. */
export interface KeyFilters {
  /** Globs, as KEYS reads them. */
  keys?: string[];
  /** Globs of keys to leave out. */
  excludeKeys?: string[];
  dbs?: number[];
  /** With `keys`, `dbs` or `types`, function libraries are taken only if `function` is named here. */
  types?: (ValueType | 'function')[];
}

/** What to take from a dataset. Plain data, so another thread can apply it too. */
export interface Selection extends KeyFilters {
  /** Unix milliseconds: the time by which expiry is judged. */
  now: number;
  /** Leave out the keys and hash fields that have expired. */
  dropExpired: boolean;
  /** Milliseconds to add to every expiry, or `never` to remove them all. It is applied first. */
  expiryChange?: number | 'never';
}

export interface LeftOut {
  filteredKeys: number;
  filteredFunctions: number;
  expiredKeys: number;
  expiredFields: number;
}

export function checkFilters({ keys, excludeKeys, dbs, types }: KeyFilters): KeyFilters {
  const unknown = types?.find((type) => !TYPE_NAMES.includes(type));
  if (unknown !== undefined) {
    throw new Failure('usage', `"${unknown}" is not a type.`, {
      advice: `The types are: ${TYPE_NAMES.join(', ')}.`,
    });
  }
  const unlessEmpty = <T>(values: T[] | undefined): T[] | undefined => (values?.length ? values : undefined);
  return {
    keys: unlessEmpty(keys),
    excludeKeys: unlessEmpty(excludeKeys),
    dbs: unlessEmpty(dbs),
    types: unlessEmpty(types),
  };
}

export const takesFunctions = ({ keys, dbs, types }: KeyFilters): boolean =>
  types ? types.includes('function') : !keys && !dbs;

function matchesAny(patterns: Buffer[], name: Span): boolean {
  for (const pattern of patterns) if (matchesGlob(pattern, name)) return true;
  return false;
}

function shifted(time: Int64, shift: number, latest: Int64): Int64 {
  const moved = BigInt(time) + BigInt(shift);
  // Zero and -1 mean "never" on disk.
  return toInt64(moved < 1n ? 1n : moved > latest ? BigInt(latest) : moved);
}

/** Hands on the part of a dataset that a selection takes, and counts the rest. */
export class SelectingSink extends ForwardingSink {
  readonly leftOut: LeftOut = { filteredKeys: 0, filteredFunctions: 0, expiredKeys: 0, expiredFields: 0 };
  private highestDb = 0;
  private expiredTaken = 0;
  private readonly modules = new Set<string>();
  private readonly wanted: Buffer[] | undefined;
  private readonly unwanted: Buffer[] | undefined;
  private readonly filters: boolean;
  private readonly expiredBefore: number;
  private readonly expiryChange: number | 'never';
  /** A hash that is announced only at its first live field, since it may have none. */
  private unannounced: KeyInfo | null = null;
  private announced = false;
  private taken = false;

  /** With `pick`, only the keys that it agrees to are handed on, and nothing but keys. */
  constructor(
    private readonly selection: Selection,
    next: DatasetSink,
    private readonly pick?: (key: KeyInfo) => boolean,
  ) {
    super(next);
    const { keys, excludeKeys, dbs, types } = selection;
    this.wanted = keys?.map((glob) => Buffer.from(glob));
    this.unwanted = excludeKeys?.map((glob) => Buffer.from(glob));
    this.filters =
      (keys ?? excludeKeys ?? dbs) !== undefined ||
      VALUE_TYPES.some((type) => types?.includes(type) === false);
    this.expiredBefore = selection.dropExpired ? selection.now : -Infinity;
    this.expiryChange = selection.expiryChange ?? 0;
  }

  /** What a server needs, beyond its defaults, to load what was handed on. */
  serverNeeds(databasesAdvice?: string): Finding[] {
    const { modules, highestDb } = this;
    const findings: Finding[] = [];
    if (modules.size > 0) {
      const message = `A server needs these modules to load it: ${[...modules].join(', ')}.`;
      findings.push(
        finding('needs-module', message, { advice: 'To leave one out, pass --drop-module NAME.' }),
      );
    }
    if (highestDb >= DEFAULT_DATABASES) {
      const message = `A server needs "databases ${highestDb + 1}" or more to load it.`;
      findings.push(finding('needs-databases', message, { advice: databasesAdvice }));
    }
    return findings;
  }

  /** What to know before sending what was handed on to a running server, which goes on after an error. */
  warningsForPipe(): Finding[] {
    const findings = this.serverNeeds(
      'With fewer, it refuses the SELECT, and those keys replace keys of another database.',
    );
    if (this.expiredTaken === 0) return findings;
    const expired = plural(this.expiredTaken, 'key has', 'keys have');
    const message = `${expired} expired already. A server drops such a key at once, and loses any key that it has of that name.`;
    const advice =
      'To leave them out, pass --drop-expired. To restore them, use a copy made by "kvtool rewrite-offline" with --shift-expiries or --drop-expiries.';
    return [...findings, finding('data-left-out', message, { advice })];
  }

  override beginKey(key: KeyInfo): boolean {
    this.announced = this.taken = false;
    if (this.filters && !this.passes(key)) {
      this.leftOut.filteredKeys++;
      return false;
    }
    if (key.expiresAt !== null) {
      key.expiresAt = this.changed(key.expiresAt, LATEST_KEY_EXPIRY);
      if (key.expiresAt !== null && key.expiresAt < this.expiredBefore) {
        this.leftOut.expiredKeys++;
        return false;
      }
    }
    if (this.expiredBefore === -Infinity || !mayHaveFieldExpiry(key)) return this.announce(key);
    this.unannounced = key;
    return true;
  }

  override endKey(key: KeyInfo): void {
    if (this.taken) this.next.endKey(key);
    else if (this.unannounced) this.leftOut.expiredKeys++;
    this.unannounced = null;
  }

  override field(name: Span, value: Span, storedExpiry: Int64 | null): void {
    const expiresAt =
      storedExpiry === null ? null : this.changed(storedExpiry, LATEST_FIELD_EXPIRY.inSnapshot);
    if (expiresAt !== null && expiresAt < this.expiredBefore) {
      this.leftOut.expiredFields++;
      return;
    }
    if (this.unannounced) {
      this.announce(this.unannounced);
      this.unannounced = null;
    }
    if (this.taken) this.next.field(name, value, expiresAt);
  }

  override functionLibrary(code: Buffer): void {
    if (this.pick) return;
    if (takesFunctions(this.selection)) this.next.functionLibrary(code);
    else this.leftOut.filteredFunctions++;
  }

  override unportable(key: KeyInfo, what: string): void {
    if (this.announced) this.next.unportable(key, what);
  }

  override opaque(value: OpaqueValue): void {
    if (isModuleValue(value)) this.modules.add(value.name);
    this.next.opaque(value);
  }
  override moduleData(data: OpaqueValue, afterKeys: boolean): void {
    if (this.pick) return;
    this.modules.add(data.name);
    this.next.moduleData(data, afterKeys);
  }

  private announce(key: KeyInfo): boolean {
    this.announced = this.pick === undefined || this.pick(key);
    this.taken = this.announced && this.next.beginKey(key);
    if (!this.taken) return false;
    if (key.db > this.highestDb) this.highestDb = key.db;
    if (key.expiresAt !== null && key.expiresAt < this.selection.now) this.expiredTaken++;
    return true;
  }

  private passes({ db, type, name }: KeyInfo): boolean {
    const { dbs, types } = this.selection;
    if ((dbs && !dbs.includes(db)) || (types && !types.includes(type))) return false;
    return (
      (!this.wanted || matchesAny(this.wanted, name)) && !(this.unwanted && matchesAny(this.unwanted, name))
    );
  }

  private changed(time: Int64, latest: Int64): Int64 | null {
    const change = this.expiryChange;
    return change === 0 ? time : change === 'never' ? null : shifted(time, change, latest);
  }
}
