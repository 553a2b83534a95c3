// The library. Whatever is exported here has to be kept, so little is. docs/library.md describes it.

export { Failure, type ExitCode, type Finding, type FindingCode } from './model/finding.js';
export type { Progress, Report, Status } from './model/report.js';

export { checkAof, checkRdb, type CheckAofOptions, type CheckRdbOptions } from './operations/check/run.js';
export type { CheckAofResult, CheckRdbResult } from './operations/check/summary.js';
export type { ChangeOptions } from './operations/shared/change/proposal.js';
export { revert } from './operations/revert/run.js';
export { undoFlushall, type UndoOptions } from './operations/undo/run.js';
export { rewriteOffline, type RewriteOptions } from './operations/rewrite/run.js';
export { diff, type DiffOptions } from './operations/diff/run.js';
export { verify, type VerifyOptions } from './operations/verify/run.js';
export { exportDataset, type ExportOptions } from './operations/export/run.js';
export { readLog as printLog, type LogOptions } from './operations/log/run.js';

export { readSnapshot, type SnapshotKey, type ValuePiece } from './operations/read/read-snapshot.js';
export { readCommands, type LoggedCommand } from './operations/read/read-commands.js';
