import { countAtCut } from '../../dataset/flush/destroyed.js';
import { isBefore, isInFrontOf, scanFlushes, type Flush } from '../../dataset/flush/flushes.js';
import { cannotKeepLaterWrites } from '../../dataset/flush/later-commands.js';
import { listFlushes } from '../../dataset/flush/list.js';
import { countAllKeys, planMerge } from '../../dataset/flush/merge.js';
import { cutLog } from '../../diagnosis/repair/cut-log.js';
import type { Input } from '../../input/input.js';
import { isIncrement, manifestOwning } from '../../input/owner.js';
import { Spool } from '../../io/disk.js';
import { Failure, type Finding } from '../../model/finding.js';
import { checkInput } from '../shared/check-input.js';
import { damagedLog, noSuchFlush, outputOfOnePart, wouldLose, wrongKeyCount } from './failures.js';
import type { UndoOptions } from './options.js';
import type { CutPlan, MergePlan, ScannedLog, UndoPlan } from './result.js';

/** A part stands for its whole log: the others hold keys that the flush destroyed, and writes that follow it. */
export function wholeLogOf(path: string, options: UndoOptions): string {
  const manifest = manifestOwning(path);
  if (manifest === undefined) return path;
  if (options.output !== undefined) throw outputOfOnePart(path, manifest, options.output, options);
  return manifest;
}

export function scanLog(input: Input, options: UndoOptions): ScannedLog {
  const scan = scanFlushes(input, new Set(options.allowCommands));
  const { flushes, damage } = scan;
  if (flushes.length === 0 && damage && !damage.isCrashTail)
    throw damagedLog(input, damage, 'finding-a-flush', options);
  return { input, scan, isLonePart: !input.layout && isIncrement(input.path) };
}

function planKeeping(log: ScannedLog, flush: Flush, spool: Spool, options: UndoOptions): MergePlan {
  const { input, scan } = log;
  if (scan.damage && !scan.damage.isCrashTail)
    throw damagedLog(input, scan.damage, 'keeping-writes', options);
  if (log.isLonePart)
    throw cannotKeepLaterWrites('this is one part of a multi-part AOF, and no manifest names the others');
  const merge = planMerge(input, scan, flush, spool);
  const { changes, tornBytes, fates, losses } = merge;
  if (losses?.seriousCount) throw wouldLose(losses);
  const flushes = listFlushes(input, scan, 'none');
  const listed = flushes[scan.flushes.indexOf(flush)];
  listed.keysDestroyed = fates?.destroyed ?? null;
  const counts = { keysRestored: fates?.restored ?? null, writesLost: scan.uncommittedWrites };
  return { kind: 'merge', flush, flushes, listed, changes, lostBytes: tornBytes, ...counts, merge };
}

/** Planning for that replays the log twice more, so it is tried only where a command may stand in the way. */
function couldKeepLaterWrites(log: ScannedLog, flush: Flush, options: UndoOptions): boolean {
  const { writes, uncommittedWrites, damage, planted, hasOpaqueCommands } = log.scan;
  // An intruder's writes are not worth keeping.
  if (writes - uncommittedWrites <= flush.writesBeforeCut || planted.length > 0) return false;
  if (log.isLonePart || (damage && (!damage.isCrashTail || isBefore(damage, flush)))) return false;
  if (!hasOpaqueCommands) return true;
  let spool: Spool | undefined;
  try {
    spool = new Spool();
    return planKeeping(log, flush, spool, options).changes.length > 0;
  } catch (error) {
    if (error instanceof Failure) return false;
    throw error;
  } finally {
    spool?.close();
  }
}

function planCut(log: ScannedLog, flush: Flush, options: UndoOptions): CutPlan {
  const { input, scan } = log;
  const flushes = listFlushes(input, scan, flush);
  const listed = flushes[scan.flushes.indexOf(flush)];
  const { changes, lostBytes } = cutLog(input, flush.cut);
  const flushesKept = scan.flushes.filter((each) => isBefore(each, flush.cut)).length;
  const cutsMoreThanFlush = flush.writesBefore > flush.writesBeforeCut || flushesKept < listed.number - 1;
  const needsRecount = cutsMoreThanFlush && listed.keysDestroyed !== null;
  return {
    kind: 'cut',
    flush,
    flushes,
    listed,
    changes,
    lostBytes,
    keysRestored: needsRecount ? countAtCut(input, flush) : listed.keysDestroyed,
    writesLost: scan.writes - flush.writesBeforeCut,
    flushesKept,
    couldKeepLaterWrites: couldKeepLaterWrites(log, flush, options),
  };
}

/** `number` counts from 1. The commands that a plan adds to the log are kept only for the length of `use`. */
export async function withUndoPlan<T>(
  log: ScannedLog,
  number: number,
  options: UndoOptions,
  use: (plan: UndoPlan) => Promise<T>,
): Promise<T> {
  const { flushes, damage } = log.scan;
  if (number < 1 || number > flushes.length || !Number.isInteger(number))
    throw noSuchFlush(number, flushes.length);
  const flush = flushes[number - 1];
  if (damage && isInFrontOf(damage, flush))
    throw damagedLog(log.input, damage, 'reaching-the-flush', options);
  // No committed write follows a flush in the unfinished end.
  const isInCrashTail = damage?.isCrashTail && isBefore(damage, flush);
  if (!options.keepLaterWrites || isInCrashTail) return use(planCut(log, flush, options));
  const spool = new Spool();
  try {
    return await use(planKeeping(log, flush, spool, options));
  } finally {
    spool.close();
  }
}

/**
 * The errors of the changed log. A base that is too new for kvtool was no obstacle before, and is none now. What
 * the log's own writer refuses or skips was there before too, so it is passed on as a warning.
 */
export function recheck(changed: Input, plan: UndoPlan, { allowCommands }: UndoOptions): Finding[] {
  const found = checkInput(changed, { allowCommands }).findings.filter(
    ({ code, severity }) => severity === 'error' && code !== 'format-unsupported',
  );
  const findings = found.map((each): Finding =>
    each.code === 'target-cannot-load' ? { ...each, code: 'restart-with-care', severity: 'warning' } : each,
  );
  const planned = plan.kind === 'merge' ? plan.merge.keysAfterwards : null;
  if (planned === null || findings.some(({ severity }) => severity === 'error')) return findings;
  const keys = countAllKeys(changed) ?? planned;
  return keys === planned ? findings : [wrongKeyCount(keys, planned)];
}
