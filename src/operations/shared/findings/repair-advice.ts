import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import { isWorthCuring } from '../../../diagnosis/obstacles.js';
import type { RepairObstacle, RepairOptions } from '../../../diagnosis/repair-options.js';
import { unusedName } from '../../../journal/copy.js';
import { shellWord } from '../../../model/text.js';
import { suggest, type CarriedOptions } from '../suggest.js';
import { describeManifestDoubt } from './manifest-findings.js';
import { describeTextDoubt } from './text-findings.js';
import { typedName, unknownCommandChecks } from './unknown-commands.js';

export function describeObstacle(obstacle: RepairObstacle): string {
  switch (obstacle.kind) {
    case 'manifest-in-doubt':
      return `the manifest cannot be rebuilt for sure: ${describeManifestDoubt(obstacle.doubt)}`;
    case 'text-in-doubt':
      return `${obstacle.name} cannot be restored exactly: ${describeTextDoubt(obstacle.doubt)}`;
    case 'part-missing':
      return `${obstacle.name} is missing, and the other parts do not hold its data`;
    case 'foreign-file':
      return `${obstacle.name} is not an RDB or AOF file`;
    case 'newer-format':
      return `${obstacle.name} is in a newer format, whose sound keys kvtool cannot tell from damage`;
    case 'exec-may-be-renamed':
      return `${typedName(obstacle.command)} may be a renamed EXEC, and then the transactions are not unfinished`;
    case 'snapshot-damaged':
      return 'the damage to the snapshot is more than one wrong byte, and a repair never cuts a snapshot';
    case 'cut-leaves-nothing':
      return 'the damage is at the very start, so a cut would leave nothing';
    case 'only-partial-keys':
      return 'no key in it is whole';
    case 'nothing-trusted':
      return 'no key or command in it can be trusted';
  }
}

/** What is left to do when no repair can help. */
export function lastResort(obstacle: RepairObstacle): string {
  if (obstacle.kind === 'only-partial-keys')
    return '--salvage --partial-keys keeps the elements that are still readable.';
  return obstacle.kind === 'exec-may-be-renamed'
    ? `Pass the server's --config, or --rename-command ${shellWord(`EXEC=${typedName(obstacle.command)}`)}.`
    : 'Restore a backup.';
}

/** A command that repairs the input. What came out of an archive can only be written elsewhere. */
export function repairCommand(
  { kind, input }: Diagnosis,
  flag: '--fix' | '--salvage',
  given: CarriedOptions,
  ...more: string[]
): string {
  const output = input.layout ? 'repaired' : kind === 'log' ? 'repaired.aof' : 'repaired.rdb';
  const elsewhere = input.folder.onDisk ? [] : ['--output', unusedName(output)];
  return suggest(
    kind === 'log' ? 'check-aof' : 'check-rdb',
    input.operand,
    given,
    flag,
    ...more,
    ...elsewhere,
  );
}

export const isWorthSalvage = ({ noFix, noSalvage, fixKeeps, salvageKeeps }: RepairOptions): boolean =>
  !noSalvage && (noFix !== undefined || salvageKeeps > fixKeeps);

/** What to run for the damage and the unknown commands of an input. What keeps the most comes first. */
export function repairCommands(
  diagnosis: Diagnosis,
  repairs: RepairOptions,
  given: CarriedOptions,
): string[] {
  const { isDamaged, noFix, noSalvage } = repairs;
  if (noSalvage?.kind === 'exec-may-be-renamed') {
    const rename = `EXEC=${typedName(noSalvage.command)}`;
    return [suggest('check-aof', diagnosis.input.operand, given, '--rename-command', rename)];
  }
  if (noSalvage?.kind === 'only-partial-keys')
    return [repairCommand(diagnosis, '--salvage', given, '--partial-keys')];
  const checks = unknownCommandChecks(diagnosis, given);
  if (isWorthSalvage(repairs)) return [...checks, repairCommand(diagnosis, '--salvage', given)];
  const hasWrongLineEnds = diagnosis.parts.some(({ log }) => log?.wrongLineEnds.length);
  const canFix = !noFix && (isDamaged || hasWrongLineEnds || isWorthCuring(diagnosis.obstacles));
  return canFix ? [...checks, repairCommand(diagnosis, '--fix', given)] : checks;
}
