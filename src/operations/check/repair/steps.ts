import type { RepairStep } from '../../../diagnosis/repair/plan.js';
import { formatSize, plural } from '../../../model/text.js';
import { hexByte } from '../../shared/findings/snapshot-findings.js';
import { TEXT_DAMAGE_IN_WORDS } from '../../shared/findings/text-findings.js';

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
