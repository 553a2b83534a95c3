import { dirname } from 'node:path';
import { mayHelp, oldPartsInOrder, type Leftover } from '../../dataset/flush/leftovers.js';
import { Exit, finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatSize, formatTime, plural, shellWord } from '../../model/text.js';
import { suggest } from '../shared/suggest.js';
import type { UndoOptions } from './options.js';
import type { ScannedLog, UndoResult } from './result.js';

const RESCUED = 'rescued.aof';
const MOST_SUGGESTED = 5;

const KIND_WORDS: Record<Leftover['kind'], string> = {
  'old-part': 'an old part',
  temporary: 'a temporary file',
  snapshot: 'a snapshot',
  log: 'another log',
  archive: 'an archive',
};

function describeLeftover({ kind, bytes, keys, savedAt, commands, flushes, damaged }: Leftover): string {
  const facts = [
    KIND_WORDS[kind],
    kind === 'archive' && formatSize(bytes),
    keys !== null && plural(keys, 'key'),
    savedAt !== null && `saved ${formatTime(1000 * savedAt)}`,
    commands > 0 && plural(commands, 'command'),
    flushes > 0 && plural(flushes, 'flush', 'flushes'),
    damaged && 'damaged',
  ];
  return facts.filter(Boolean).join(', ');
}

/** Commands that look into the leftovers. None changes them. */
function rescueCommands(leftovers: Leftover[], options: UndoOptions): string[] {
  const oldParts = oldPartsInOrder(leftovers);
  const asWord = (file: string): string =>
    shellWord(dirname(file) === '.' || file.startsWith('-') ? `./${file}` : file);
  const joined = [
    `cat ${oldParts.map(asWord).join(' ')} > ${RESCUED}`,
    suggest('undo-flushall', RESCUED, options, '--dry-run'),
  ];
  const others = leftovers.filter((each) => mayHelp(each) && !oldParts.includes(each.file));
  const look = ({ file, flushes }: Leftover): string =>
    flushes > 0 ? suggest('undo-flushall', file, options, '--list') : suggest('verify', file, options);
  return [...(oldParts.length > 0 ? joined : []), ...others.slice(0, MOST_SUGGESTED).map(look)];
}

export function presentNoFlush(
  { input, scan }: ScannedLog,
  leftovers: Leftover[],
  options: UndoOptions,
): Report<UndoResult> {
  const { base, writes } = scan;
  const saved = base?.savedAt ? `, saved at ${formatTime(1000 * base.savedAt)}` : '';
  const helpful = leftovers.some(mayHelp);
  const message = base
    ? `The log begins with a snapshot of ${plural(base.keys, 'key')}${saved}, and holds ${plural(writes, 'write')} since.`
    : `The log holds ${plural(writes, 'write')}.`;
  const advice = helpful
    ? 'The files listed below may still hold the data. Copy them somewhere safe before a server starts here: it deletes old parts.'
    : "No other file here holds data. What is left is a backup, a disk snapshot, or a replica's log that was not rewritten yet.";
  return {
    command: 'undo-flushall',
    status: 'nothing-to-do',
    exitCode: Exit.no,
    verdict:
      'This log holds no FLUSHALL or FLUSHDB. If there was one, the log has been rewritten since, and cannot bring the keys back.',
    findings: [finding('no-flush', message, { file: input.path, advice })],
    result: { input: input.path, flushes: [], leftovers },
    sections: [
      {
        title: 'Other files here',
        head: ['File', 'What it is'],
        rows: leftovers.map((each) => [each.file, describeLeftover(each)]),
      },
    ],
    next: [
      ...rescueCommands(leftovers, options),
      ...(writes > 0 ? [suggest('log', input.operand, options, '--command', 'del,unlink,swapdb')] : []),
    ],
  };
}
