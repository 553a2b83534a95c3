// The verdict to fall back on if a log is a stream, and the search for more detail cannot go back in it.
import type { LogDamage, LogDamageKind } from '../aof/salvage/damage.js';
import type { Source } from '../io/source.js';
import { finding, type FindingCode } from '../model/finding.js';

const VERDICTS: Record<LogDamageKind, [FindingCode, string]> = {
  'torn-tail': ['aof-torn-tail', 'The file ends inside a command.'],
  'zero-fill': ['aof-zero-fill', 'Zeros stand in place of commands.'],
  'open-transaction': ['aof-open-transaction', 'A transaction has no EXEC.'],
  'bad-framing': ['aof-bad-framing', 'The log stops making sense.'],
  'foreign-data': ['aof-bad-framing', 'The log stops making sense.'],
  'unknown-command': ['aof-unknown-command', 'The name of a command is garbled.'],
  'wrong-arity': ['aof-wrong-arity', 'A command has a wrong number of arguments.'],
};

export function noteDamageAt(source: Source, kind: LogDamageKind, offset: number): void {
  source.stream?.noteDamage([finding(...VERDICTS[kind], { file: source.name, offset })], false);
}

export function noteFirstRange(source: Source, { ranges: [first] }: LogDamage): void {
  if (first) noteDamageAt(source, first.kind, first.start);
}
