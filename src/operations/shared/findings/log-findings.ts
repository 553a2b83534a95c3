import { displayName, isModuleCommand, moduleOfCommand, nearestCommand } from '../../../aof/command-names.js';
import { EXPECTED_IN_WORDS } from '../../../aof/decode/decoder.js';
import type { LogTally } from '../../../aof/log-tally.js';
import type { DamagedLogRange } from '../../../aof/salvage/damage.js';
import { readRange, type Source } from '../../../io/source.js';
import { finding, type Finding, type FindingDetails } from '../../../model/finding.js';
import { CRLF, lengthLineAt } from '../../../model/resp.js';
import { formatSize, formatTime, plural, shellWord } from '../../../model/text.js';
import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import { suggest, type CarriedOptions } from '../suggest.js';
import { causeOfShortFile } from './causes.js';
import { excerptAt } from './excerpt.js';
import { typedName, unknownCommandFindings } from './unknown-commands.js';
import type { PartDiagnosis } from '../../../diagnosis/part.js';

const STALE_BLOCK = 'After a crash, a disk block can hold what an earlier file had there.';
const CRASH =
  'The server crashed or the disk filled up during a write, or the file was copied while the server was writing.';
const BAD_DISK = 'A failing disk or a faulty copy changed the file.';

const quotedName = (name: string): string => `"${typedName(name)}"`;

/** Whether `at` lies in a value that is one line of UTF-8 text, with a character of several bytes. */
function isInUtf8Value(text: string, at: number): boolean {
  const lengthLineEnd = text.lastIndexOf(CRLF, at - CRLF.length);
  const line = lengthLineAt(text, text.lastIndexOf('$', lengthLineEnd));
  if (line?.end !== lengthLineEnd + CRLF.length) return false;
  return /^[ -~]*(?:[\xc2-\xf4][\x80-\xbf]{1,3}[ -~]*)+\r\n/.test(text.slice(line.end));
}

function framingCause(
  source: Source,
  { commandOffset, faultOffset, end, expected, overshoots }: DamagedLogRange,
): string {
  const text = readRange(source, commandOffset, Math.min(end, commandOffset + (1 << 16))).toString('latin1');
  if (overshoots) return `A length was garbled: it reaches past the end of the file. ${BAD_DISK}`;
  if (faultOffset === commandOffset && /^[\t\r\n -#%-)+-~]+$/.test(text))
    return 'Another program wrote text into the file.';
  if (expected === 'line-end-after-value' && isInUtf8Value(text, faultOffset - commandOffset)) {
    return 'A script or an editor wrote this command, and counted characters where a length counts bytes.';
  }
  return BAD_DISK;
}

/** `commandsAfter` counts the whole commands that follow the range, in this part and in later ones. */
function rangeFindings(source: Source, range: DamagedLogRange, commandsAfter: number): Finding[] {
  const { kind, start, end, commandOffset, faultOffset, expected, name, inTransaction } = range;
  const details: FindingDetails = {
    file: source.name,
    offset: start,
    length: end - start,
    excerpt: excerptAt(source, faultOffset),
  };
  const follow =
    commandsAfter > 0
      ? ` ${plural(commandsAfter, 'whole command lies', 'whole commands lie')} after it.`
      : '';
  const queued = plural(Math.max(0, range.commandsToEnd - range.commandsBefore - 1), 'command');
  const open = (): Finding =>
    end < source.size
      ? finding(
          'aof-open-transaction',
          `A transaction was never closed, and the server went on writing after it.${follow} A loading server drops them all.`,
          {
            ...details,
            cause: 'After a crash, an older server cut the torn end but left its MULTI in place.',
          },
        )
      : finding(
          'aof-open-transaction',
          `The file ends inside a transaction: a MULTI and ${queued}, with no EXEC.${follow}`,
          { ...details, cause: causeOfShortFile(source, CRASH) },
        );
  const atCommand = { ...details, offset: commandOffset, length: end - commandOffset };
  switch (kind) {
    case 'torn-tail':
      return [
        finding(
          'aof-torn-tail',
          `The file ends inside a command: its last ${formatSize(end - start)} are incomplete.${follow}`,
          { ...details, cause: causeOfShortFile(source, CRASH) },
        ),
      ];
    case 'open-transaction':
      return [open()];
    case 'zero-fill': {
      const where = end === source.size ? 'The file ends in zeros' : 'Zeros stand in place of commands';
      const cause = 'A power cut: the file had grown, but its new content never reached the disk.';
      const zeros = finding(
        'aof-zero-fill',
        `${where}; ${formatSize(end - start)} cannot be read.${follow}`,
        { ...details, cause },
      );
      return inTransaction && end === source.size ? [zeros, open()] : [zeros];
    }
    case 'bad-framing': {
      const message = `Expected ${EXPECTED_IN_WORDS[expected ?? 'command']} at offset ${faultOffset}; ${formatSize(end - start)} cannot be read.${follow}`;
      return [finding('aof-bad-framing', message, { ...details, cause: framingCause(source, range) })];
    }
    case 'foreign-data': {
      const message = `${formatSize(end - start)} seem to hold another log's commands, which break into this one at offset ${faultOffset}.${follow}`;
      return [finding('aof-bad-framing', message, { ...details, cause: STALE_BLOCK })];
    }
    case 'wrong-arity':
      return [
        finding(
          'aof-wrong-arity',
          `${quotedName(name)} has a wrong number of arguments.${follow}`,
          atCommand,
        ),
      ];
    case 'unknown-command': {
      const near = nearestCommand(name);
      const advice = /^[\w|-]+$/.test(name)
        ? `If your server has this command, from a module or by rename-command, pass --allow-command ${shellWord(typedName(name))}.`
        : undefined;
      const cause = near && `One byte of ${displayName(near)} was changed. ${BAD_DISK}`;
      return [
        finding(
          'aof-unknown-command',
          `${quotedName(name)} is not a command, and a server stops at it.${follow}`,
          { ...atCommand, cause, advice },
        ),
      ];
    }
  }
}

function wrongLineEnds({ source, log }: PartDiagnosis): Finding[] {
  if (!log?.wrongLineEnds.length) return [];
  const [{ offset }] = log.wrongLineEnds;
  const message = `The line ends hold ${plural(log.wrongLineEnds.length, 'wrong byte')}, in places that a server does not look at. The commands are whole.`;
  return [
    finding('aof-line-end', message, {
      file: source.name,
      offset,
      length: 1,
      cause: BAD_DISK,
      excerpt: excerptAt(source, offset),
    }),
  ];
}

export function commandDamage(
  { source, log, tally }: PartDiagnosis,
  commandsInLaterParts: number,
): Finding[] {
  if (!log) return [];
  const findings = log.ranges.flatMap((range) =>
    rangeFindings(source, range, tally.commands - range.commandsToEnd + commandsInLaterParts),
  );
  const unlisted = log.rangeCount - log.ranges.length;
  if (unlisted > 0)
    findings.push(
      finding('aof-bad-framing', `${plural(unlisted, 'more range')} cannot be read.`, {
        file: source.name,
      }),
    );
  return findings;
}

function moduleCommands({ others }: LogTally): Finding[] {
  const modules = new Map<string, { file: string; offset: number; count: number; names: string[] }>();
  for (const [name, { file, offset, count }] of others) {
    const prefix = isModuleCommand(name) ? moduleOfCommand(name) : null;
    if (prefix === null) continue;
    const seen = modules.get(prefix) ?? { file, offset, count: 0, names: [] };
    modules.set(prefix, { ...seen, count: seen.count + count, names: [...seen.names, displayName(name)] });
  }
  return [...modules].map(([prefix, { file, offset, count, names }]) =>
    finding(
      'needs-module',
      `A server needs the ${prefix} module for ${plural(count, 'command')} (${names.slice(0, 5).join(', ')}).`,
      { file, offset },
    ),
  );
}

/** What a log's whole commands give reason to say. */
export function commandNotes(diagnosis: Diagnosis, given: CarriedOptions): Finding[] {
  const { tally, input } = diagnosis;
  const flushes = tally.flushes.map(({ name, file, offset, db, time }) => {
    const what = name === 'flushdb' ? `FLUSHDB empties database ${db}` : 'FLUSHALL empties every database';
    return finding('aof-flush', `${what}${time === null ? '' : `, at ${formatTime(1000 * time)}`}.`, {
      file,
      offset,
      db,
      advice: `If that was a mistake: ${suggest('undo-flushall', input.operand, given, '--list')}`,
    });
  });
  const irregular = tally.irregularTransaction
    ? [
        finding(
          'aof-nested-transaction',
          'A MULTI stands inside a transaction, or an EXEC outside one. A server loads the commands around it all the same.',
          tally.irregularTransaction,
        ),
      ]
    : [];
  const ignored = tally.unreadableSelect
    ? [
        finding(
          'command-failed',
          'A SELECT names no database. A server skips it, so the commands after it land in the database before.',
          { ...tally.unreadableSelect, cause: BAD_DISK },
        ),
      ]
    : [];
  return [
    ...unknownCommandFindings(diagnosis),
    ...diagnosis.parts.flatMap(wrongLineEnds),
    ...ignored,
    ...flushes,
    ...moduleCommands(tally),
    ...irregular,
  ];
}
