import { isDeepStrictEqual } from 'node:util';
import { LogHelper } from '../aof/check/log-helper.js';
import { LogTally } from '../aof/log-tally.js';
import { LogObstacles } from '../aof/obstacles.js';
import { findLogDamage, type LogDamage, type LogDamageOptions } from '../aof/salvage/damage.js';
import { readRange, type Source, type Stream } from '../io/source.js';
import type { FoundObstacle, Server } from '../model/releases/server.js';
import { timestampAt } from '../model/resp.js';
import { noteDamageAt, noteFirstRange } from './stream-verdict.js';

export interface PartOptions extends LogDamageOptions {
  /** Unix seconds of the last timestamp in the parts before. */
  time: number | null;
  server: Server;
}

/** What one pass over the commands of a part saw. */
export interface CommandsRead {
  log: LogDamage;
  tally: LogTally;
  commandObstacles: FoundObstacle[];
}

const readEarly = new WeakMap<Stream, { start: number; server: Server; read: CommandsRead }>();

/** The result of `readCommandsEarly`, if what that had to assume has turned out right. */
function earlyResult(source: Source, start: number, options: PartOptions): CommandsRead | undefined {
  const early = source.stream && readEarly.get(source.stream);
  if (early?.start !== start || options.refusedCommands || !isDeepStrictEqual(early.server, options.server))
    return undefined;
  const hasOwnTime = (): boolean =>
    timestampAt(readRange(source, start, start + 32).toString('latin1')) !== null;
  return options.time === null || hasOwnTime() ? early.read : undefined;
}

/** Reads the commands of a part from `start` to its end, past any damage. */
export function readCommandsOf(source: Source, start: number, options: PartOptions): CommandsRead {
  const early = earlyResult(source, start, options);
  if (early) return early;
  const tally = new LogTally();
  tally.lastTime = options.time;
  const obstacles = new LogObstacles(options.server);
  const helper = options.allowUnknown ? LogHelper.for(source, start, options) : undefined;
  try {
    const log = findLogDamage(source, start, tally, {
      ...options,
      helper,
      onCommand: obstacles.check,
      isRoutine: obstacles.isRoutine,
      onBreak: (kind, offset) => noteDamageAt(source, kind, offset),
    });
    noteFirstRange(source, log);
    return { log, tally, commandObstacles: obstacles.found };
  } finally {
    helper?.stop();
  }
}

/** Reads them now, on the assumption that this server is asked about, so that `readCommandsOf` need not. */
export function readCommandsEarly(source: Source, start: number, server: Server): void {
  const read = readCommandsOf(source, start, { allowUnknown: true, server, time: null });
  if (source.stream) readEarly.set(source.stream, { start, server, read });
}
