import { readsLayout, writtenBy } from '../../model/releases/layouts.js';
import { writerOf } from '../../model/releases/versions.js';
import { TARGETS, type Target } from '../../model/target.js';
import type { RecordKind, SnapshotDecoder } from '../decode/decoder.js';
import { LAYOUTS, Opcode, type Layout } from '../format.js';

/**
 * `usual`: the writer's release writes it, or the file has shown it. `unusual`: a tool or a fork may have written
 * it, so it is believed between sound records. `impossible`: the writer could not even load it.
 */
export type Standing = 'usual' | 'unusual' | 'impossible';

/** The optional parts of a record, as bits. */
const Extra = { idle: 1, frequency: 2, metadata: 4, expirySeconds: 8, foreignOpcode: 16 } as const;
const ACCESS_DATA = Extra.idle | Extra.frequency;
const KEYDB_VERSION = 9;
const MOST_DATABASES = 1 << 20;

/** Of the record just read, whose first byte was `first`. */
export function extrasOf({ key, reader }: SnapshotDecoder, first: number): number {
  return (
    (key.idleSeconds === null ? 0 : Extra.idle) |
    (key.frequency === null ? 0 : Extra.frequency) |
    (key.metadata === null ? 0 : Extra.metadata) |
    (first === Opcode.expirySeconds ? Extra.expirySeconds : 0) |
    (reader.features.delete('foreign-opcode') ? Extra.foreignOpcode : 0)
  );
}

const OPCODE_OF: Partial<Record<RecordKind, number>> = {
  aux: Opcode.aux,
  'size-hint': Opcode.sizeHint,
  'module-data': Opcode.moduleData,
};

/** What the writer of one snapshot puts in it. Garbage parses as all sorts of records that it never would. */
export class WriterHabits {
  /** Every database begins with a size hint. */
  hasHints = false;
  /** It comes from a cluster, which has only database 0. */
  isCluster = false;
  /** Null if nothing is known, and so anything goes. */
  private readonly writer: Target | null;
  private readonly layouts: Set<Layout>;
  private readonly opcodes: Set<number>;
  private extras = 0;
  private hasSeenKeys = false;

  /** `aux` is null if the header is lost. */
  constructor(
    private readonly version: number,
    aux: ReadonlyMap<string, string> | null,
  ) {
    const oldest = version < TARGETS[0].rdbVersion ? TARGETS[0] : null;
    this.writer = aux && (writerOf(version, aux) ?? oldest);
    const own = this.writer && writtenBy(this.writer);
    const isDragonfly = aux?.has('df-ver');
    const all = Object.values(LAYOUTS).filter((layout) => isDragonfly || layout !== LAYOUTS['keydb-cron']);
    this.layouts = own?.layouts ?? new Set(all);
    this.opcodes = own?.opcodes ?? new Set(Object.values(Opcode));
    if (this.opcodes.has(Opcode.keyMetadata)) this.extras |= Extra.metadata;
    if (isDragonfly) this.extras |= Extra.foreignOpcode;
    if (oldest) this.extras |= Extra.expirySeconds;
    if (oldest) for (const layout of all) if (readsLayout(oldest, layout)) this.layouts.add(layout);
  }

  /** For a key with sound records on both sides. */
  learnKey(layout: Layout, extras: number): void {
    this.layouts.add(layout);
    this.extras |= extras;
    this.hasSeenKeys = true;
  }

  ofLayout(layout: Layout): Standing {
    if (this.layouts.has(layout)) return 'usual';
    if (layout === LAYOUTS['keydb-cron']) return this.version === KEYDB_VERSION ? 'unusual' : 'impossible';
    return !this.writer || readsLayout(this.writer, layout) ? 'unusual' : 'impossible';
  }

  /** Of the record just read. `first` and `next` are its first byte and the one after it. */
  of(decoder: SnapshotDecoder, kind: RecordKind, extras: number, first: number, next: number): Standing {
    if (kind === 'key') return extras === 0 ? this.ofLayout(decoder.key.layout) : this.ofKey(decoder, extras);
    if (kind === 'empty-key') return 'unusual';
    // A server refuses these, and a few letters of text read as one.
    if (extras & ~this.extras & Extra.foreignOpcode) return 'impossible';
    if (kind === 'select') {
      const { db } = decoder.key;
      const isPossible = db < (this.isCluster ? 1 : MOST_DATABASES);
      return isPossible && (!this.hasHints || next === Opcode.sizeHint) ? 'usual' : 'impossible';
    }
    if (kind === 'aux' && !/^[ -~]{2,}$/.test(decoder.label)) return 'impossible';
    if (first === Opcode.functionLibraryPreRelease) return this.version === 10 ? 'usual' : 'impossible';
    return first === Opcode.enterpriseSlot || this.opcodes.has(OPCODE_OF[kind] ?? first)
      ? 'usual'
      : 'impossible';
  }

  private ofKey({ key }: SnapshotDecoder, extras: number): Standing {
    const standing = this.ofLayout(key.layout);
    const unseen = extras & ~this.extras;
    if (unseen === 0 || standing === 'impossible') return standing;
    if (unseen & Extra.foreignOpcode) return 'impossible';
    if (unseen & ACCESS_DATA && !this.opcodes.has(Opcode.idle)) return 'impossible';
    // The eviction policy gives access data to all keys or to none.
    return this.hasSeenKeys || unseen & ~ACCESS_DATA ? 'unusual' : standing;
  }
}
