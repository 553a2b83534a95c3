import type { Spool } from '../../io/disk.js';
import { Exit, finding, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { formatCount, formatSize, plural, toJsonBytes, type JsonBytes } from '../../model/text.js';
import { cutLog } from '../../diagnosis/repair/cut-log.js';
import type { Proposal } from '../shared/change/proposal.js';
import { checkInput } from '../shared/check-input.js';
import { lossRefusal, lossWarnings } from '../shared/dataset/losses.js';
import type { Input } from '../../input/input.js';
import { countAtCut } from '../../dataset/flush/destroyed.js';
import { isBefore, type Flush, type FlushScan } from '../../dataset/flush/flushes.js';
import type { Leftover } from './leftovers.js';
import { flushFacts, listFlushes, nameOf, type ListedFlush } from './listing.js';
import { countAllKeys, planMerge, type Merge } from '../../dataset/flush/merge.js';
import { keysOnBothSides } from './warnings.js';

export interface UndoResult {
  input: string;
  flushes: ListedFlush[];
  /** Where there is no flush: files near the log that may still help. */
  leftovers?: Leftover[];
  /** The number of the flush that is undone. This and what follows come with a plan. */
  flush?: number;
  /** The log is cut; or the flush is replaced by deletions; or it stays, and its keys are appended. */
  method?: 'truncate' | 'replace' | 'append';
  /** Null if the log cannot be replayed. */
  keysRestored?: number | null;
  writesLost?: number;
  /** When later writes are kept. `keys` holds the first 1,000. */
  keysOnBothSides?: { count: number; keys: { db: number; key: JsonBytes }[] } | null;
  keysDeletedLater?: number | null;
}

/** One flush to undo. */
export interface Undoing {
  input: Input;
  scan: FlushScan;
  flush: Flush;
  /** The flags that pick it, for suggested commands. */
  flags: string[];
  allowCommands: string[] | undefined;
}

type Plan = Pick<Report<UndoResult>, 'verdict' | 'findings' | 'result'> & { lines: (string | false)[] };

function planReport({ verdict, findings, result, lines }: Plan, listed: ListedFlush): Report<UndoResult> {
  const count = result.flushes.length;
  const title = count > 1 ? `Flush ${listed.number} of ${formatCount(count)}` : 'The flush';
  const sections = [
    { title, facts: flushFacts(listed) },
    { title: 'Plan', lines: lines.filter((line) => line !== false) },
  ];
  return {
    command: 'undo-flushall',
    status: 'planned',
    exitCode: Exit.ok,
    verdict,
    findings,
    result,
    sections,
    next: [],
  };
}

/** A base that is too new for kvtool was no obstacle before, and is none now. */
const recheck = (result: Input, { allowCommands }: Undoing): Finding[] =>
  checkInput(result, { allowCommands }).findings.filter(
    ({ code, severity }) => severity === 'error' && code !== 'format-unsupported',
  );

const keysText = (count: number | null): string => (count === null ? 'its keys' : plural(count, 'key'));

function earlierFlushes(count: number): string | false {
  return (
    count > 0 && `What the ${count === 1 ? 'earlier flush' : 'earlier flushes'} destroyed does not come back.`
  );
}

export function proposeCut(undoing: Undoing): Proposal {
  const { input, scan, flush, flags } = undoing;
  const flushes = listFlushes(input, scan, flush);
  const listed = flushes[scan.flushes.indexOf(flush)];
  const { changes, lostBytes } = cutLog(input, flush.cut);
  const writesLost = scan.writes - flush.writesBeforeCut;
  const isUnsure = scan.damage !== null && !scan.damage.isCrashTail;
  const writes = `${isUnsure ? 'at least ' : ''}${plural(writesLost, 'write')}`;
  const loss = writesLost === 0 && !isUnsure ? 'no write' : writes;
  const flushesKept = scan.flushes.filter((each) => isBefore(each, flush.cut)).length;
  const dropsMoreInFront = flush.writesBefore > flush.writesBeforeCut || flushesKept < listed.number - 1;
  const keysRestored =
    dropsMoreInFront && listed.keysDestroyed !== null ? countAtCut(input.parts, flush) : listed.keysDestroyed;
  const keys = keysText(keysRestored);
  const laterParts = input.parts.length - 1 - flush.part;
  const plan: Plan = {
    verdict: `Cutting the log before ${nameOf(listed)} brings back ${keys} and loses ${loss}.`,
    findings: [],
    result: {
      input: input.path,
      flushes,
      flush: listed.number,
      method: 'truncate',
      keysRestored,
      writesLost,
    },
    lines: [
      `Cut ${input.partNames[flush.part]} at offset ${flush.cut.offset}${listed.inTransaction ? ", before the flush's MULTI" : ''}.`,
      laterParts > 0 && `Drop ${plural(laterParts, 'later part')} from the manifest.`,
      `That removes ${formatSize(lostBytes)}, with ${loss}${flush.command === 'FLUSHDB' && writesLost > 0 ? ' to any database' : ''}.`,
      listed.laterWrites > 0 && !isUnsure && 'To keep the later writes as well, add --keep-later-writes.',
      earlierFlushes(flushesKept),
    ],
  };
  return {
    report: planReport(plan, listed),
    changes,
    lostBytes,
    isHarmless: false,
    flags,
    recheck: (result) => recheck(result, undoing),
    done: { status: 'done', verdict: `Undid ${nameOf(listed)}: brought back ${keys} and dropped ${loss}.` },
  };
}

function mergeLines(
  { appendsBecause, fates, tornBytes }: Merge,
  laterFlushes: number,
  uncommittedWrites: number,
): Plan['lines'] {
  return [
    fates?.restored !== 0 &&
      (appendsBecause === null
        ? 'Replace the flush by a DEL of each destroyed key that was written or deleted later.'
        : `Append commands that make the destroyed keys again. The flush itself stays in the log, since ${appendsBecause}.`),
    !!fates?.onBothSides &&
      `Leave ${plural(fates.onBothSides, 'key')} with the value written after the flush.`,
    !!fates?.deletedLater && `Leave out ${plural(fates.deletedLater, 'key')} that later commands deleted.`,
    !!fates?.expiredSince &&
      `The server will drop ${plural(fates.expiredSince, 'restored key')} whose time has passed.`,
    laterFlushes > 0 &&
      `Leave ${plural(laterFlushes, 'later flush', 'later flushes')} in force. A further run can undo each.`,
    tornBytes > 0 &&
      `Drop the unfinished end of the log (${formatSize(tornBytes)}), which holds ${uncommittedWrites > 0 ? `${plural(uncommittedWrites, 'write')} of a transaction with no EXEC` : 'nothing committed'}.`,
  ];
}

function recount(result: Input, expected: number | null): Finding[] {
  const keys = expected === null ? null : countAllKeys(result.parts);
  if (keys === null || keys === expected) return [];
  return [
    finding('recheck-failed', `The result holds ${plural(keys, 'key')}, where ${expected} were planned.`),
  ];
}

export function proposeMerge(undoing: Undoing, spool: Spool): Proposal {
  const { input, scan, flush, flags } = undoing;
  const merge = planMerge(input, scan, flush, spool);
  const { fates, changes, tornBytes, losses } = merge;
  if (losses?.seriousCount)
    throw lossRefusal(
      losses,
      'commands that restore the keys',
      'Without --keep-later-writes the keys come back whole.',
    );
  const flushes = listFlushes(input, scan, 'none');
  const listed = flushes[scan.flushes.indexOf(flush)];
  listed.keysDestroyed = fates?.destroyed ?? null;
  const keys = keysText(fates?.restored ?? null);
  const writes = plural(listed.laterWrites - scan.uncommittedWrites, 'later write');
  const plan: Plan = {
    verdict: `Undoing ${nameOf(listed)} brings back ${keys} and keeps ${writes}.`,
    findings: [...(fates ? keysOnBothSides(fates) : []), ...(losses ? lossWarnings(losses) : [])],
    result: {
      input: input.path,
      flushes,
      flush: listed.number,
      method: merge.appendsBecause === null ? 'replace' : 'append',
      keysRestored: fates?.restored ?? null,
      writesLost: scan.uncommittedWrites,
      keysOnBothSides: fates && {
        count: fates.onBothSides,
        keys: fates.listed.map(({ db, name }) => ({ db, key: toJsonBytes(name) })),
      },
      keysDeletedLater: fates?.deletedLater ?? null,
    },
    lines: [
      ...mergeLines(merge, flushes.length - listed.number, scan.uncommittedWrites),
      scan.planted.length > 0 &&
        'The keys that look planted count as later writes. Delete them after the restart.',
      earlierFlushes(listed.number - 1),
    ],
  };
  return {
    report: planReport(plan, listed),
    changes,
    lostBytes: tornBytes,
    isHarmless: false,
    flags: [...flags, '--keep-later-writes'],
    recheck(result) {
      const errors = recheck(result, undoing);
      return errors.length > 0 ? errors : recount(result, merge.keysAfterwards);
    },
    done: { status: 'done', verdict: `Undid ${nameOf(listed)}: brought back ${keys} and kept ${writes}.` },
  };
}
