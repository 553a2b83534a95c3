import { parsePartName } from '../aof/layout.js';
import type { DamagedLogRange } from '../aof/salvage/damage.js';
import { trailingZerosStart } from '../io/source.js';
import { isKnownVersion } from '../rdb/format.js';
import type { Diagnosis } from './diagnose.js';
import type { ManifestDoubt } from './manifest.js';
import type { PartDiagnosis } from './part.js';
import { keyCount } from './snapshot.js';
import type { TextDoubt } from './text-damage.js';

/** Why a kind of repair cannot help. */
export type RepairObstacle =
  | { kind: 'manifest-in-doubt'; doubt: ManifestDoubt }
  | { kind: 'text-in-doubt'; name: string; doubt: TextDoubt }
  | { kind: 'part-missing' | 'foreign-file' | 'newer-format'; name: string }
  | { kind: 'exec-may-be-renamed'; command: string }
  | { kind: 'snapshot-damaged' | 'cut-leaves-nothing' | 'nothing-trusted' | 'only-partial-keys' };

/**
 * What each kind of repair could do for an input. A fix makes the exact repairs, and cuts a log at its first
 * damaged range. A salvage makes the exact repairs, and drops only the damaged ranges.
 */
export interface RepairOptions {
  isDamaged: boolean;
  noFix: RepairObstacle | undefined;
  noSalvage: RepairObstacle | undefined;
  /** The first damaged range, where a fix cuts. */
  cut: { part: number; range: DamagedLogRange } | null;
  /** Whole commands that each repair keeps. */
  fixKeeps: number;
  salvageKeeps: number;
  /** A fix loses no committed command or key. */
  isHarmless: boolean;
  /** It ends early where no crash explains that, so an unknown amount is already gone. */
  isCutShort: boolean;
  /** Zeros at the end of the log that may stand for whole commands. No repair loses those: they are gone already. */
  zeroedBytes: number;
}

/** The size of `DEL k`. */
const SHORTEST_WRITE = 20;

const sumOver = (parts: PartDiagnosis[], count: (part: PartDiagnosis) => number): number =>
  parts.reduce((sum, part) => sum + count(part), 0);

const isDamagedPart = ({ isForeign, textDamage, snapshot, log }: PartDiagnosis): boolean =>
  isForeign ||
  textDamage.length > 0 ||
  snapshot?.state === 'damaged' ||
  snapshot?.state === 'one-byte' ||
  Boolean(log?.rangeCount);

function whyNoFix({ manifest, parts }: Diagnosis, cut: RepairOptions['cut']): RepairObstacle | undefined {
  if (manifest?.doubt) return { kind: 'manifest-in-doubt', doubt: manifest.doubt };
  if (manifest?.missing.length) return { kind: 'part-missing', name: manifest.missing[0].name };
  for (const { name, isForeign, textDamage, snapshot } of parts.slice(0, cut ? cut.part + 1 : undefined)) {
    const doubt = textDamage.find((damage) => damage.doubt)?.doubt;
    if (isForeign) return { kind: 'foreign-file', name };
    if (doubt) return { kind: 'text-in-doubt', name, doubt };
    if (snapshot?.state === 'damaged') return { kind: 'snapshot-damaged' };
  }
  const leavesNothing =
    cut?.part === 0 &&
    cut.range.start === 0 &&
    (cut.range.kind === 'zero-fill' ? cut.range.faultOffset === 0 : !cut.range.isCrashTail);
  return leavesNothing ? { kind: 'cut-leaves-nothing' } : undefined;
}

function whyNoSalvage({ parts, manifest }: Diagnosis, commands: number): RepairObstacle | undefined {
  for (const { name, isForeign, snapshot } of parts) {
    if (isForeign && !manifest) return { kind: 'foreign-file', name };
    if (snapshot?.state !== 'damaged') continue;
    if (snapshot.scan?.fault?.kind === 'unknown' && !isKnownVersion(snapshot.version)) {
      return { kind: 'newer-format', name };
    }
  }
  const keys = sumOver(
    parts,
    ({ snapshot }) => keyCount(snapshot) + Number(snapshot?.state === 'unsupported'),
  );
  if (keys + commands > 0) return undefined;
  const hasParts = parts.some(
    ({ snapshot }) => snapshot?.state === 'damaged' && snapshot.salvage.partialKeys.length > 0,
  );
  return { kind: hasParts ? 'only-partial-keys' : 'nothing-trusted' };
}

/** Whether a server was still appending to a part. A base is renamed into place whole, so no crash tears one. */
function wasBeingWritten({ parts, manifest, owner }: Diagnosis, index: number): boolean {
  const { name } = parts[index];
  const type = manifest
    ? manifest.entries.find((entry) => entry.name === name)?.type
    : parsePartName(name)?.type;
  return (
    type !== 'b' && (owner?.isLast ?? true) && parts.slice(index + 1).every(({ file }) => file.size === 0)
  );
}

/** With EXEC renamed, every transaction looks unfinished, and a repair would drop them. */
function renamedExec({ parts, tally, unknownCommands }: Diagnosis): RepairObstacle | undefined {
  const bare = unknownCommands.find(({ words }) => words === 1);
  const dropsTransaction = parts.some(({ log }) => log?.ranges.some(({ inTransaction }) => inTransaction));
  return bare && dropsTransaction && !tally.byName.some(([name]) => name === 'exec')
    ? { kind: 'exec-may-be-renamed', command: bare.name }
    : undefined;
}

function zeroedTail({ source, log }: PartDiagnosis): number {
  const last = log?.ranges.at(-1);
  const zeros =
    last?.end === source.size ? source.size - Math.max(last.start, trailingZerosStart(source)) : 0;
  return zeros < SHORTEST_WRITE ? 0 : zeros;
}

/** Whole commands that a salvage adds to those that the tally counts. It is negative if it drops some. */
function salvageGain({ log, completion }: PartDiagnosis): number {
  return (completion?.commands ?? 0) - (log?.commandsInRanges ?? 0);
}

export function repairOptionsOf(diagnosis: Diagnosis): RepairOptions {
  const { parts, manifest, tally } = diagnosis;
  const part = parts.findIndex(({ log }) => log?.ranges.length);
  const range = parts[part]?.log?.ranges[0];
  const cut = range ? { part, range } : null;
  const salvageKeeps = tally.commands + sumOver(parts, salvageGain);
  const needsName = renamedExec(diagnosis);
  const noFix = needsName ?? whyNoFix(diagnosis, cut);
  const isPresumed =
    Boolean(manifest?.isPresumed) ||
    parts.some(({ textDamage }) => textDamage.some((damage) => damage.isPresumed));
  const isHarmless =
    !noFix && !isPresumed && (!range || (range.isCrashTail && wasBeingWritten(diagnosis, part)));
  return {
    isDamaged:
      parts.some(isDamagedPart) ||
      (manifest !== null && (manifest.state !== 'sound' || manifest.missing.length > 0)),
    noFix,
    noSalvage: isHarmless ? undefined : (needsName ?? whyNoSalvage(diagnosis, salvageKeeps)),
    cut,
    fixKeeps: range
      ? sumOver(parts.slice(0, part), (earlier) => earlier.tally.commands) + range.commandsBefore
      : tally.commands,
    salvageKeeps,
    isHarmless,
    isCutShort: range !== undefined && range.isCrashTail && !wasBeingWritten(diagnosis, part),
    zeroedBytes: sumOver(parts, zeroedTail),
  };
}
