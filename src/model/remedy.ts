/**
 * What would help, as data. The engines know no flag or subcommand, so they put one of these on a finding, and
 * `operations/shared/advice.ts` words it before anyone sees the finding.
 */
export type Remedy =
  /** Diagnose the input. `operand` is filled in by whoever opened it, since a decoder knows only its own file. */
  | { kind: 'check'; of: 'snapshot' | 'log'; operand?: string }
  | { kind: 'replace-output' }
  | { kind: 'look-up-offset' }
  | { kind: 'enable-timestamps' }
  /** `module` is null if the command is no module's. */
  | { kind: 'replay-on-server'; module: string | null };
