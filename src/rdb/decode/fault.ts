export type FaultKind =
  /** The bytes ran out. */
  | 'truncated'
  /** A type or an encoding that kvtool does not know: damage, or a newer format. */
  | 'unknown'
  | 'malformed';

/** Why a decoder cannot go on. */
export class DecodeFault extends Error {
  constructor(
    readonly kind: FaultKind,
    reason: string,
    readonly offset: number,
  ) {
    super(reason);
  }
}

/** Salvage provokes faults by the million, and a stack trace is most of the cost of one. */
export function decodeFault(kind: FaultKind, reason: string, offset: number): DecodeFault {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 0;
  const fault = new DecodeFault(kind, reason, offset);
  Error.stackTraceLimit = limit;
  return fault;
}
