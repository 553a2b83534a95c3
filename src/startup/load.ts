import { commandName } from '../aof/command-names.js';
import { endingAfterFault } from '../aof/decode/after-fault.js';
import { LogCursor, NO_TRANSACTION } from '../aof/decode/cursor.js';
import type { Diagnosis } from '../diagnosis/diagnose.js';
import type { PartDiagnosis } from '../diagnosis/part.js';
import { edited, replacement } from '../io/edits.js';
import { sliceOf, type Source } from '../io/source.js';
import { hasDirective } from '../model/releases/directives.js';
import { followsRule } from '../model/releases/startup.js';
import { scanSnapshot, snapshotVersion } from '../rdb/check/scan.js';
import { CHECKSUM_SIZE } from '../rdb/format.js';
import type { StartEvents } from './events.js';
import type { Setup } from './setup.js';

// What a server makes of one file. The diagnosis says whether the file is sound, and what in it the release refuses.
// Only what the server's settings make of damage is decided here.

export interface Loading {
  setup: Setup;
  events: StartEvents;
  diagnosis: Diagnosis;
}

/** What the server gets from a file. */
export interface LoadedPart {
  source: Source;
  /** Where its commands begin. */
  logStart: number;
}

/** Notes the obstacles that the server comes to before `end`. */
function meetObstacles(
  { events, diagnosis }: Loading,
  file: Source,
  inSnapshot: boolean,
  end = Infinity,
): void {
  for (const found of diagnosis.obstacles) {
    const {
      within,
      obstacle,
      places: [first],
    } = found;
    if (first.file !== file.name || (within === 'snapshot') !== inSnapshot || (first.offset ?? 0) >= end)
      continue;
    const list =
      obstacle.effect === 'refuses'
        ? events.refusals
        : obstacle.effect === 'skips'
          ? events.losses
          : events.cautions;
    list.push({ kind: 'obstacle', found });
  }
}

/** The snapshot at the start of a file. Null if the server does not get past it, or may not. */
function loadSnapshot(loading: Loading, { file, snapshot, textDamage }: PartDiagnosis): LoadedPart | null {
  const { setup, events } = loading;
  const path = file.name;
  meetObstacles(loading, file, true);
  if (snapshot?.state === 'whole' && textDamage.every(({ offset }) => offset >= snapshot.end))
    return { source: file, logStart: snapshot.end };
  if (snapshot?.state === 'unsupported') {
    events.doubts.push({ kind: 'newer-format', path });
    return null;
  }
  // The diagnosis is of the file as a repair would leave it, and the server reads it as it is.
  const version = snapshotVersion(file);
  const scan = version === null ? null : scanSnapshot(file, version);
  const failsChecksum = scan?.checksum === 'wrong' && setup.config.settings.rdbchecksum;
  if (!scan || scan.end === null || scan.duplicateCount > 0 || failsChecksum)
    events.refusals.push({ kind: 'snapshot-damaged', path });
  else if (scan.badRecordCount > 0 || scan.checksum !== 'wrong')
    events.doubts.push({ kind: 'unchecked-damage', path });
  else {
    events.cautions.push({ kind: 'checksum-ignored', path });
    const noChecksum = replacement(scan.end - CHECKSUM_SIZE, CHECKSUM_SIZE, Buffer.alloc(CHECKSUM_SIZE));
    return { source: edited(file, [noChecksum]), logStart: scan.end };
  }
  return null;
}

export function loadSnapshotFile(loading: Loading, part: PartDiagnosis): LoadedPart | null {
  const loaded = loadSnapshot(loading, part);
  return loaded && { ...loaded, source: sliceOf(loaded.source, 0, loaded.logStart) };
}

/** Where a server stops reading commands, and why. */
interface Stop {
  how: 'end' | 'short-read' | 'format-error' | 'unknown-command' | 'wrong-arity';
  takesGarbage: boolean;
  /** Of the command that it stops at. */
  offset: number;
  /** It has applied the commands before this: a transaction counts only once it is whole. */
  appliedEnd: number;
  name: string;
}

function findStop(source: Source, start: number, allowUnknown: boolean): Stop {
  const cursor = new LogCursor(source, start, { abridge: true, allowUnknown });
  let event = cursor.next();
  while (event === 'command' || event === 'annotation') event = cursor.next();
  const { offset } = cursor.command;
  const stop = { offset, appliedEnd: cursor.safeOffset, takesGarbage: false, name: '' };
  if (event === 'unknown-command' || event === 'wrong-arity')
    return { ...stop, how: event, name: commandName(cursor.command) };
  const { how, takesGarbage } = endingAfterFault(source, offset);
  const isOpen = how === 'end' && cursor.transactionStart !== NO_TRANSACTION;
  return { ...stop, how: isOpen ? 'short-read' : how, takesGarbage };
}

function isTolerated(
  { config: { settings }, release, isReleaseNamed }: Setup,
  stop: Stop,
  size: number,
): boolean {
  if (stop.how === 'short-read') return settings['aof-load-truncated'];
  const setting = 'aof-load-corrupt-tail-max-size';
  return (!isReleaseNamed || hasDirective(release, setting)) && size - stop.offset < settings[setting];
}

function stopAtCommand(
  { setup, events, diagnosis }: Loading,
  path: string,
  { how, offset, name }: Stop,
): void {
  const isNoModules =
    setup.config.modules.length === 0 || diagnosis.unknownCommands.every((each) => each.name !== name);
  if (how === 'unknown-command' && !isNoModules)
    events.doubts.push({ kind: 'foreign-command', path, offset, name });
  else if (how === 'unknown-command') events.refusals.push({ kind: how, path, offset, name });
  else if (followsRule(setup.release, 'counts-logged-arguments'))
    events.refusals.push({ kind: 'wrong-arity', path, offset, name });
  // The others run it with the arguments that it has, which may crash them.
  else events.doubts.push({ kind: 'garbled-command', path, offset });
}

/** One part of a log. Null if the server does not get past it, or may not. */
export function loadLogFile(loading: Loading, part: PartDiagnosis, isLastPart: boolean): LoadedPart | null {
  const { setup, events, diagnosis } = loading;
  const { file, log, textDamage } = part;
  const path = file.name;
  const loaded = snapshotVersion(file) === null ? { source: file, logStart: 0 } : loadSnapshot(loading, part);
  if (!loaded) return null;
  const isSound =
    log?.rangeCount === 0 && textDamage.length === 0 && loaded.logStart === (part.snapshot?.end ?? 0);
  const stop =
    isSound && diagnosis.unknownCommands.length === 0
      ? null
      : findStop(file, loaded.logStart, diagnosis.hasNewerWriter && !setup.isReleaseNamed);
  meetObstacles(loading, file, false, stop?.offset);
  if (!stop) return loaded;
  const { how, offset, appliedEnd } = stop;
  if (how === 'unknown-command' || how === 'wrong-arity') stopAtCommand(loading, path, stop);
  else if (how !== 'end' && !(isLastPart && isTolerated(setup, stop, file.size)))
    events.refusals.push({
      kind: 'log-damaged',
      path,
      offset,
      isShortRead: how === 'short-read',
      isLastPart,
    });
  else if (stop.takesGarbage) events.doubts.push({ kind: 'garbled-command', path, offset });
  else {
    const cut = { kind: 'cut' as const, path, offset: appliedEnd, length: file.size - appliedEnd };
    const [first] = log?.ranges ?? [];
    const isHarmless = first ? first.isCrashTail : textDamage.every(({ kind }) => kind === 'trailing-blanks');
    if (how !== 'end') (isHarmless ? events.cautions : events.losses).push(cut);
    // A server counts only commands as what it may keep, so with none it cuts off the snapshot in front too.
    if (how !== 'end' && appliedEnd > 0 && appliedEnd === loaded.logStart)
      events.cautions.push({ kind: 'emptied', path });
    return { ...loaded, source: sliceOf(loaded.source, 0, appliedEnd) };
  }
  return null;
}
