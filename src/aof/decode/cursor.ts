import type { Source } from '../../io/source.js';
import { arityFits } from '../../model/command-table.js';
import type { Command } from '../../model/command.js';
import { LARGEST_DB } from '../../rdb/format.js';
import { commandName, isModuleCommand } from '../command-names.js';
import { LogDecoder, type DecoderOptions, type LogEvent } from './decoder.js';

export const NO_TRANSACTION = -1;

export type CursorEvent = LogEvent | 'unknown-command' | 'wrong-arity';

export interface CursorOptions extends DecoderOptions {
  /** Lower-case names to take for real commands. */
  allowedCommands?: ReadonlySet<string>;
  /** Take every unknown name for a real command. */
  allowUnknown?: boolean;
  /** Unknown names that are never taken for commands, whatever else is allowed. */
  refusedCommands?: ReadonlySet<string>;
}

/** Reads one part of a log as a loading server does: with the selected database, the time and the open transaction. */
export class LogCursor {
  readonly decoder: LogDecoder;
  readonly command: Command;
  /** Each part starts in database 0. */
  db = 0;
  /** Unix seconds of the latest timestamp annotation. */
  time: number | null = null;
  /** The offset of the MULTI that is open after the last command. */
  transactionStart = NO_TRANSACTION;

  constructor(
    readonly source: Source,
    start: number,
    private readonly options: CursorOptions = {},
  ) {
    this.decoder = new LogDecoder(source, start, options);
    this.command = this.decoder.command;
  }

  /** The last place before the current event, at which the log can be cut with no transaction left open. */
  get safeOffset(): number {
    return this.transactionStart === NO_TRANSACTION ? this.command.offset : this.transactionStart;
  }

  next(): CursorEvent {
    const event = this.decoder.next();
    if (event !== 'command') {
      if (event === 'annotation') this.time = this.decoder.timestamp ?? this.time;
      return event;
    }
    const { command } = this;
    const { spec } = command;
    if (spec === undefined) return this.isAllowed(commandName(command)) ? 'command' : 'unknown-command';
    if (!arityFits(spec, command.count)) return 'wrong-arity';
    if (spec.role === 'write') return 'command';
    if (spec.role === 'select') {
      // A server ignores a SELECT that it cannot read.
      const db = command.natural(1);
      if (db >= 0 && db <= LARGEST_DB) this.db = db;
    } else if (spec.role === 'multi') {
      if (this.transactionStart === NO_TRANSACTION) this.transactionStart = command.offset;
    } else if (spec.role === 'exec') this.transactionStart = NO_TRANSACTION;
    return 'command';
  }

  private isAllowed(name: string): boolean {
    const { allowUnknown = false, allowedCommands, refusedCommands } = this.options;
    if (refusedCommands?.has(name)) return false;
    return allowUnknown || isModuleCommand(name) || (allowedCommands?.has(name) ?? false);
  }
}
