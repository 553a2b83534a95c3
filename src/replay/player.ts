import { commandName, displayName, moduleOfCommand } from '../aof/command-names.js';
import type { CommandSpec } from '../model/command-table.js';
import type { Command } from '../model/command.js';
import { Failure, finding } from '../model/finding.js';
import { escapeControls, plural } from '../model/text.js';
import type { FailedCommand, ReplayOptions } from './api.js';
import type { Call } from './call.js';
import { handlerOf, NEVER_LOGGED } from './commands/handlers.js';
import { CommandError, NotReplayable } from './errors.js';
import { carryModuleCommand, dropModuleCommand, type LinkTest } from './modules.js';

const MOST_SAMPLES = 20;
const MOST_NAMES = 100;
const NO_DATABASE = -1;

function whyUnhandled({ name, role }: CommandSpec): string {
  if (role === 'script') return 'only a server can run a script';
  return NEVER_LOGGED.has(name)
    ? 'servers log its effect instead, so this log was not written by one'
    : 'kvtool does not know its effect';
}

/** Applies commands one by one, and keeps account of those that fail or cannot be applied. */
export class Player {
  /** The name of the part being played. */
  file = '';
  commands = 0;
  droppedModuleCommands = 0;
  readonly failed = { count: 0, samples: [] as FailedCommand[] };
  /** The first of each name. */
  private readonly unsupported = new Map<string, FailedCommand & { count: number }>();
  private unsupportedCount = 0;
  private selected = NO_DATABASE;

  constructor(
    private readonly call: Call,
    private readonly options: ReplayOptions,
    private readonly mayBeLinked: LinkTest,
  ) {}

  play(command: Command, db: number, firstKeyHash: number): void {
    const { call } = this;
    const { spec } = command;
    call.command = command;
    call.firstKeyHash = firstKeyHash;
    if (db !== this.selected) call.db = call.keyspace.database((this.selected = db));
    call.keyspace.records.memory.step();
    try {
      if (!spec) return this.playForeign();
      const handler = handlerOf(spec);
      if (!handler) return this.noteUnsupported(whyUnhandled(spec));
      // SWAPDB changes what the selected number stands for.
      if (spec.role === 'sweep') this.selected = NO_DATABASE;
      this.commands++;
      handler(call);
    } catch (error) {
      if (error instanceof NotReplayable) this.noteUnsupported(error.message);
      else if (!(error instanceof CommandError)) throw error;
      else if (this.failed.count++ < MOST_SAMPLES) this.failed.samples.push(this.describe(error.message));
    }
  }

  /** Throws unless every command could be applied. */
  finish(): void {
    const all = [...this.unsupported.values()];
    if (all.length === 0) return;
    const [first, ...others] = all.map(({ name, count, file, offset, reason }) => ({
      message: `${escapeControls(name)} cannot be replayed (${plural(count, 'time')}, first at offset ${offset}): ${reason}.`,
      details: {
        file,
        offset,
        remedy: { kind: 'replay-on-server', module: moduleOfCommand(name.toLowerCase()) } as const,
      },
    }));
    const related = others.map(({ message, details }) => finding('command-unsupported', message, details));
    const unlisted = all.reduce((left, { count }) => left - count, this.unsupportedCount);
    if (unlisted > 0)
      related.push(finding('command-unsupported', `Nor can ${plural(unlisted, 'command')} of other names.`));
    throw new Failure('command-unsupported', first.message, first.details, related);
  }

  private playForeign(): void {
    const name = commandName(this.call.command);
    const module = moduleOfCommand(name);
    if (module === null) this.noteUnsupported('no server that kvtool knows has this command');
    else if (this.call.dropsModule(module)) {
      this.droppedModuleCommands++;
      dropModuleCommand(this.call, name);
    } else if (this.options.carryModuleCommands) {
      this.commands++;
      carryModuleCommand(this.call, name, this.mayBeLinked);
    } else
      this.noteUnsupported("only its module can apply it, though a log can carry those of Redis 8's modules");
  }

  private noteUnsupported(reason: string): void {
    const sample = this.describe(reason);
    const known = this.unsupported.get(sample.name);
    this.unsupportedCount++;
    if (known) known.count++;
    else if (this.unsupported.size < MOST_NAMES) this.unsupported.set(sample.name, { ...sample, count: 1 });
  }

  private describe(reason: string): FailedCommand {
    const { command } = this.call;
    return { name: displayName(commandName(command)), file: this.file, offset: command.offset, reason };
  }
}
