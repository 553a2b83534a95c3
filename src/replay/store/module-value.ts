import type { DatasetSink, KeyInfo, OpaqueValue } from '../../model/dataset.js';
import type { Unreplayed } from '../unreplayed.js';
import type { Box } from './key.js';

/** Why a key's value is not known. `isModule` says that it is a module's, if the key exists. */
interface Unknown {
  cause: Unreplayed;
  isModule: boolean;
}

/** A module's key: the value that was stored, if any, and the commands that the log has for it since. */
export class ModuleValue implements Box {
  existence: 'certain' | 'unknown' | 'assumed' = 'certain';
  /** False for a dropped module's key that is only guessed from a command's first argument. */
  isKnownKey = true;
  /** Each command's arguments, in latin1. The key, which may yet be renamed, is at index 1. */
  commands: string[][] = [];
  unknown: Unknown | null = null;

  constructor(readonly stored: OpaqueValue | null) {}

  /** Stands in for a key of a module that is left out, so that RENAME and the like still overwrite their target. */
  static dropped(isKnownKey: boolean): ModuleValue {
    return Object.assign(new ModuleValue(null), { existence: 'assumed', isKnownKey });
  }

  /** Stands in for a key of any type that a command which cannot be replayed may have changed. */
  static marker(unknown: Unknown): ModuleValue {
    return Object.assign(new ModuleValue(null), { unknown });
  }

  get isDropped(): boolean {
    return this.existence === 'assumed';
  }

  copy(): ModuleValue {
    return Object.assign(new ModuleValue(this.stored), this, { commands: [...this.commands] });
  }

  emit(key: KeyInfo, sink: DatasetSink): void {
    if (this.stored) sink.opaque(this.stored);
    for (const words of this.commands) {
      sink.moduleCommand?.(
        key,
        words.map((word, i) => (i === 1 ? key.name.copy() : Buffer.from(word, 'latin1'))),
      );
    }
  }

  release(): void {
    this.commands = [];
  }
}
