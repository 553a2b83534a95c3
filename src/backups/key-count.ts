import type { Input } from '../input/input.js';
import { IgnoringSink, type KeyInfo } from '../model/dataset.js';
import { Failure } from '../model/finding.js';
import { matchesGlob } from '../model/glob.js';
import { replay } from '../replay/replay.js';

class KeyCounter extends IgnoringSink {
  keys = 0;
  expiredKeys = 0;
  unmatched: Buffer[];
  private mayBeEmptied = false;

  constructor(
    globs: string[],
    private readonly now: number,
  ) {
    super();
    this.unmatched = globs.map((glob) => Buffer.from(glob));
  }

  override beginKey({ name, type, expiresAt }: KeyInfo): boolean {
    this.keys++;
    if (expiresAt !== null && expiresAt < this.now) this.expiredKeys++;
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

/** How many keys a server gets from an input, how many have expired by `now` (Unix milliseconds), and the globs that none matches. */
export function countKeys(
  { parts, writer }: Input,
  globs: string[],
  now: number,
): { keys: number; expiredKeys: number; unmatched: string[] } {
  const counter = new KeyCounter(globs, now);
  // The deep check has looked for duplicates already.
  replay(parts, { carryModuleCommands: true, allowDuplicates: true, writer }).emit(counter);
  return { keys: counter.keys, expiredKeys: counter.expiredKeys, unmatched: counter.unmatched.map(String) };
}
