// What `--json` prints. schema/report.schema.json is generated from these types by `npm run schema`.
import type { Report } from './model/report.js';
import type { AnalyzeResult } from './operations/analyze/result.js';
import type { CheckAofResult, CheckRdbResult } from './operations/check/result.js';
import type { DiffResult } from './operations/diff/result.js';
import type { DoctorResult } from './operations/doctor/result.js';
import type { ExportResult } from './operations/export/result.js';
import type { LogResult } from './operations/log/result.js';
import type { RevertResult } from './operations/revert/result.js';
import type { RewriteResult } from './operations/rewrite/result.js';
import type { UndoResult } from './operations/undo/result.js';
import type { VerifyResult } from './operations/verify/result.js';

interface Printed<Command extends string, Result extends object> extends Omit<
  Report<Result>,
  'command' | 'sections'
> {
  schema: 1;
  command: Command;
}

/** The report of a job that could not be done has an empty result. */
export type JsonReport =
  | Printed<'doctor', DoctorResult>
  | Printed<'check-aof', CheckAofResult>
  | Printed<'check-rdb', CheckRdbResult>
  | Printed<'undo-flushall', UndoResult>
  | Printed<'revert', RevertResult>
  | Printed<'rewrite-offline', RewriteResult>
  | Printed<'diff', DiffResult>
  | Printed<'verify', VerifyResult>
  | Printed<'analyze', AnalyzeResult>
  | Printed<'export', ExportResult>
  | Printed<'log', LogResult>
  | Printed<string, Record<string, never>>;
