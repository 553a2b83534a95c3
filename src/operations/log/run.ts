import { commandName, displayName, isModuleCommand } from '../../aof/command-names.js';
import type { LogCursor } from '../../aof/decode/cursor.js';
import { walkLog, type WalkOptions } from '../../aof/decode/walk.js';
import type { Source } from '../../io/source.js';
import { Writer } from '../../io/writer.js';
import { Exit, exitCodeOf, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatTime, kvtoolCommand, plural } from '../../model/text.js';
import { readWholeSnapshot } from '../../rdb/check/whole.js';
import { positionName, withInput, asDamagedInput, type Input, type InputOptions } from '../../input/input.js';
import { CommandFilter, type LogFilters } from './filter.js';
import { jsonLines, textLines } from './lines.js';
import { requireLog } from '../shared/require-log.js';

export interface LogOptions extends InputOptions, LogFilters {
  /** Takes the output. A chunk is valid only during the call. */
  write: (chunk: Buffer) => void;
  /** `text` by default. */
  format?: 'text' | 'jsonl';
  /** For `text`: do not shorten long values and long commands. */
  full?: boolean;
  /** Names to take for real commands: renamed ones, or a module's. */
  allowCommands?: string[];
}

export interface LogResult {
  input: string;
  /** Read, and of those, printed. */
  commands: number;
  printed: number;
  /** False if some of the log could not be read. */
  complete: boolean;
}

/** Reads one part as far as it goes, and returns what stopped it. Each part stands alone, so the next is still read. */
function readPart(source: Source, options: WalkOptions, visit: (cursor: LogCursor) => void): Finding[] {
  try {
    walkLog([source], { ...options, allowUnknown: true }, visit);
    return [];
  } catch (error) {
    if (!(error instanceof Failure) || !['input-damaged', 'format-unsupported'].includes(error.code))
      throw error;
    return [{ ...error.findings[0], advice: undefined }];
  }
}

function firstTimestamp({ parts, path }: Input): number {
  let first = null as number | null;
  const onTimestamp = ({ time }: LogCursor): boolean => (first = time) === null;
  const obstacles = parts.flatMap((part) =>
    first === null ? readPart(part, { onTimestamp, abridge: true }, () => {}) : [],
  );
  if (first !== null) return first;
  const message = `${path} has no timestamps${obstacles.length > 0 ? ' as far as it can be read' : ''}, so --since and --until cannot apply.`;
  const advice = 'Servers write them with "aof-timestamp-enabled yes". Filter by --key or --command instead.';
  throw new Failure('usage', message, { advice }, obstacles);
}

function unknownCommand({ command, source }: LogCursor): Finding {
  const name = JSON.stringify(displayName(commandName(command)));
  return finding('input-damaged', `${name} is not a command, so the filters may have missed its keys.`, {
    file: source.name,
    offset: command.offset,
    advice: "If it is a renamed command, or a module's, name it with --allow-command.",
  });
}

function printLog(
  input: Input,
  filter: CommandFilter,
  allowed: Set<string>,
  options: LogOptions,
): Report<LogResult> {
  requireLog(input);
  if (filter.hasTimeRange) filter.firstTime = firstTimestamp(input);
  const out = new Writer(options.write);
  const writeLine = options.format === 'jsonl' ? jsonLines(out) : textLines(out, options.full ?? false);
  const sink = options.keys?.length ? filter : undefined;
  const obstacles = (input.layout?.missing ?? []).map(({ name }) =>
    finding('input-damaged', `${input.path} names ${name}, which is missing.`, { file: input.path }),
  );
  let [commands, printed] = [0, 0];
  let time: number | null = null;
  let unknown: Finding | undefined;
  const walk: WalkOptions = {
    readSnapshot: (source) => readWholeSnapshot(source, { sink }).end,
    onTimestamp: (cursor) => void (time = cursor.time),
  };
  for (const [part, source] of input.parts.entries()) {
    const partName = positionName(input, part);
    const stopped = readPart(source, walk, (cursor) => {
      commands++;
      cursor.time = time;
      if (!cursor.command.spec && !unknown) {
        const name = commandName(cursor.command);
        if (!isModuleCommand(name) && !allowed.has(name)) unknown = unknownCommand(cursor);
      }
      if (!filter.takes(cursor)) return;
      printed++;
      writeLine(cursor, partName);
    });
    obstacles.push(...stopped);
  }
  out.flush();

  const findings = [...obstacles, ...(unknown ? [unknown] : []), ...caveats(filter, printed)];
  const exitCode = exitCodeOf(findings);
  const complete = obstacles.length === 0;
  return {
    command: 'log',
    status: exitCode === Exit.ok ? 'done' : exitCode === Exit.unsupported ? 'unsupported' : 'error',
    exitCode,
    verdict: `Printed ${plural(printed, 'command')}${complete ? '' : ', but some of the log cannot be read, so there may be more'}.`,
    findings,
    result: { input: input.path, commands, printed, complete },
    sections: [],
    next: exitCode === Exit.ok ? [] : [kvtoolCommand('check-aof', input.operand)],
  };
}

function caveats({ untimed, firstTime, keysInBase }: CommandFilter, printed: number): Finding[] {
  const notes = [
    untimed > 0 &&
      `Left out ${plural(untimed, 'command')} of unknown time, from before the first timestamp (${formatTime(1000 * firstTime)}).`,
    printed === 0 &&
      keysInBase > 0 &&
      `The log begins with a snapshot that holds ${plural(keysInBase, 'matching key')}. What happened before it is not recorded.`,
  ];
  return notes.flatMap((note) => (note ? [finding('data-left-out', note)] : []));
}

/** Writes a log's commands, each with its file, offset, time and database. Damage is reported after what could be read. */
export async function readLog(path: string, options: LogOptions): Promise<Report<LogResult>> {
  const allowed = new Set(options.allowCommands?.map((name) => name.toLowerCase()));
  const filter = new CommandFilter(options, allowed);
  const request = { command: 'log', only: 'log', progress: options.progress } as const;
  return asDamagedInput(
    path,
    withInput(path, request, (input) => printLog(input, filter, allowed, options)),
  );
}
