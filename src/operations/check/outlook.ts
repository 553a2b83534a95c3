import { manifestNameFor, parsePartName, readLayout } from '../../aof/layout.js';
import { loadedEntries } from '../../aof/manifest.js';
import type { Hole } from '../../aof/survey.js';
import { isKnownVersion } from '../../rdb/format.js';
import type { Exam } from './exam.js';
import type { PartExam } from './part-exam.js';

/** What each kind of repair could do for an input. */
export interface Outlook {
  isDamaged: boolean;
  /** Why `--fix` cannot help. */
  noFix: string | undefined;
  /** Why `--salvage` cannot. */
  noSalvage: string | undefined;
  /** The first hole, where `--fix` cuts. */
  cut: { part: number; hole: Hole } | null;
  /** Whole commands that each repair keeps. */
  fixKeeps: number;
  salvageKeeps: number;
  /** `--fix` loses no committed command or key. */
  isHarmless: boolean;
}

const sumOver = (parts: PartExam[], count: (part: PartExam) => number): number =>
  parts.reduce((sum, part) => sum + count(part), 0);

const isDamagedPart = ({ isForeign, textDamage, snapshot, log }: PartExam): boolean =>
  isForeign ||
  textDamage.length > 0 ||
  snapshot?.state === 'damaged' ||
  snapshot?.state === 'one-byte' ||
  Boolean(log?.holeCount);

function whyNoFix({ manifest, parts }: Exam, cut: Outlook['cut']): string | undefined {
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

function whyNoSalvage({ parts, manifest }: Exam, commands: number): string | undefined {
  for (const { name, isForeign, textDamage, snapshot } of parts) {
    if (isForeign && !manifest) return `${name} is not an RDB or AOF file`;
    if (snapshot?.state !== 'damaged') continue;
    if (textDamage.some(({ edit }) => edit === null))
      return `no key in ${name} can be trusted after it was saved as text`;
    if (snapshot.scan?.fault?.kind === 'unknown' && !isKnownVersion(snapshot.version)) {
      return `${name} is in a newer format, whose sound keys kvtool cannot tell from damage`;
    }
  }
  const keys = sumOver(parts, ({ snapshot }) =>
    snapshot?.state === 'damaged'
      ? snapshot.salvage.keys
      : (snapshot?.scan.tally.keys ?? 0) + Number(snapshot?.state === 'unsupported'),
  );
  return keys + commands === 0 ? 'no key or command is left in it' : undefined;
}

/** A part that was named directly, although its manifest has later ones. */
function hasLaterSiblings({ input }: Exam): boolean {
  const [name] = input.partNames;
  const prefix = input.layout ? undefined : parsePartName(name)?.prefix;
  if (prefix === undefined) return false;
  const loaded = loadedEntries(readLayout(input.folder, manifestNameFor(prefix)).entries);
  return loaded.slice(0, -1).some((entry) => entry.name === name);
}

export function outlookOf(exam: Exam): Outlook {
  const { parts, manifest, tally } = exam;
  const part = parts.findIndex(({ log }) => log?.holes.length);
  const hole = parts[part]?.log?.holes[0];
  const cut = hole ? { part, hole } : null;
  const salvageKeeps = tally.commands - sumOver(parts, ({ log }) => log?.commandsInHoles ?? 0);
  const noFix = whyNoFix(exam, cut);
  const isLast = parts.slice(part + 1).every(({ file }) => file.size === 0);
  const isHarmless = !noFix && (!hole || (hole.isCrashTail && isLast && !hasLaterSiblings(exam)));
  return {
    isDamaged:
      parts.some(isDamagedPart) ||
      (manifest !== null && (manifest.state !== 'sound' || manifest.missing.length > 0)),
    noFix,
    noSalvage: isHarmless ? undefined : whyNoSalvage(exam, salvageKeeps),
    cut,
    fixKeeps: hole
      ? sumOver(parts.slice(0, part), (earlier) => earlier.tally.commands) + hole.commandsBefore
      : tally.commands,
    salvageKeeps,
    isHarmless,
  };
}
