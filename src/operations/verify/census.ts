import type { Source } from '../../io/source.js';
import { IgnoringSink, type KeyInfo } from '../../model/dataset.js';
import { Failure } from '../../model/finding.js';
import { matchesGlob } from '../../model/glob.js';
import { replay } from '../../replay/replay.js';

class Census extends IgnoringSink {
  keys = 0;
  unmatched: Buffer[];
  private mayBeEmptied = false;

  constructor(globs: string[]) {
    super();
    this.unmatched = globs.map((glob) => Buffer.from(glob));
  }

  override beginKey({ name, type }: KeyInfo): boolean {
    this.keys++;
    if (this.unmatched.length > 0 && this.unmatched.some((glob) => matchesGlob(glob, name))) {
      this.unmatched = this.unmatched.filter((glob) => !matchesGlob(glob, name));
    }
    return type === 'module';
  }

  moduleCommand(_key: KeyInfo, [name]: Buffer[]): void {
    const word = name.toString('latin1').toLowerCase();
    if (word !== 'vsetattr') this.mayBeEmptied = word === 'vrem';
  }

  override endKey(): void {
    if (this.mayBeEmptied)
      throw new Failure('command-unsupported', 'Only a server knows whether a VREM emptied its key.');
  }
}

/** How many keys a server gets from `parts`, and the globs that none of them matches. */
export function takeCensus(parts: Source[], globs: string[]): { keys: number; unmatched: string[] } {
  const census = new Census(globs);
  // The deep check has looked for duplicates already.
  replay(parts, { carryModuleCommands: true, allowDuplicates: true }).emit(census);
  return { keys: census.keys, unmatched: census.unmatched.map(String) };
}
