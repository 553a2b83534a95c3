import { displayName } from '../../aof/command-names.js';
import type { Damage, DamageCause } from '../../dataset/flush/flushes.js';
import type { Losses } from '../../dataset/losses.js';
import type { Input } from '../../input/input.js';
import { Failure, finding, type Finding, type FindingDetails } from '../../model/finding.js';
import { plural, shellWord } from '../../model/text.js';
import { lossRefusal } from '../shared/dataset/losses.js';
import { suggest } from '../shared/suggest.js';
import type { UndoOptions } from './options.js';

// The sentences for what ends an undo before it has a plan.

const unknownNameIn = (cause: DamageCause): string | null =>
  cause.kind === 'commands' && cause.range.kind === 'unknown-command' ? cause.range.name : null;

function nameOfDamage(cause: DamageCause): string {
  if (cause.kind === 'snapshot') return 'its snapshot is not whole';
  if (cause.kind === 'missing-part') return `its part ${cause.name} is missing`;
  const { kind } = cause.range;
  if (kind === 'open-transaction') return 'a transaction is left open';
  return kind === 'torn-tail' ? 'it ends inside a command' : 'a command cannot be read';
}

/** An unknown name is most often a renamed command, and no damage. */
export function describeDamage(cause: DamageCause): string {
  const name = unknownNameIn(cause);
  return name === null
    ? `The log is damaged (${nameOfDamage(cause)})`
    : `The log uses ${JSON.stringify(displayName(name))}, a command that kvtool does not know`;
}

export const whereIs = ({ file, offset }: Damage): FindingDetails => ({
  file,
  offset: offset < 0 ? undefined : offset,
});

const CONSEQUENCES = {
  'finding-a-flush': 'and what can be read of it holds no flush',
  'reaching-the-flush': 'so a server may not load it as far as the flush',
  'keeping-writes': 'so the later writes cannot all be kept',
};

export function damagedLog(
  { operand }: Input,
  damage: Damage,
  prevents: keyof typeof CONSEQUENCES,
  options: UndoOptions,
): Failure {
  const name = unknownNameIn(damage.cause);
  const usual = prevents === 'finding-a-flush' ? 'FLUSHALL' : 'NAME';
  const advice = [
    name !== null &&
      `If it is a renamed command, pass the server's configuration with --config, or say which command it is: --rename-command ${shellWord(`${usual}=${displayName(name)}`)}. If it is a module's, pass --allow-command.`,
    prevents === 'keeping-writes' && 'Without --keep-later-writes this does not matter.',
    name === null
      ? `To repair the log and keep what follows the damage: ${suggest('check-aof', operand, options, '--salvage')}`
      : `To see whether it is damage: ${suggest('check-aof', operand, options)}`,
  ];
  const message = `${describeDamage(damage.cause)}, ${CONSEQUENCES[prevents]}.`;
  return new Failure('input-damaged', message, {
    ...whereIs(damage),
    advice: advice.filter(Boolean).join(' '),
  });
}

export const noSuchFlush = (number: number, flushes: number): Failure =>
  new Failure('usage', `There is no flush ${number}: the log holds ${flushes}, and 1 is the earliest.`, {
    advice: 'See them with --list.',
  });

export function outputOfOnePart(
  path: string,
  manifest: string,
  output: string,
  options: UndoOptions,
): Failure {
  const flags = [
    ...(options.flush === undefined ? [] : ['--flush', String(options.flush)]),
    ...(options.keepLaterWrites ? ['--keep-later-writes'] : []),
  ];
  return new Failure('usage', `${path} is one part of a multi-part AOF, so the result cannot be one file.`, {
    advice: `This writes all the parts into a folder: ${suggest('undo-flushall', manifest, options, ...flags, '--output', output)}`,
  });
}

export const wouldLose = (losses: Losses): Failure =>
  lossRefusal(
    losses,
    'commands that restore the keys',
    'Without --keep-later-writes the keys come back whole.',
  );

export const wrongKeyCount = (keys: number, planned: number): Finding =>
  finding('recheck-failed', `The result holds ${plural(keys, 'key')}, where ${planned} were planned.`);
