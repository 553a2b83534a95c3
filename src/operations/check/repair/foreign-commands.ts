import type { ForeignSign, ForeignStretch } from '../../../aof/salvage/foreign/stretches.js';
import { suspectKeysIn } from '../../../aof/salvage/foreign/suspects.js';
import type { PartDiagnosis } from '../../../diagnosis/part.js';
import { finding, type Finding } from '../../../model/finding.js';
import { plural, quoted, toJsonBytes } from '../../../model/text.js';
import { MOST_LISTED } from '../../../rdb/check/scan.js';

const SIGN_IN_WORDS: Record<ForeignSign, string> = {
  'time-runs-backwards': 'its times are earlier than those before it',
  'unlike-keys': 'its commands or keys are unlike those around it',
  'lone-seam': 'its other end may have joined the log with no break',
};

function stretchWarning(file: string, stretch: ForeignStretch): Finding {
  const { start, end, commands, flushes, signs, isCertain } = stretch;
  const what = `A stretch of ${plural(commands, 'command')}`;
  const why = ['it breaks into the log on a sector boundary', ...signs.map((sign) => SIGN_IN_WORDS[sign])];
  const flush = (word: string): string =>
    flushes.length > 0 ? `, ${word} the ${plural(flushes.length, 'flush', 'flushes')} in it` : '';
  const message = isCertain
    ? `${what} comes from an earlier log: ${why.join('; ')}. It is left out${flush('with')}. The commands that stood in its place are lost.`
    : `${what} may come from an earlier log: ${why.join('; ')}. That is no proof, so it is kept${flush('without')}, and its keys are named as suspect.`;
  return finding('salvage-foreign-data', message, { file, offset: start, length: end - start });
}

function keyWarnings({ source, foreignStretches, log }: PartDiagnosis): Finding[] {
  const found = new Map<string, Finding>();
  for (const { db, key, offset } of suspectKeysIn(source, foreignStretches, log?.ranges ?? [])) {
    if (found.size === MOST_LISTED) break;
    const message = `Key ${quoted(key)} is written by a command that may come from an earlier log.`;
    const details = { file: source.name, offset, db, key: toJsonBytes(key) };
    found.set(`${db} ${key.toString('latin1')}`, finding('salvage-unverified', message, details));
  }
  return [...found.values()];
}

/** What a salvage does with the commands that seem to come from an earlier log. */
export const foreignCommandWarnings = (part: PartDiagnosis): Finding[] => [
  ...part.foreignStretches.slice(0, MOST_LISTED).map((stretch) => stretchWarning(part.source.name, stretch)),
  ...keyWarnings(part),
];
