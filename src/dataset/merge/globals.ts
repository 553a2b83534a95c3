import { functionLibraryName, IgnoringSink, type OpaqueValue } from '../../model/dataset.js';
import { functionNames } from '../../model/releases/libraries.js';
import type { ConflictRule } from '../options.js';

// What belongs to no key: function libraries, and the data that modules save beside the keys. The shards of a
// cluster each have a copy, so equal copies are no conflict.

export interface Library {
  input: number;
  name: string;
  code: Buffer;
}

export interface ModuleRecord {
  input: number;
  data: OpaqueValue;
  afterKeys: boolean;
}

/** `kept` and `dropped` are indexes into the dataset's inputs. */
export type GlobalConflict = { name: string; kept: number; dropped: number } & (
  | { kind: 'library' }
  | { kind: 'module-data' }
  /** Two libraries of different names register one function, which stops a server from loading the file. */
  | { kind: 'function'; keptLibrary: string; droppedLibrary: string }
);

export interface Globals {
  libraries: Library[];
  moduleRecords: ModuleRecord[];
  conflicts: GlobalConflict[];
}

function mergeLibraries(byRank: Library[], conflicts: GlobalConflict[]): Library[] {
  const kept = new Map<string, Library>();
  const registrars = new Map<string, Library>();
  for (const library of byRank) {
    const { name, code, input } = library;
    const namesake = kept.get(name);
    if (namesake) {
      if (!namesake.code.equals(code))
        conflicts.push({ kind: 'library', name, kept: namesake.input, dropped: input });
      continue;
    }
    const functions = functionNames(code);
    // What one server held together does not clash, whatever its code looks like.
    const taken = functions.find((each) => (registrars.get(each)?.input ?? input) !== input);
    const rival = taken === undefined ? undefined : registrars.get(taken);
    if (taken !== undefined && rival && !byRank.some(isCopyOf(rival, input))) {
      const libraries = { keptLibrary: rival.name, droppedLibrary: name };
      conflicts.push({ kind: 'function', name: taken, kept: rival.input, dropped: input, ...libraries });
      continue;
    }
    kept.set(name, library);
    for (const each of functions) registrars.set(each, library);
  }
  return [...kept.values()];
}

const isCopyOf =
  ({ code }: Library, input: number) =>
  (other: Library): boolean =>
    other.input === input && other.code.equals(code);

/** A module's records before and after the keys belong together, so all come from one input. */
function mergeModuleRecords(byRank: ModuleRecord[], conflicts: GlobalConflict[]): ModuleRecord[] {
  return [...new Set(byRank.map(({ data }) => data.name))].flatMap((name) => {
    const records = byRank.filter(({ data }) => data.name === name);
    const of = (input: number): ModuleRecord[] => records.filter((record) => record.input === input);
    const bytesOf = (input: number): Buffer => Buffer.concat(of(input).map(({ data }) => data.payload));
    const [kept, ...others] = new Set(records.map(({ input }) => input));
    for (const dropped of others) {
      if (!bytesOf(dropped).equals(bytesOf(kept)))
        conflicts.push({ kind: 'module-data', name, kept, dropped });
    }
    return of(kept);
  });
}

/** Gathers the globals of one input after another, and declines their keys. */
export class GlobalsCollector extends IgnoringSink {
  input = 0;
  private readonly libraries: Library[] = [];
  private readonly moduleRecords: ModuleRecord[] = [];

  override beginKey(): boolean {
    return false;
  }

  override functionLibrary(code: Buffer): void {
    this.libraries.push({ input: this.input, name: functionLibraryName(code) ?? '', code });
  }

  override moduleData(data: OpaqueValue, afterKeys: boolean): void {
    this.moduleRecords.push({ input: this.input, data, afterKeys });
  }

  merge(rule: ConflictRule): Globals {
    const byRank = <T extends { input: number }>(all: T[]): T[] =>
      rule === 'last' ? all.toSorted((a, b) => b.input - a.input) : all;
    const conflicts: GlobalConflict[] = [];
    return {
      libraries: mergeLibraries(byRank(this.libraries), conflicts),
      moduleRecords: mergeModuleRecords(byRank(this.moduleRecords), conflicts),
      conflicts,
    };
  }
}
