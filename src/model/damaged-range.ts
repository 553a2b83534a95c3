/** Bytes of a snapshot or a log that cannot be kept. Offsets count from the start of the file. */
export interface DamagedRange {
  /** The last boundary before the damage at which the file could end. */
  start: number;
  /** Where sound data goes on; the end of the file if none does. */
  end: number;
  /** The first byte that is known to be wrong. */
  faultOffset: number;
}
