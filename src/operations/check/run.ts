import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { diagnose, type Diagnosis } from '../../diagnosis/diagnose.js';
import { keepingPartialKeys } from '../../diagnosis/repair/partial-keys.js';
import { checkLogsEarly } from '../../diagnosis/early-check.js';
import { repairOptionsOf } from '../../diagnosis/repair-options.js';
import type { Settings } from '../../input/config/settings.js';
import type { Input } from '../../input/input.js';
import { serverConfigOf } from '../../input/options.js';
import type { Reading } from '../../input/reading.js';
import { exists } from '../../io/disk.js';
import type { Resources } from '../../io/folder.js';
import { isEmpty, readRange } from '../../io/source.js';
import { Failure } from '../../model/finding.js';
import { looksLikeLog } from '../../model/resp.js';
import { parseTarget, type Target } from '../../model/target.js';
import type { CheckAofOptions } from './options.js';
import type { CheckAofResult, CheckOutcome, CheckRdbResult, CheckResult } from './result.js';
import { summariseLog, summariseSnapshotFile } from './summary.js';

/** What sets the two checks apart. */
export interface Check<Result extends CheckResult> {
  kind: Diagnosis['kind'];
  summarise: (diagnosis: Diagnosis) => Result;
}

export const LOG_CHECK: Check<CheckAofResult> = { kind: 'log', summarise: summariseLog };
export const SNAPSHOT_CHECK: Check<CheckRdbResult> = { kind: 'snapshot', summarise: summariseSnapshotFile };

/** A log with a snapshot in front passes, since that snapshot can be checked. */
function requireSnapshot({ layout, kind, parts, path, operand }: Input): void {
  const hasNoSnapshot = (): boolean =>
    isEmpty(parts[0]) || looksLikeLog(readRange(parts[0], 0, 16).toString('latin1'));
  if (!layout && !(kind === 'log' && hasNoSnapshot())) return;
  throw new Failure('input-wrong-kind', `${path} is an AOF, not a snapshot.`, {
    file: path,
    remedy: { kind: 'check', of: 'log', operand },
  });
}

const targetOf = ({ target }: CheckAofOptions): Target | undefined =>
  target === undefined ? undefined : parseTarget(target);

/** With no repair to make, one pass is enough. */
export const readingOfCheck = (options: CheckAofOptions): Reading => ({
  snapshot: 'check',
  log: 'check',
  earlyCheck: checkLogsEarly(targetOf(options), serverConfigOf(options)),
});

export function runCheck<Result extends CheckResult>(
  { kind, summarise }: Check<Result>,
  input: Input,
  options: CheckAofOptions,
  resources: Resources,
): CheckOutcome<Result> {
  if (kind === 'snapshot') requireSnapshot(input);
  const target = targetOf(options);
  const { allowCommands, dropCommands } = options;
  const found = diagnose(kind, input, { target, allowCommands, dropCommands }, resources);
  const diagnosis = options.partialKeys ? keepingPartialKeys(found) : found;
  return { diagnosis, repairs: repairOptionsOf(diagnosis), options, result: summarise(diagnosis) };
}

/** A link to a volume that is not mounted must not pass for a server that has no AOF yet. */
export function requireNoDanglingLink(path: string, settings: Settings): void {
  const inside = statSync(path, { throwIfNoEntry: false })?.isDirectory()
    ? [settings.appenddirname, settings.appendfilename]
    : [];
  const dangling = [path, ...inside.map((name) => join(path, name))].find(
    (each) => exists(each) && !existsSync(each),
  );
  if (dangling === undefined) return;
  throw new Failure('input-missing', `${dangling} is a link to something that is not there.`, {
    file: dangling,
    advice: 'Is its volume mounted?',
  });
}

/** The snapshot in a data folder that has no AOF. */
export function snapshotIn(folder: string, settings: Settings): string | null {
  const snapshot = join(folder, settings.dbfilename);
  return existsSync(snapshot) ? snapshot : null;
}
