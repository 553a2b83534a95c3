// The library. Whatever is exported here has to be kept, so little is. docs/library.md describes it.

export { Failure, type ExitCode, type Finding, type FindingCode } from './model/finding.js';
export type { Progress, Report, Status } from './model/report.js';

export type { GivenOptions } from './operations/shared/options.js';
export type { ChangeOptions } from './operations/shared/change/proposal.js';
export type { ChangeResult } from './operations/shared/change/result.js';

export { doctor } from './operations/doctor/index.js';
export type { DoctorOptions } from './operations/doctor/options.js';
export type { DoctorResult, DoctorStep, FolderDataset, StartOutcome } from './operations/doctor/result.js';

export { checkAof, checkRdb } from './operations/check/index.js';
export type { CheckAofOptions, CheckRdbOptions } from './operations/check/options.js';
export type {
  CheckAofResult,
  CheckRdbResult,
  LossReport,
  PartialKeyLoss,
  LostRange,
  PartSummary,
  PlanSummary,
  RepairResult,
  SnapshotSummary,
} from './operations/check/result.js';

export { revert } from './operations/revert/index.js';
export type { RevertOptions } from './operations/revert/options.js';
export type { RevertedFile, RevertResult } from './operations/revert/result.js';

export { undoFlushall } from './operations/undo/index.js';
export type { UndoOptions } from './operations/undo/options.js';
export type { UndoResult } from './operations/undo/result.js';
export type { ListedFlush } from './dataset/flush/list.js';
export type { Leftover } from './dataset/flush/leftovers.js';

export { rewriteOffline } from './operations/rewrite/index.js';
export type { RewriteOptions } from './operations/rewrite/options.js';
export type { RewriteResult, ShardResult } from './operations/rewrite/result.js';

export { diff } from './operations/diff/index.js';
export type { DiffOptions } from './operations/diff/options.js';
export type { DiffResult, DiffSide, PatchResult } from './operations/diff/result.js';
export type { Difference, FunctionDifference, KeyDifference } from './compare/comparison.js';

export { verify } from './operations/verify/index.js';
export type { VerifyOptions } from './operations/verify/options.js';
export type { BackupVerdict, VerifyResult } from './operations/verify/result.js';

export { analyze } from './operations/analyze/index.js';
export type { AnalyzeOptions } from './operations/analyze/options.js';
export type { AnalyzeResult } from './operations/analyze/result.js';
export type { KeySummary, Prefix, Usage } from './model/analysis.js';
export { renderAnalysisPage } from './report/page/page.js';

export { exportDataset } from './operations/export/index.js';
export type { ExportOptions } from './operations/export/options.js';
export type { ExportResult } from './operations/export/result.js';

export { printLog } from './operations/log/index.js';
export type { LogOptions } from './operations/log/options.js';
export type { LogResult } from './operations/log/result.js';

export { readSnapshot, type SnapshotKey, type ValuePiece } from './operations/read/read-snapshot.js';
export { readCommands, type LoggedCommand } from './operations/read/read-commands.js';

export type { JsonReport } from './json-report.js';
export type { LossEntry } from './diagnosis/repair/loss-entry.js';
