import type { Overlap } from '../../compare/comparison.js';
import type { ChangeCounts } from '../../compare/match.js';
import type { Losses } from '../../dataset/losses.js';
import { filtersByName } from '../../dataset/selection.js';
import { aboutKey, Exit, Failure, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import type { Target } from '../../model/target.js';
import { formatCount, plural, quoted, shellWord } from '../../model/text.js';
import { pipeWarnings, replayFindings } from '../shared/dataset/findings.js';
import { lossAdvice, lossRefusal, lossWarnings, undecodedWarnings } from '../shared/dataset/losses.js';
import type { DiffOptions } from './options.js';
import type { DiffOutcome, DiffResult } from './result.js';
import { diffSections } from './sections.js';

export const patchRefusal = (losses: Losses, target: Target, able: Target): Failure =>
  lossRefusal(losses, `a patch for ${target.name}`, lossAdvice(target, able));

export const patchOfMappedKeys = (): Failure =>
  new Failure('usage', '--map-db moves keys of a, so a patch would look for them in the wrong database.', {
    advice: 'Leave out --patch, or map only databases that a does not use.',
  });

function overlapFinding(overlap: Overlap): Finding {
  const { file } = overlap;
  if (overlap.kind === 'library')
    return finding('shard-overlap', `Library ${overlap.name} in ${file} differs from an earlier shard's.`, {
      file,
    });
  const message = `Key ${quoted(overlap.name)} is in both ${overlap.earlierFile} and ${file}. The first shard's is compared.`;
  return finding('shard-overlap', message, { file, ...aboutKey(overlap.db, overlap.name) });
}

function moduleDataWarnings(names: string[]): Finding[] {
  if (names.length === 0) return [];
  const message = `The data that ${plural(names.length, 'module')} (${names.join(', ')}) saved beside the keys is not the same bytes. Only a module can tell whether it means the same.`;
  return [finding('not-compared', message)];
}

function opaqueWarning({ module, keys }: DiffOutcome['changedOpaqueKeys'][number]): Finding {
  const message = `${plural(keys, 'changed key holds a value', 'changed keys hold values')} of module ${module}, which kvtool compares as stored. The stored bytes can differ while the data does not.`;
  return finding('module-compared-as-bytes', message, {
    advice: "To be sure, load both sides and compare with the module's own commands.",
  });
}

function findingsOf({
  overlaps,
  differingModuleData,
  changedOpaqueKeys,
  sides,
  patch,
  mergeWarnings,
}: DiffOutcome): Finding[] {
  return [
    ...overlaps.map(overlapFinding),
    ...mergeWarnings,
    ...moduleDataWarnings(differingModuleData),
    ...changedOpaqueKeys.map(opaqueWarning),
    ...sides.flatMap(({ replays, uncompared, undecoded }) => [
      ...undecodedWarnings(undecoded),
      ...replays.flatMap(replayFindings),
      ...lossWarnings(uncompared, 'not-compared', 'Not compared'),
    ]),
    ...(patch ? lossWarnings(patch.losses) : []),
    ...(patch?.summary ? pipeWarnings(patch.summary) : []),
  ];
}

const differing = ({ added, removed, changed }: ChangeCounts): number => added + removed + changed;

function keysInWords(counts: ChangeCounts, isFiltered: boolean): string {
  const [added, removed, changed] = [counts.added, counts.removed, counts.changed].map(formatCount);
  if (differing(counts) > 0)
    return `${isFiltered ? 'Among the keys selected, from' : 'From'} a to b: ${added} added, ${removed} removed, ${changed} changed, and ${plural(counts.same, 'key')} the same.`;
  return counts.same > 0
    ? `Both sides hold the same ${plural(counts.same, isFiltered ? 'selected key' : 'key')}.`
    : `Neither side has any key${isFiltered ? ' that the filters select' : ''}.`;
}

function verdictOf(
  { counts, functions, overlaps, patch }: DiffResult,
  findings: Finding[],
  options: DiffOptions,
): string {
  const sentences = [keysInWords(counts, filtersByName(options) || Boolean(options.types?.length))];
  if (options.ignoreTtl) sentences.push('Expiries were not compared.');
  if (options.dropExpired) sentences.push('What has expired was left out.');
  if (options.dropModules?.length || findings.some(({ code }) => code === 'not-compared'))
    sentences.push('Some data was not compared.');
  if (differing(functions) > 0)
    sentences.push(
      `${plural(differing(functions), 'function library differs', 'function libraries differ')}.`,
    );
  if (overlaps > 0) sentences.push(`Shards of one side overlap in ${plural(overlaps, 'place')}.`);
  if (patch?.tooNewFor)
    sentences.push(
      `The patch needs ${patch.target}: part of it would fail on ${patch.tooNewFor}, which wrote a, and could lose keys there.`,
    );
  return sentences.join(' ');
}

export function presentDiff(outcome: DiffOutcome, options: DiffOptions): Report<DiffResult> {
  const { result } = outcome;
  const { counts, functions, overlaps, patch } = result;
  const findings = findingsOf(outcome);
  const isSame = differing(counts) + differing(functions) + overlaps === 0;
  return {
    command: 'diff',
    status: isSame ? 'identical' : 'different',
    exitCode: isSame ? Exit.ok : Exit.no,
    verdict: verdictOf(result, findings, options),
    findings,
    result,
    sections: diffSections(result),
    next: patch?.commands && !patch.tooNewFor ? [`redis-cli --pipe < ${shellWord(patch.path)}`] : [],
  };
}
