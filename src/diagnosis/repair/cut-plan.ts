import { resolveCut, type CutRequest } from '../../aof/cut.js';
import { walkLog } from '../../aof/decode/walk.js';
import { sliceOf, type Source } from '../../io/source.js';
import type { LogPosition } from '../../model/command.js';
import { cutLog } from './cut-log.js';
import type { Diagnosis } from '../diagnose.js';
import type { RepairOptions } from '../repair-options.js';
import { restoredSource } from '../part.js';
import type { Input } from '../../input/input.js';
import { changeOfPart, exactSteps, manifestPlan } from './changes.js';
import type { RepairPlan } from './plan.js';

/** The input as its exact repairs would leave it. */
export function restoredInput({ input, parts, manifest }: Diagnosis): Input {
  return {
    ...input,
    parts: parts.map((part) => ({ ...restoredSource(part), modifiedAt: null })),
    partNames: parts.map(({ name }) => name),
    layout: input.layout &&
      manifest && {
        ...input.layout,
        entries: manifest.entries,
        manifest: input.layout.manifest ?? NO_MANIFEST,
      },
  };
}

const NO_MANIFEST = { name: '', size: 0, read: () => 0, modifiedAt: null };

const partsUpTo = (parts: Source[], { part, offset }: LogPosition): Source[] => [
  ...parts.slice(0, part),
  sliceOf(parts[part], 0, offset),
];

/** Where a request to truncate ends the log, unless damage ends it sooner, and how many commands stay. */
function requestedEnd(
  parts: Source[],
  damage: LogPosition | undefined,
  request: CutRequest,
): { end: LogPosition; commands: number } {
  const end = resolveCut(damage ? partsUpTo(parts, damage) : parts, request);
  let commands = 0;
  walkLog(partsUpTo(parts, end), { abridge: true, allowUnknown: true }, () => void commands++);
  return { end, commands };
}

/** The exact repairs, and a cut at the first damage or where `request` says, whichever comes first. */
export function planCut(
  diagnosis: Diagnosis,
  { cut, fixKeeps, isHarmless }: RepairOptions,
  request?: CutRequest,
): RepairPlan {
  const input = restoredInput(diagnosis);
  const damage = cut ? { part: cut.part, offset: cut.range.start } : undefined;
  const { end, commands } = request
    ? requestedEnd(input.parts, damage, request)
    : { end: damage, commands: fixKeeps };
  const cutting = end ? cutLog(input, end) : { changes: [], lostBytes: 0 };
  const plan: RepairPlan = {
    changes: [],
    steps: [],
    lostBytes: cutting.lostBytes,
    commands,
    isHarmless: isHarmless && commands === fixKeeps,
  };
  const dropped = new Set<string>();
  diagnosis.parts.forEach((part, index) => {
    const { name, source } = part;
    const change = cutting.changes.find((each) => each.name === name);
    if (change?.kind === 'remove') {
      dropped.add(name);
      plan.changes.push(change);
      plan.steps.push({ kind: 'drop-part', name, size: source.size });
      return;
    }
    const edits = change?.kind === 'edit' ? change.edits : [];
    plan.changes.push(...changeOfPart(part, edits));
    if (!end || index <= end.part) plan.steps.push(...exactSteps(part, edits));
    for (const { offset } of edits) plan.steps.push({ kind: 'cut', name, size: source.size, offset });
  });
  if (diagnosis.manifest && diagnosis.manifest.state !== 'sound') {
    const { changes, steps } = manifestPlan(
      diagnosis,
      diagnosis.manifest.entries.filter(({ name }) => !dropped.has(name)),
    );
    return { ...plan, changes: [...changes, ...plan.changes], steps: [...steps, ...plan.steps] };
  }
  return {
    ...plan,
    changes: [...cutting.changes.filter(({ name }) => name === input.layout?.manifestName), ...plan.changes],
  };
}
