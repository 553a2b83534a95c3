import type { Cure } from '../../../diagnosis/obstacles.js';
import type { RepairStep } from '../../../diagnosis/repair/plan.js';
import { formatSize, plural } from '../../../model/text.js';
import { hexByte } from '../../shared/findings/snapshot-findings.js';
import { TEXT_DAMAGE_IN_WORDS } from '../../shared/findings/text-findings.js';

function describeCure(cure: Cure, name: string, count: number): string {
  switch (cure) {
    case 'mend-stream':
      return `Drop the emptied nodes of ${plural(count, 'stream')} in ${name}, and count the entries again.`;
    case 'drop-slot-import':
      return `Take the ${count === 1 ? 'record' : 'records'} of ${plural(count, 'unfinished slot import')} out of ${name}. The keys that had arrived stay.`;
    case 'drop-cas':
      return `Take the option CAS, which changes no data, out of ${plural(count, 'VADD command')} in ${name}.`;
    case 'restore-payload-byte':
      return `Put back the one wrong byte, which its checksum shows, in ${plural(count, 'payload')} in ${name}.`;
  }
}

export function describeStep(step: RepairStep): string {
  const { name } = step;
  switch (step.kind) {
    case 'restore-text':
      if (step.damage === 'joined-logs') return `Turn the second snapshot in ${name} into commands.`;
      return `Restore ${name}, which ${TEXT_DAMAGE_IN_WORDS[step.damage]}.`;
    case 'restore-byte':
      return `Change the byte at offset ${step.offset} of ${name} from ${hexByte(step.found)} back to ${hexByte(step.original)}.`;
    case 'restore-line-ends':
      return `Put back ${plural(step.bytes, 'wrong byte')} in the line ends of ${name}.`;
    case 'complete-command':
      return `Add the line end that the last command of ${name}, at offset ${step.offset}, lacks.`;
    case 'cure':
      return describeCure(step.cure, name, step.count);
    case 'write-manifest':
      return `Write ${name} anew, naming ${step.parts.join(', ')}.`;
    case 'skip-missing-part':
      return `Go on without ${name}, which is missing.`;
    case 'drop-part':
      return `Drop ${name} (${formatSize(step.size)}) from the folder and the manifest.`;
    case 'cut':
      return `Cut ${name} from ${step.size} to ${step.offset} bytes, dropping ${formatSize(step.size - step.offset)}.`;
    case 'rewrite-snapshot': {
      const dropping = step.lostBytes > 0 ? `, dropping ${formatSize(step.lostBytes)}` : '';
      return `Write the snapshot in ${name} anew with ${plural(step.keys, 'key')} and a new checksum${dropping}.`;
    }
    case 'drop-ranges':
      return `Take ${plural(step.ranges, 'damaged range')} (${formatSize(step.lostBytes)}) out of ${name}, and keep the commands around.`;
  }
}
