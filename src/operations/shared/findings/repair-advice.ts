import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import type { RepairObstacle, RepairOptions } from '../../../diagnosis/repair-options.js';
import { suggest, type CarriedOptions } from '../suggest.js';
import { describeManifestDoubt } from './manifest-findings.js';
import { describeTextDoubt } from './text-findings.js';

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
    case 'snapshot-damaged':
      return 'the snapshot has more than one wrong byte to put back, and a snapshot is never cut';
    case 'cut-leaves-nothing':
      return 'the damage is at the very start, so a cut would leave nothing';
    case 'nothing-trusted':
      return 'no key or command in it can be trusted';
  }
}

/** A command that repairs the input. What came out of an archive can only be written elsewhere. */
export function repairCommand(
  { kind, input }: Diagnosis,
  flag: '--fix' | '--salvage',
  given: CarriedOptions,
): string {
  const output = input.layout ? 'repaired' : kind === 'log' ? 'repaired.aof' : 'repaired.rdb';
  const elsewhere = input.folder.onDisk ? [] : ['--output', output];
  return suggest(kind === 'log' ? 'check-aof' : 'check-rdb', input.operand, given, flag, ...elsewhere);
}

/** For a damaged input: the repair that keeps the most, if there is one. */
export function repairCommands(
  diagnosis: Diagnosis,
  repairs: RepairOptions,
  given: CarriedOptions,
): string[] {
  const { noFix, noSalvage, isHarmless, fixKeeps, salvageKeeps } = repairs;
  const isWorthSalvage = !noSalvage && !isHarmless && (noFix !== undefined || salvageKeeps > fixKeeps);
  if (isWorthSalvage) return [repairCommand(diagnosis, '--salvage', given)];
  return noFix ? [] : [repairCommand(diagnosis, '--fix', given)];
}
