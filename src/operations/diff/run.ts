import { randomFillSync } from 'node:crypto';
import { A, Comparison, type Difference } from '../../compare/comparison.js';
import { CHANGES, type Change } from '../../compare/details.js';
import { isValueType, type DigestRules } from '../../compare/digests.js';
import { listDifferences } from '../../compare/listing.js';
import type { WrittenPatch } from '../../compare/patch.js';
import { digestBoth, Side } from '../../compare/side.js';
import { protectedFiles, withInputs } from '../../dataset/inputs.js';
import type { LossJudge } from '../../dataset/losses.js';
import type { StopOptions } from '../../dataset/options.js';
import { selectionOf, takesFunctions, type Selection } from '../../dataset/selection.js';
import type { Input } from '../../input/input.js';
import { outputAccess } from '../../io/access.js';
import { guardOutput, publish } from '../../io/publish.js';
import { Writer } from '../../io/writer.js';
import { VALUE_TYPES } from '../../model/dataset.js';
import { parseTarget, type Target } from '../../model/target.js';
import { jsonLine } from '../../model/text.js';
import { stopInWords } from '../shared/dataset/findings.js';
import { judgeConflicts } from '../shared/dataset/open.js';
import type { DiffOptions } from './options.js';
import { patchOfMappedKeys, patchRefusal } from './present.js';
import type { DiffOutcome, DiffResult, DiffSide, PatchResult } from './result.js';

const DEFAULT_LIMITS = { listed: { keys: 20, details: 10 }, streamed: { keys: Infinity, details: 1000 } };

const changesOf = ({ only }: DiffOptions): Change[] =>
  CHANGES.filter((change) => !only?.length || only.includes(change));

function sidesOf(inputs: Input[][], options: DiffOptions): [Side, Side] {
  const asked = selectionOf(options, options.dropExpired ?? false);
  // Types are filtered when keys are matched, so that a key which changed its type is not taken for a lost one.
  const selection: Selection = {
    ...asked,
    types: [...VALUE_TYPES, ...(takesFunctions(asked) ? ['function' as const] : [])],
  };
  const hasLog = (side: Input[]): boolean => side.some(({ kind }) => kind === 'log');
  const [a, b] = [options.a, options.b].map((own, index) => {
    const shared = hasLog(inputs[index]) || !inputs.some(hasLog) ? options : {};
    const { until, untilOffset }: StopOptions =
      (own?.until ?? own?.untilOffset) === undefined ? shared : { ...own };
    return new Side(inputs[index], { ...options, until, untilOffset }, selection);
  });
  return [a, b];
}

const digestRules = ({ ignoreTtl, ttlTolerance = 0, types }: DiffOptions): DigestRules => ({
  seed: randomFillSync(new Int32Array(4)),
  tolerance: ignoreTtl ? Infinity : ttlTolerance,
  types: types?.length ? types.filter(isValueType) : undefined,
});

function listOrStream(
  comparison: Comparison,
  options: DiffOptions,
): Pick<DiffResult, 'prefixes' | 'differences' | 'unlisted'> {
  const out = options.write && new Writer(options.write);
  const defaults = DEFAULT_LIMITS[out ? 'streamed' : 'listed'];
  const { limit: keys = defaults.keys, maxDetails: details = defaults.details } = options;
  const differences: Difference[] = [];
  const { prefixes, unlisted } = listDifferences(
    comparison,
    { changes: changesOf(options), keys, details },
    (difference) => (out ? out.text(jsonLine(difference)) : differences.push(difference)),
  );
  out?.flush();
  differences.sort((first, second) => CHANGES.indexOf(first.change) - CHANGES.indexOf(second.change));
  return { prefixes, differences, unlisted };
}

async function publishPatch(
  comparison: Comparison,
  path: string,
  asked: Target | undefined,
  options: DiffOptions,
): Promise<{ result: PatchResult; written: WrittenPatch }> {
  if (comparison.digests[A].mappedKeys > 0) throw patchOfMappedKeys();
  const { ablePatchTarget, writePatch } = await import('../../compare/patch.js');
  const changes = changesOf(options);
  // The patch is for the server that holds a.
  const { writer } = comparison.sides[A].dataset.replays[0];
  const target = asked ?? ablePatchTarget(comparison, changes, writer);
  const judgeLosses: LossJudge = (losses) => {
    if (losses.seriousCount === 0 || options.allowLoss) return;
    throw patchRefusal(losses, target, ablePatchTarget(comparison, changes, target));
  };
  const inputs = comparison.sides.flatMap((side) => side.inputs);
  const settings = { target, access: outputAccess(inputs), judgeLosses, progress: options.progress };
  const written = await publish(path, { force: options.force, inputs: protectedFiles(inputs) }, (temporary) =>
    writePatch(comparison, changes, { path: temporary, name: path }, settings),
  );
  const keys = { added: 0, removed: 0, changed: 0 };
  for (const change of changes) keys[change] = comparison.counts[change];
  const tooNewFor = !asked && writer && writer !== target ? writer.name : null;
  const { commands, bytes } = written;
  return { result: { path, target: target.name, tooNewFor, keys, commands, bytes }, written };
}

export async function runDiff(
  pathsA: string[],
  pathsB: string[],
  options: DiffOptions,
): Promise<DiffOutcome> {
  const { patch: patchPath, force } = options;
  const target = options.target === undefined ? undefined : parseTarget(options.target);
  const rules = digestRules(options);
  return withInputs([...pathsA, ...pathsB], options, async (inputs) => {
    if (patchPath !== undefined) guardOutput(patchPath, { force, inputs: protectedFiles(inputs) });
    const sides = sidesOf([inputs.slice(0, pathsA.length), inputs.slice(pathsA.length)], options);
    const mergeWarnings = sides.flatMap((side) =>
      side.rule ? judgeConflicts(side.dataset, side.inputs) : [],
    );
    const comparison = new Comparison(sides, await digestBoth(...sides, rules), rules.tolerance);
    const patch = patchPath === undefined ? null : await publishPatch(comparison, patchPath, target, options);
    const { counts } = comparison;
    const about = (side: Side, alone: number): DiffSide => ({
      inputs: side.inputs.map(({ path }) => path),
      upTo: stopInWords(side.options),
      keys: alone + counts.changed + counts.same,
    });
    return {
      result: {
        a: about(sides[0], counts.removed),
        b: about(sides[1], counts.added),
        counts,
        functions: comparison.functionCounts,
        overlaps: comparison.overlaps,
        ...listOrStream(comparison, options),
        patch: patch?.result ?? null,
      },
      overlaps: comparison.listedOverlaps,
      differingModuleData: comparison.differingModuleData,
      sides: comparison.digests,
      changedOpaqueKeys: comparison.changedOpaqueKeys,
      patch: patch?.written ?? null,
      mergeWarnings,
    };
  });
}
