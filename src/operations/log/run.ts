import { commandName, isModuleCommand } from '../../aof/command-names.js';
import type { LogCursor } from '../../aof/decode/cursor.js';
import { walkLog, type WalkOptions } from '../../aof/decode/walk.js';
import { CommandFilter } from '../../dataset/history/filter.js';
import { jsonLines, textLines } from '../../dataset/history/lines.js';
import { asDamagedInput, positionName, withInput, type Input } from '../../input/input.js';
import type { Source } from '../../io/source.js';
import { Writer } from '../../io/writer.js';
import { Failure, type Finding } from '../../model/finding.js';
import { readWholeSnapshot } from '../../rdb/check/whole.js';
import { requireLog } from '../shared/require-log.js';
import type { LogOptions } from './options.js';
import { noTimestamps } from './present.js';
import type { LogOutcome } from './result.js';

/** Reads one part as far as it goes, and returns what stopped it. Each part stands alone, so the next is still read. */
function readPart(source: Source, options: WalkOptions, visit: (cursor: LogCursor) => void): Finding[] {
  try {
    walkLog([source], { ...options, allowUnknown: true }, visit);
    return [];
  } catch (error) {
    if (!(error instanceof Failure) || !['input-damaged', 'format-unsupported'].includes(error.code))
      throw error;
    return [{ ...error.findings[0], remedy: undefined }];
  }
}

function firstTimestamp({ parts, path }: Input): number {
  let first = null as number | null;
  const onTimestamp = ({ time }: LogCursor): boolean => (first = time) === null;
  const obstacles = parts.flatMap((part) =>
    first === null ? readPart(part, { onTimestamp, abridge: true }, () => {}) : [],
  );
  if (first !== null) return first;
  throw noTimestamps(path, obstacles);
}

function writeCommands(
  input: Input,
  filter: CommandFilter,
  allowed: Set<string>,
  options: LogOptions,
): LogOutcome {
  requireLog(input, options);
  if (filter.hasTimeRange) filter.firstTime = firstTimestamp(input);
  const out = new Writer(options.write);
  const writeLine = options.format === 'jsonl' ? jsonLines(out) : textLines(out, options.full ?? false);
  const sink = options.keys?.length ? filter : undefined;
  const missingParts = (input.layout?.missing ?? []).map(({ name }) => name);
  const obstacles: Finding[] = [];
  let [commands, printed] = [0, 0];
  let time: number | null = null;
  let unknownCommand: LogOutcome['unknownCommand'];
  const walk: WalkOptions = {
    readSnapshot: (source) => readWholeSnapshot(source, { sink }).end,
    onTimestamp: (cursor) => void (time = cursor.time),
  };
  for (const [part, source] of input.parts.entries()) {
    const partName = positionName(input, part);
    const stopped = readPart(source, walk, (cursor) => {
      commands++;
      cursor.time = time;
      if (!cursor.command.spec && !unknownCommand) {
        const name = commandName(cursor.command);
        if (!isModuleCommand(name) && !allowed.has(name))
          unknownCommand = { name, file: source.name, offset: cursor.command.offset };
      }
      if (!filter.takes(cursor)) return;
      printed++;
      writeLine(cursor, partName);
    });
    obstacles.push(...stopped);
  }
  out.flush();
  const complete = missingParts.length + obstacles.length === 0;
  return {
    result: { input: input.path, commands, printed, complete },
    operand: input.operand,
    missingParts,
    obstacles,
    unknownCommand,
    untimed: { count: filter.untimed, before: filter.firstTime },
    keysInBase: filter.keysInBase,
  };
}

export function runLog(path: string, options: LogOptions): Promise<LogOutcome> {
  const allowed = new Set(options.allowCommands);
  const filter = new CommandFilter(options, allowed);
  const request = { ...options, only: 'log' } as const;
  return asDamagedInput(
    path,
    withInput(path, request, (input) => writeCommands(input, filter, allowed, options)),
  );
}
