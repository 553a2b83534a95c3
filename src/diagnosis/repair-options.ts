import { parsePartName } from '../aof/layout.js';
import type { DamagedLogRange } from '../aof/salvage/damage.js';
import { isKnownVersion } from '../rdb/format.js';
import type { Diagnosis } from './diagnose.js';
import type { PartDiagnosis } from './part.js';
import { keyCount } from '../operations/check/summary.js';

/** What each kind of repair could do for an input. */
export interface RepairOptions {
  isDamaged: boolean;
  /** Why `--fix` cannot help. */
  noFix: string | undefined;
  /** Why `--salvage` cannot. */
  noSalvage: string | undefined;
  /** The first hole, where `--fix` cuts. */
  cut: { part: number; hole: DamagedLogRange } | null;
  /** Whole commands that each repair keeps. */
  fixKeeps: number;
  salvageKeeps: number;
  /** `--fix` loses no committed command or key. */
  isHarmless: boolean;
  /** It ends early where no crash explains that, so an unknown amount is already gone. */
  isCutShort: boolean;
}

const sumOver = (parts: PartDiagnosis[], count: (part: PartDiagnosis) => number): number =>
  parts.reduce((sum, part) => sum + count(part), 0);

const isDamagedPart = ({ isForeign, textDamage, snapshot, log }: PartDiagnosis): boolean =>
  isForeign ||
  textDamage.length > 0 ||
  snapshot?.state === 'damaged' ||
  snapshot?.state === 'one-byte' ||
  Boolean(log?.rangeCount);

function whyNoFix({ manifest, parts }: Diagnosis, cut: RepairOptions['cut']): string | undefined {
  if (manifest?.doubt) return `the manifest cannot be rebuilt for sure: ${manifest.doubt}`;
  if (manifest?.missing.length)
    return `${manifest.missing[0].name} is missing, and the other parts do not hold its data`;
  for (const { name, isForeign, textDamage, snapshot } of parts.slice(0, cut ? cut.part + 1 : undefined)) {
    const doubt = textDamage.find((damage) => damage.doubt)?.doubt;
    if (isForeign) return `${name} is not an RDB or AOF file`;
    if (doubt) return `${name} cannot be restored exactly: ${doubt}`;
    if (snapshot?.state === 'damaged')
      return 'the snapshot has more than one wrong byte to put back, and a snapshot is never cut';
  }
  const leavesNothing =
    cut?.part === 0 &&
    cut.hole.start === 0 &&
    (cut.hole.kind === 'zero-fill' ? cut.hole.faultOffset === 0 : !cut.hole.isCrashTail);
  return leavesNothing ? 'the damage is at the very start, so a cut would leave nothing' : undefined;
}

function whyNoSalvage({ parts, manifest }: Diagnosis, commands: number): string | undefined {
  for (const { name, isForeign, snapshot } of parts) {
    if (isForeign && !manifest) return `${name} is not an RDB or AOF file`;
    if (snapshot?.state !== 'damaged') continue;
    if (snapshot.scan?.fault?.kind === 'unknown' && !isKnownVersion(snapshot.version)) {
      return `${name} is in a newer format, whose sound keys kvtool cannot tell from damage`;
    }
  }
  const keys = sumOver(
    parts,
    ({ snapshot }) => keyCount(snapshot) + Number(snapshot?.state === 'unsupported'),
  );
  return keys + commands === 0 ? 'no key or command in it can be trusted' : undefined;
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

export function repairOptionsOf(diagnosis: Diagnosis): RepairOptions {
  const { parts, manifest, tally } = diagnosis;
  const part = parts.findIndex(({ log }) => log?.ranges.length);
  const hole = parts[part]?.log?.ranges[0];
  const cut = hole ? { part, hole } : null;
  const salvageKeeps = tally.commands - sumOver(parts, ({ log }) => log?.commandsInRanges ?? 0);
  const noFix = whyNoFix(diagnosis, cut);
  const isPresumed =
    Boolean(manifest?.isPresumed) ||
    parts.some(({ textDamage }) => textDamage.some((damage) => damage.isPresumed));
  const isHarmless =
    !noFix && !isPresumed && (!hole || (hole.isCrashTail && wasBeingWritten(diagnosis, part)));
  return {
    isDamaged:
      parts.some(isDamagedPart) ||
      (manifest !== null && (manifest.state !== 'sound' || manifest.missing.length > 0)),
    noFix,
    noSalvage: isHarmless ? undefined : whyNoSalvage(diagnosis, salvageKeeps),
    cut,
    fixKeeps: hole
      ? sumOver(parts.slice(0, part), (earlier) => earlier.tally.commands) + hole.commandsBefore
      : tally.commands,
    salvageKeeps,
    isHarmless,
    isCutShort: hole !== undefined && hole.isCrashTail && !wasBeingWritten(diagnosis, part),
  };
}
