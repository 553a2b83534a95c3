import type { ConfigLine, ConfigProblem } from '../input/config/config.js';
import type { FoundObstacle } from '../model/releases/server.js';
import type { StoredDataset } from './stored.js';
import type { Permission } from './user.js';

// What can happen during a start, by what it means for the server.

/** The server exits. */
export type Refusal =
  | { kind: 'config'; problem: ConfigProblem }
  /** `name` is null if no release has the directive: the line may then be a stray password. */
  | { kind: 'directive'; line: ConfigLine; name: string | null }
  | { kind: 'replica-in-cluster' }
  | { kind: 'missing'; what: 'folder' | 'log-file-folder' | 'acl-file' | 'module' | 'part'; path: string }
  | { kind: 'wrong-type'; expected: 'file' | 'folder'; path: string }
  | { kind: 'no-access'; path: string; permission: Permission }
  | { kind: 'manifest-invalid' | 'cluster-file-invalid' | 'packed' | 'snapshot-damaged'; path: string }
  | { kind: 'log-damaged'; path: string; offset: number; isShortRead: boolean; isLastPart: boolean }
  | { kind: 'unknown-command' | 'wrong-arity'; path: string; offset: number; name: string }
  | { kind: 'obstacle'; found: FoundObstacle };

/** What the server does cannot be told. */
export type Doubt =
  | { kind: 'config'; problem: ConfigProblem }
  | { kind: 'unreadable' | 'newer-format' | 'unchecked-damage'; path: string }
  | { kind: 'garbled-command'; path: string; offset: number }
  | { kind: 'foreign-command'; path: string; offset: number; name: string };

/** The server cuts its log, and goes on. */
export interface Cut {
  kind: 'cut';
  path: string;
  offset: number;
  /** The bytes that it deletes. */
  length: number;
}

/** The server starts without data that is there. */
export type Loss =
  | Cut
  | { kind: 'obstacle'; found: FoundObstacle }
  /** `dataset` holds data that the server does not load. */
  | { kind: 'hidden'; dataset: StoredDataset }
  | { kind: 'unlisted-parts' | 'commands-after-snapshot'; path: string }
  | { kind: 'foreign-slots'; keys: number };

/** The server starts with its data, but the owner should know. */
export type Caution =
  | Cut
  | { kind: 'obstacle'; found: FoundObstacle }
  /** The server loads the file, and then cuts it to nothing. */
  | { kind: 'emptied'; path: string }
  | { kind: 'checksum-ignored' | 'upgrade' | 'cannot-save'; path: string }
  | { kind: 'history-deleted'; paths: string[] }
  | { kind: 'replica'; primary: string | null }
  | { kind: 'evicts'; usedMemory: number }
  /** `dataset` is newer than the one that is loaded, or has more keys, but may be of no use. */
  | { kind: 'rival'; dataset: StoredDataset };

const CHOOSE_FILES = ['dir', 'dbfilename', 'appendonly', 'appendfilename', 'appenddirname'];

export class StartEvents {
  readonly refusals: Refusal[] = [];
  readonly doubts: Doubt[] = [];
  readonly losses: Loss[] = [];
  readonly cautions: Caution[] = [];

  /** Null if that cannot be told. A refusal holds whatever else is in doubt, unless that is the configuration. */
  get starts(): boolean | null {
    if (this.doubts.some(({ kind }) => kind === 'config')) return null;
    return this.refusals.length > 0 ? false : this.doubts.length > 0 ? null : true;
  }

  /** False if the server refuses a line that would say which files it reads. */
  get knowsFiles(): boolean {
    return !this.refusals.some(
      (each) =>
        each.kind === 'config' &&
        each.problem.reason === 'bad-value' &&
        CHOOSE_FILES.includes(each.problem.directive),
    );
  }
}
