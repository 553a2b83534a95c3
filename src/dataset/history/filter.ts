import { commandName, displayName, moduleOfCommand } from '../../aof/command-names.js';
import type { LogCursor } from '../../aof/decode/cursor.js';
import { COMMANDS } from '../../model/command-table.js';
import { IgnoringSink, type KeyInfo } from '../../model/dataset.js';
import { Failure } from '../../model/finding.js';
import { matchesGlob } from '../../model/glob.js';
import { Span } from '../../model/span.js';
import { forEachPlacedKey } from '../../replay/command-keys.js';

/** A command must pass each filter given, by matching any of its values. */
export interface LogFilters {
  /** Globs, as KEYS reads them. */
  keys?: string[];
  /** Names in any letter case. `xgroup` takes all its subcommands, and `xgroup create` one. */
  commands?: string[];
  dbs?: number[];
  /** Unix seconds, both included. They need a log with timestamps. */
  since?: number;
  until?: number;
}

/** A mistyped name would match nothing, which reads as "it never happened". */
function knownName(name: string, allowed: ReadonlySet<string>): string {
  const isModules = moduleOfCommand(name) !== null;
  if (isModules || allowed.has(name) || COMMANDS.some((spec) => spec.name === name)) return name;
  throw new Failure('usage', `"${displayName(name)}" is not a command that kvtool knows.`, {
    advice: "If it is a renamed command, or a module's, pass it to --allow-command too.",
  });
}

/** Picks commands. It is also the sink for a base snapshot, to learn where the wanted keys are. */
export class CommandFilter extends IgnoringSink {
  /** Commands before the first timestamp that were left out, though they may lie in the range of time. */
  untimed = 0;
  /** Keys of the base snapshot that match. */
  keysInBase = 0;
  /** Unix seconds of the log's first timestamp. It must be set if there is a range of time. */
  firstTime = 0;
  private readonly globs: Buffer[];
  private readonly names: Set<string>;
  private readonly dbs: Set<number>;
  /** The databases that may hold a wanted key. Only there does a flush belong to its history. */
  private readonly holders = new Set<number>();
  private readonly span = new Span();

  constructor(
    private readonly filters: LogFilters,
    allowedCommands: ReadonlySet<string>,
  ) {
    super();
    this.globs = (filters.keys ?? []).map((glob) => Buffer.from(glob));
    this.names = new Set(filters.commands?.map((name) => knownName(name, allowedCommands)));
    this.dbs = new Set(filters.dbs);
    if ((filters.since ?? 0) > (filters.until ?? Infinity)) {
      throw new Failure('usage', '--since is later than --until.');
    }
  }

  get hasTimeRange(): boolean {
    return this.filters.since !== undefined || this.filters.until !== undefined;
  }

  override beginKey({ db, name }: KeyInfo): boolean {
    if (!this.matchesKey(name)) return false;
    this.holders.add(db);
    if (this.wantsDb(db)) this.keysInBase++;
    return false;
  }

  /** Must see every command, in order. */
  takes(cursor: LogCursor): boolean {
    return this.hitsKeys(cursor) && this.hasWantedName(cursor) && this.isInTime(cursor.time);
  }

  private matchesKey(name: Span): boolean {
    for (const glob of this.globs) if (matchesGlob(glob, name)) return true;
    return false;
  }

  private wantsDb(db: number): boolean {
    return this.dbs.size === 0 || this.dbs.has(db);
  }

  private hitsKeys(cursor: LogCursor): boolean {
    const { command } = cursor;
    const anyKey = this.globs.length === 0;
    if (anyKey && this.dbs.size === 0) return true;
    const role = command.spec?.role;
    if (role === 'flush' || role === 'sweep') return this.sweeps(cursor);
    // A script may write keys that it does not name.
    if (role === 'script') this.holders.add(cursor.db);
    let hit = anyKey && this.wantsDb(cursor.db);
    forEachPlacedKey(cursor, (db, index, written) => {
      if (!anyKey && !this.matchesKey(command.span(index, this.span))) return;
      if (written) this.holders.add(db);
      hit ||= this.wantsDb(db);
    });
    return hit;
  }

  /** For the commands that hit keys without naming them. */
  private sweeps({ command, db }: LogCursor): boolean {
    const { holders } = this;
    const name = command.spec?.name;
    const named =
      name === 'flushdb' ? [db] : name === 'swapdb' ? [command.natural(1), command.natural(2)] : null;
    if (this.globs.length === 0) return named?.some((each) => this.wantsDb(each)) ?? true;
    const held = (named ?? [...holders]).filter((each) => holders.has(each));
    const hit = held.length > 0 && (named ?? held).some((each) => this.wantsDb(each));
    if (name === 'swapdb' || command.spec?.role === 'flush') for (const each of held) holders.delete(each);
    if (name === 'swapdb' && named) for (const each of held) holders.add(named[0] + named[1] - each);
    return hit;
  }

  private hasWantedName({ command }: LogCursor): boolean {
    if (this.names.size === 0) return true;
    const name = commandName(command);
    const bar = name.indexOf('|');
    return this.names.has(name) || (bar > 0 && this.names.has(name.slice(0, bar)));
  }

  private isInTime(time: number | null): boolean {
    const { since, until = Infinity } = this.filters;
    if (time !== null) return time >= (since ?? 0) && time <= until;
    // All that is known of it is that it came before the first timestamp.
    if (since === undefined && this.firstTime <= until) return true;
    if (this.firstTime >= (since ?? 0)) this.untimed++;
    return false;
  }
}
