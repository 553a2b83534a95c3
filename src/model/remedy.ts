/**
 * What would help, as data. The engines know no flag or subcommand, so they put one of these on a finding, and
 * `operations/shared/advice.ts` words it before anyone sees the finding.
 */
export type Remedy =
  /** Diagnose the input. `operand` is filled in by whoever opened it, since a decoder knows only its own file. */
  | { kind: 'check'; of: 'snapshot' | 'log'; operand?: string }
  | { kind: 'name-the-input' }
  /** `opener` is a shell command that prints the content, with `{}` for the file. */
  | { kind: 'open-in-pipe'; opener: string; path: string }
  | { kind: 'replace-archive' }
  /** For a stream that was given up after its first bytes. */
  | { kind: 'search-all' }
  /** For a damaged file in Valkey's wrapper. */
  | { kind: 'salvage-vcs'; path: string }
  | { kind: 'pack-link-targets' }
  | { kind: 'unpack'; path: string; wrapper: 'gzip' | 'zstd' | 'tar' }
  /** `folder` is the data folder, or null inside an archive. */
  | { kind: 'keep-snapshot'; folder: string | null }
  | { kind: 'replace-output' }
  | { kind: 'stop-user' }
  | { kind: 'write-elsewhere'; obstacle: WriteObstacle }
  | { kind: 'back-up-elsewhere' }
  /** `pointer` is the file that says where the backup `id` should be. */
  | { kind: 'find-backup'; id: string; pointer: string }
  | { kind: 'end-interrupted-change'; operand: string }
  | { kind: 'finish-revert'; operand: string }
  /** Undo a flush without keeping the later writes. */
  | { kind: 'cut-before-flush' }
  | { kind: 'look-up-offset' }
  | { kind: 'enable-timestamps' }
  /** `module` is null if the command is no module's. `isConfined` says that it changed only some known keys. */
  | { kind: 'replay-on-server'; module: string | null; isConfined: boolean };

/** Why files cannot be changed in place. */
export type WriteObstacle = 'archive' | 'read-only' | 'no-access' | 'disk-full' | 'disk-fault';
