export type CodecFaultKind =
  // Damage.
  | 'cut'
  | 'invalid'
  | 'checksum'
  | 'trailing-data'
  // No sign of damage.
  | 'dictionary'
  | 'window'
  | 'memory'
  | 'unknown-envelope';

/** Why compressed bytes cannot be unpacked. What came out before it is not vouched for, since checksums come last. */
export class CodecFault extends Error {
  constructor(readonly kind: CodecFaultKind) {
    super(kind);
  }
}
