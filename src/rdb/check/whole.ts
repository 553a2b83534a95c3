import type { Source } from '../../io/source.js';
import { Failure } from '../../model/finding.js';
import { quoted } from '../../model/text.js';
import { isWhole, scanSnapshot, snapshotVersion, type ScanOptions, type SnapshotScan } from './scan.js';
import { unsupportedPart } from './trailer.js';

/** For a job that needs its input whole. */
export function damagedInput(source: Source, what: string, offset: number, of: 'snapshot' | 'log'): Failure {
  return new Failure('input-damaged', `${source.name} is damaged: ${what}.`, {
    file: source.name,
    offset,
    remedy: { kind: 'check', of },
  });
}

/**
 * Reads the snapshot at the start of `source` into `options.sink`, and throws a `Failure` unless it is whole.
 * The checksum is known last, so what the sink heard counts only once this returns.
 */
export function readWholeSnapshot(source: Source, options: ScanOptions = {}): SnapshotScan & { end: number } {
  const version = snapshotVersion(source);
  if (version === null) throw damagedInput(source, 'it does not begin as a snapshot does', 0, 'snapshot');
  const scan = scanSnapshot(source, version, options);
  if (isWhole(scan)) return scan;
  const unsupported = unsupportedPart(source, scan);
  if (unsupported) {
    const message = `${source.name} (${scan.header}) holds ${unsupported.reason}, which kvtool cannot read.`;
    throw new Failure('format-unsupported', message, { file: source.name, offset: unsupported.offset });
  }
  const bad = scan.badRecords[0] ?? scan.fault;
  const [repeated] = scan.duplicates;
  if (bad) throw damagedInput(source, `a record cannot be read (${bad.reason})`, bad.offset, 'snapshot');
  if (repeated)
    throw damagedInput(source, `key ${quoted(repeated.key)} is there twice`, repeated.offset, 'snapshot');
  throw damagedInput(source, 'its checksum is wrong', 0, 'snapshot');
}
