import { commandName, displayName, moduleOfCommand } from '../aof/command-names.js';
import type { CommandSpec } from '../model/command-table.js';
import type { Command } from '../model/command.js';
import type { DatasetSink } from '../model/dataset.js';
import type { FailedCommand, ReplayOptions, SkippedCommands } from './api.js';
import type { Call } from './call.js';
import { handlerOf, NEVER_LOGGED } from './commands/handlers.js';
import { CommandError, NotReplayable } from './errors.js';
import {
  canCarry,
  carryModuleCommand,
  dropModuleCommand,
  reachOfModuleCommand,
  type LinkTest,
} from './modules.js';
import { UnknownKeys } from './unknown-keys.js';
import { UnreplayedCommands } from './unreplayed.js';

const MOST_SAMPLES = 20;
const NO_DATABASE = -1;

function whyUnhandled({ name, role }: CommandSpec): string {
  if (role === 'script') return 'only a server can run a script';
  return NEVER_LOGGED.has(name)
    ? 'servers log its effect instead, so this log was not written by one'
    : 'kvtool does not know its effect';
}

/** Applies commands one by one, and keeps account of those that fail or cannot be applied. */
export class Player {
  commands = 0;
  droppedModuleCommands = 0;
  /** Some of those may have made or changed keys that kvtool does not know of. */
  droppedUnknownWrites = false;
  readonly failed = { count: 0, samples: [] as FailedCommand[] };
  private readonly unreplayed = new UnreplayedCommands();
  private readonly unknownKeys: UnknownKeys;
  private selected = NO_DATABASE;

  constructor(
    private readonly call: Call,
    private readonly options: ReplayOptions,
    private readonly mayBeLinked: LinkTest,
  ) {
    this.unknownKeys = new UnknownKeys(call, options, mayBeLinked);
  }

  play(command: Command, db: number, firstKeyHash: number): void {
    const { call } = this;
    const { spec } = command;
    call.command = command;
    call.firstKeyHash = firstKeyHash;
    if (db !== this.selected) call.db = call.keyspace.database((this.selected = db));
    call.keyspace.records.memory.step();
    try {
      if (!spec) return this.playForeign(db);
      const handler = handlerOf(spec);
      if (!handler) return this.noteUnreplayed(db, whyUnhandled(spec));
      // SWAPDB changes what the selected number stands for.
      if (spec.role === 'sweep') this.selected = NO_DATABASE;
      this.commands++;
      if (this.unknownKeys.mayExist && this.unknownKeys.spreadFrom(db)) return;
      handler(call);
    } catch (error) {
      if (error instanceof NotReplayable) this.noteUnreplayed(db, error.message, error);
      else if (!(error instanceof CommandError)) throw error;
      else if (this.failed.count++ < MOST_SAMPLES) this.failed.samples.push(this.describe(error.message));
    }
  }

  /** Throws if the job needs a command that could not be applied. `emit` delivers the dataset. */
  finish(emit: (sink: DatasetSink) => void): SkippedCommands | null {
    this.unknownKeys.judge(emit);
    return this.unreplayed.finish();
  }

  private playForeign(db: number): void {
    const { call, unknownKeys } = this;
    const name = commandName(call.command);
    const module = moduleOfCommand(name);
    if (module === null) this.noteUnreplayed(db, 'no server that kvtool knows has this command');
    else if (call.dropsModule(module)) {
      this.droppedModuleCommands++;
      this.droppedUnknownWrites ||= reachOfModuleCommand(call.command) !== 'keys';
      dropModuleCommand(call, name);
    } else if (this.options.carryModuleCommands) {
      this.commands++;
      if (!unknownKeys.mayExist || !canCarry(name) || !unknownKeys.spreadFrom(db))
        carryModuleCommand(call, name, this.mayBeLinked);
    } else
      this.noteUnreplayed(
        db,
        "only its module can apply it, though a log can carry those of Redis 8's modules",
      );
  }

  private noteUnreplayed(db: number, reason: string, error: NotReplayable | null = null): void {
    const cause = this.unreplayed.note(this.describe(reason));
    if (cause) this.unknownKeys.markFor(db, cause, error);
  }

  private describe(reason: string): FailedCommand {
    const { command, file } = this.call;
    return { name: displayName(commandName(command)), file, offset: command.offset, reason };
  }
}
