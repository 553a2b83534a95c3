// The library. Whatever is exported here has to be kept, so little is. docs/library.md describes it.

export { Failure, type ExitCode, type Finding, type FindingCode } from './model/finding.js';
export type { Progress, Report, Status } from './model/report.js';

export { checkAof, checkRdb, type CheckAofOptions, type CheckRdbOptions } from './operations/check/check.js';
export type { CheckAofResult, CheckRdbResult } from './operations/check/summary.js';
export type { ChangeOptions } from './operations/change/proposal.js';
export { revert } from './operations/revert/revert.js';
export { undoFlushall, type UndoOptions } from './operations/undo/undo.js';
export { rewriteOffline, type RewriteOptions } from './operations/rewrite/rewrite.js';
export { diff, type DiffOptions } from './operations/diff/diff.js';
export { verify, type VerifyOptions } from './operations/verify/verify.js';
export { exportDataset, type ExportOptions } from './operations/export/export.js';
export { readLog as printLog, type LogOptions } from './operations/log/log.js';

export { readSnapshot, type SnapshotKey, type ValuePiece } from './operations/read/read-snapshot.js';
export { readCommands, type LoggedCommand } from './operations/read/read-commands.js';
