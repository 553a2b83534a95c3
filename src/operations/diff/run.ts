import { randomFillSync } from 'node:crypto';
import { guardOutput } from '../../io/publish.js';
import { Writer } from '../../io/writer.js';
import { VALUE_TYPES } from '../../model/dataset.js';
import { Exit, Failure, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { parseTarget } from '../../model/target.js';
import { formatCount, plural, shellWord } from '../../model/text.js';
import { selectionOf, stopInWords, type StopOptions } from '../../dataset/dataset.js';
import { takesFunctions, type Selection } from '../../dataset/selection.js';
import { withWholeInput, type Input, type InputOptions } from '../../input/input.js';
import { Comparison, type FunctionDifference, type KeyDifference } from '../../compare/comparison.js';
import type { Change } from '../../compare/details.js';
import { isValueType, type DigestRules } from '../../compare/digests.js';
import type { Counts } from '../../compare/match.js';
import type { PatchResult } from '../../compare/patch.js';
import { PrefixTally, type PrefixCounts } from '../../compare/prefixes.js';
import { diffSections } from './present.js';
import { Side, digestBoth } from '../../compare/side.js';
import { CHANGES, type DiffOptions } from './options.js';

const DEFAULT_LIMIT = 20;
const DEFAULT_DETAILS = { listed: 10, streamed: 1000 };
const PREFIX_ROWS = 15;

export type Difference = KeyDifference | FunctionDifference;

export interface DiffResult {
  /** `upTo` says where a log was stopped, if it was. */
  a: { inputs: string[]; upTo: string | null; keys: number };
  b: DiffResult['a'];
  /** Of keys, going from a to b. */
  counts: Counts;
  functions: Counts;
  /** Keys, and differing libraries, that one side has in more than one shard. */
  overlaps: number;
  prefixes: PrefixCounts[];
  differences: Difference[];
  /** The keys of the kinds asked for that the limit left out. */
  unlisted: number;
  patch: PatchResult | null;
}

function withInputs<T>(
  paths: string[],
  options: InputOptions,
  use: (inputs: Input[]) => Promise<T>,
): Promise<T> {
  const open = (inputs: Input[]): Promise<T> =>
    inputs.length === paths.length
      ? use(inputs)
      : withWholeInput(paths[inputs.length], options, (input) => open([...inputs, input]));
  return open([]);
}

function checkUsage(pathsA: string[], pathsB: string[], options: DiffOptions): void {
  const refuse = (isWrong: boolean, message: string): void => {
    if (isWrong) throw new Failure('usage', message);
  };
  refuse(pathsA.length === 0 || pathsB.length === 0, 'Each side needs a path.');
  refuse(
    [...pathsA, ...pathsB].filter((path) => path === '-').length > 1,
    'Standard input can be read only once.',
  );
  refuse(
    options.ignoreTtl === true && options.ttlTolerance !== undefined,
    'Ignore expiries or give a tolerance, not both.',
  );
  refuse(options.patch === undefined && options.target !== undefined, '--target needs --patch.');
  refuse(options.patch === '-', 'A patch goes to a file, so that it is whole before any of it is applied.');
}

function sidesOf(inputs: Input[][], options: DiffOptions): [Side, Side] {
  const asked = selectionOf(options, options.dropExpired ?? false);
  // Types are filtered when keys are matched, so that a key which changed its type is not taken for a lost one.
  const selection: Selection = {
    ...asked,
    types: [...VALUE_TYPES, ...(takesFunctions(asked) ? ['function' as const] : [])],
  };
  const seesEveryKey =
    !(asked.keys ?? asked.excludeKeys ?? asked.dbs) && !options.dropExpired && !options.dropModules?.length;
  const hasLog = (side: Input[]): boolean => side.some(({ kind }) => kind === 'log');
  const [a, b] = [options.a, options.b].map((own, index) => {
    const shared = hasLog(inputs[index]) || !inputs.some(hasLog) ? options : {};
    const { until, untilOffset }: StopOptions =
      (own?.until ?? own?.untilOffset) === undefined ? shared : { ...own };
    return new Side(inputs[index], { ...options, until, untilOffset }, selection, seesEveryKey);
  });
  return [a, b];
}

/** Shares the limit out evenly, so that many keys of one kind do not hide the others. */
function quotasOf(counts: Counts, changes: Change[], limit: number): Record<Change, number> {
  const quotas = { added: 0, removed: 0, changed: 0 };
  let left = limit;
  [...changes]
    .sort((first, second) => counts[first] - counts[second])
    .forEach((change, index) => {
      quotas[change] = Math.min(counts[change], Math.ceil(left / (changes.length - index)));
      left -= quotas[change];
    });
  return quotas;
}

function jsonLine(difference: Difference): string {
  const json = JSON.stringify(difference, (_, value: unknown) =>
    typeof value === 'bigint' ? String(value) : value,
  );
  return `${json.replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`)}\n`;
}

function listDifferences(
  comparison: Comparison,
  changes: Change[],
  { write, limit, maxDetails }: DiffOptions,
): Pick<DiffResult, 'prefixes' | 'differences' | 'unlisted'> {
  const { counts } = comparison;
  const differences: Difference[] = [];
  const out = write && new Writer(write);
  const visit = (difference: Difference): void =>
    out ? out.text(jsonLine(difference)) : void differences.push(difference);
  const quotas = quotasOf(counts, changes, limit ?? (out ? Infinity : DEFAULT_LIMIT));
  const prefixes = new PrefixTally();
  comparison.functionDifferences.filter(({ change }) => changes.includes(change)).forEach(visit);
  comparison.describe(quotas, maxDetails ?? DEFAULT_DETAILS[out ? 'streamed' : 'listed'], prefixes, visit);
  out?.flush();
  differences.sort((first, second) => CHANGES.indexOf(first.change) - CHANGES.indexOf(second.change));
  const unlisted = changes.reduce((sum, change) => sum + counts[change] - quotas[change], 0);
  return { prefixes: prefixes.largest(PREFIX_ROWS), differences, unlisted };
}

function functionCounts({ functionDifferences, libraries }: Comparison): Counts {
  const count = (kind: Change): number => functionDifferences.filter(({ change }) => change === kind).length;
  const [added, removed, changed] = [count('added'), count('removed'), count('changed')];
  return { added, removed, changed, same: libraries[0].size - removed - changed };
}

const differing = ({ added, removed, changed }: Counts): number => added + removed + changed;

function verdictOf(
  { counts, functions, overlaps, patch }: DiffResult,
  findings: Finding[],
  options: DiffOptions,
): string {
  const { keys, excludeKeys, dbs, types } = options;
  const isFiltered = [keys, excludeKeys, dbs, types].some((filter) => filter?.length);
  const [added, removed, changed] = [counts.added, counts.removed, counts.changed].map(formatCount);
  const scope = isFiltered ? 'Among the keys selected, from' : 'From';
  const sentences = [
    differing(counts) > 0
      ? `${scope} a to b: ${added} added, ${removed} removed, ${changed} changed, and ${plural(counts.same, 'key')} the same.`
      : counts.same > 0
        ? `Both sides hold the same ${plural(counts.same, isFiltered ? 'selected key' : 'key')}.`
        : `Neither side has any key${isFiltered ? ' that the filters select' : ''}.`,
  ];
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

export async function runDiff(
  a: string | string[],
  b: string | string[],
  options: DiffOptions = {},
): Promise<Report<DiffResult>> {
  const [pathsA, pathsB] = [[a].flat(), [b].flat()];
  const { patch: path, force, allowLoss, progress, types } = options;
  checkUsage(pathsA, pathsB, options);
  const target = options.target === undefined ? undefined : parseTarget(options.target);
  const changes = CHANGES.filter((change) => !options.only?.length || options.only.includes(change));
  const rules: DigestRules = {
    seed: randomFillSync(new Int32Array(4)),
    tolerance: options.ignoreTtl ? Infinity : (options.ttlTolerance ?? 0),
    types: types?.length ? types.filter(isValueType) : undefined,
  };
  return withInputs([...pathsA, ...pathsB], options, async (inputs) => {
    if (path !== undefined) guardOutput(path, { force, inputs: inputs.flatMap(({ files }) => files) });
    const sides = sidesOf([inputs.slice(0, pathsA.length), inputs.slice(pathsA.length)], options);
    const surveys = await digestBoth(...sides, rules);
    const comparison = new Comparison(sides, surveys, rules.tolerance);
    const { counts, overlaps } = comparison;
    const patch =
      path === undefined
        ? null
        : await (
            await import('../../compare/patch.js')
          ).writePatch(comparison, { path, changes, target, allowLoss, force, progress });
    const about = (side: Side, alone: number): DiffResult['a'] => ({
      inputs: side.inputs.map((input) => input.path),
      upTo: stopInWords(side.options),
      keys: alone + counts.changed + counts.same,
    });
    const result: DiffResult = {
      a: about(sides[0], counts.removed),
      b: about(sides[1], counts.added),
      counts,
      functions: functionCounts(comparison),
      overlaps,
      ...listDifferences(comparison, changes, options),
      patch: patch?.result ?? null,
    };
    const findings = [comparison, ...surveys, patch].flatMap((each) => each?.findings ?? []);
    const isSame = differing(counts) + differing(result.functions) + overlaps === 0;
    return {
      command: 'diff',
      status: isSame ? 'identical' : 'different',
      exitCode: isSame ? Exit.ok : Exit.no,
      verdict: verdictOf(result, findings, options),
      findings,
      result,
      sections: diffSections(result),
      next:
        patch?.result.commands && !patch.result.tooNewFor
          ? [`redis-cli --pipe < ${shellWord(patch.result.path)}`]
          : [],
    };
  });
}
