import { existsSync } from 'node:fs';
import { findLeftovers } from '../../dataset/flush/leftovers.js';
import { listFlushes } from '../../dataset/flush/list.js';
import { asDamagedInput, withInput, type Input } from '../../input/input.js';
import { rollBackInterrupted } from '../../journal/interrupted.js';
import { usageOf } from '../../journal/users.js';
import { Failure, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import { carryOut } from '../shared/change/carry-out.js';
import { runJob } from '../shared/job.js';
import type { GivenOptions } from '../shared/options.js';
import { requireLog } from '../shared/require-log.js';
import { UNDO_OPTIONS, type UndoOptions } from './options.js';
import { presentNoFlush } from './present-no-flush.js';
import { presentPlan } from './present-plan.js';
import { presentAmbiguity, presentChoice, presentList, presentNothingToRestore } from './present.js';
import type { ScannedLog, UndoResult } from './result.js';
import { recheck, scanLog, wholeLogOf, withUndoPlan } from './run.js';
import { logWarnings, restartWithCare, serverRunning, WITHOUT_A_LOG } from './warnings.js';

type UndoReport = Report<UndoResult>;

const withFirst = <Each extends Report>(warnings: Finding[], report: Each): Each => ({
  ...report,
  findings: [...new Set([...warnings, ...report.findings])],
});

function undoOne(log: ScannedLog, number: number, options: UndoOptions): Promise<UndoReport> {
  return withUndoPlan(log, number, options, async (plan) => {
    const { changes, lostBytes } = plan;
    const wording = presentPlan(log, plan);
    if (changes.length === 0 && options.output === undefined)
      return presentNothingToRestore(wording.report, plan.listed);
    const proposal = {
      ...wording,
      changes,
      lostBytes,
      isHarmless: false,
      recheck: (changed: Input) => recheck(changed, plan, options),
    };
    const report = await carryOut(log.input, proposal, options);
    if (report.status === 'refused') return report;
    return { ...report, findings: [...report.findings, restartWithCare()] };
  });
}

/** `warnings` are shown with the first thing that the user is asked about. */
async function listOrUndo(log: ScannedLog, warnings: Finding[], options: UndoOptions): Promise<UndoReport> {
  const { input, scan } = log;
  if (scan.flushes.length === 0) return presentNoFlush(log, findLeftovers(input), options);
  const number = options.flush ?? (scan.flushes.length === 1 ? 1 : null);
  if (number !== null && !options.list) {
    const { preview } = options;
    return undoOne(log, number, {
      ...options,
      preview: preview && ((plan) => preview(withFirst(warnings, plan))),
    });
  }
  const list = presentList(log, listFlushes(input, scan, 'all'), options);
  if (options.list) return list;
  const chosen = (await options.choose?.(withFirst(warnings, presentChoice(list)))) ?? null;
  return chosen === null ? presentAmbiguity(list) : undoOne(log, chosen, options);
}

async function undoIn(input: Input, rolledBack: Finding[], options: UndoOptions): Promise<UndoReport> {
  requireLog(input, options);
  const users = input.folder.onDisk ? usageOf(input.files).users : [];
  const urgent = [...users.slice(0, 1).map(serverRunning), ...rolledBack];
  try {
    const log = scanLog(input, options);
    const warnings = [...urgent, ...logWarnings(log)];
    return withFirst(warnings, await listOrUndo(log, warnings, options));
  } catch (error) {
    // However the job ends, the user must hear of the server.
    if (error instanceof Failure) error.findings.push(...urgent);
    throw error;
  }
}

/** Finds the FLUSHALL and FLUSHDB commands of a log, and takes one back. */
export function undoFlushall(named: string, given: GivenOptions<UndoOptions> = {}): Promise<UndoReport> {
  return runJob(
    { command: 'undo-flushall', paths: named, options: given, schema: UNDO_OPTIONS },
    async (options) => {
      const path = wholeLogOf(named, options);
      const rolledBack = options.list ? [] : await rollBackInterrupted(path, options);
      try {
        const job = withInput(path, { ...options, only: 'log' }, (input) =>
          undoIn(input, rolledBack, options),
        );
        return await asDamagedInput(path, job);
      } catch (error) {
        if (error instanceof Failure && error.code === 'input-missing' && existsSync(path))
          error.findings[0].advice = WITHOUT_A_LOG;
        throw error;
      }
    },
  );
}
