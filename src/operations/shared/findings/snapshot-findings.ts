import { readRange, skipZeros, type Source } from '../../../io/source.js';
import { aboutKey, finding, type Finding, type FindingDetails } from '../../../model/finding.js';
import { formatCount, formatSize, plural, quoted } from '../../../model/text.js';
import { FIRST_VERSION_WITH_CHECKSUM, HEADER_SIZE, isKnownVersion } from '../../../rdb/format.js';
import { MOST_LISTED, type SnapshotScan } from '../../../rdb/check/scan.js';
import type { DamagedSnapshotRange } from '../../../rdb/salvage/salvage.js';
import { isReplicationMark, mayEndAt } from '../../../rdb/check/trailer.js';
import { excerptAt } from './excerpt.js';
import { causeOfShortFile, FAILED_JOB, foreignCause } from './causes.js';
import type { DamagedSnapshot, SnapshotDiagnosis } from '../../../diagnosis/snapshot.js';

const BAD_DISK = 'A failing disk or memory, or a faulty copy, changed the file.';
const STALE_BLOCK = 'After a crash, a disk block can hold what an earlier file had there.';
const POWER_CUT = 'A power cut or a failing disk left zeros in place of data.';

export const hexByte = (byte: number): string => `0x${byte.toString(16).padStart(2, '0')}`;

const holdsZeros = (source: Source, { start, end }: DamagedSnapshotRange): boolean =>
  readRange(source, start, Math.min(end, start + (1 << 16))).includes(Buffer.alloc(64));

function rangeFinding(
  source: Source,
  { scan, end: snapshotEnd }: DamagedSnapshot,
  range: DamagedSnapshotRange,
): Finding {
  const { start, end, faultOffset, fault, db, key, isTail } = range;
  const { reason } = fault;
  const details: FindingDetails = {
    file: source.name,
    offset: start,
    length: end - start,
    ...(key && aboutKey(db, key)),
    excerpt: excerptAt(source, Math.min(faultOffset, source.size)),
  };
  const name = key ? `key ${quoted(key)} in database ${db}` : 'a record';
  if (range.foreign) {
    const message = `${formatSize(end - start)} do not belong to this snapshot: they hold ${plural(range.foreign.keys, 'key')} of another.`;
    return finding('rdb-bad-value', message, { ...details, cause: STALE_BLOCK });
  }
  if (start === 0) {
    const message = `The first ${formatSize(end)} are not the start of a snapshot, but keys follow.`;
    return finding('rdb-bad-value', message, {
      ...details,
      cause: holdsZeros(source, range) ? POWER_CUT : 'Its start was overwritten or cut off.',
    });
  }
  if (scan?.checksum === 'valid') {
    const cause =
      'The checksum is right, so the server held the value like this: a bug, bad memory, or a RESTORE of bad data.';
    return finding('rdb-bad-value', `A server cannot use ${name}: ${reason}.`, { ...details, cause });
  }
  const endsInZeros =
    isTail &&
    source.size - faultOffset >= 8 &&
    skipZeros(source, Math.min(faultOffset + 16, source.size - 8)) === source.size;
  if (isTail && snapshotEnd === source.size && (endsInZeros || fault.kind === 'truncated')) {
    const where = start === source.size ? 'before its end mark' : `inside ${name}`;
    const cause = endsInZeros
      ? POWER_CUT
      : causeOfShortFile(source, 'A copy or a download stopped half way, or the disk was full.');
    return finding('rdb-truncated', `The snapshot stops ${where}.`, { ...details, cause });
  }
  const message = `${formatSize(end - start)} cannot be read${key ? `, beginning with ${name}` : ''}: ${reason}.`;
  return finding('rdb-bad-value', message, {
    ...details,
    cause: holdsZeros(source, range) ? POWER_CUT : BAD_DISK,
  });
}

function damageFindings(source: Source, diagnosis: DamagedSnapshot): Finding[] {
  const { scan, damage, salvage } = diagnosis;
  const file = source.name;
  if (!scan && source.size < HEADER_SIZE) {
    const message =
      source.size === 0 ? 'The snapshot is empty: it has 0 bytes.' : 'The snapshot stops inside its header.';
    return [
      finding('rdb-truncated', message, {
        file,
        offset: 0,
        cause: FAILED_JOB,
      }),
    ];
  }
  if (!scan && salvage.keys === 0)
    return [
      finding('format-unknown', `${file} is not a snapshot.`, {
        file,
        cause: foreignCause(source),
        excerpt: excerptAt(source, 0),
      }),
    ];
  const findings = damage.ranges.slice(0, MOST_LISTED).map((range) => rangeFinding(source, diagnosis, range));
  for (const { db, key, offset: dropped, keptOffset } of salvage.duplicates) {
    const [firstOffset, offset] = [Math.min(dropped, keptOffset), Math.max(dropped, keptOffset)];
    const message = `Key ${quoted(key)} is in database ${db} twice, first at offset ${firstOffset}. A server stops at that.`;
    findings.push(finding('rdb-duplicate-key', message, { file, offset, firstOffset, ...aboutKey(db, key) }));
  }
  const unlisted = damage.ranges.length - MOST_LISTED;
  if (unlisted > 0)
    findings.push(
      finding('rdb-bad-value', `${plural(unlisted, 'more range')} cannot be read.`, {
        file,
      }),
    );
  // The search for damage keeps one of two libraries of one name without a word.
  const unexplained = findings.length === 0 ? (scan?.badRecords[0] ?? scan?.fault) : undefined;
  if (unexplained)
    findings.push(
      finding('rdb-bad-value', `A server cannot use a record: ${unexplained.reason}.`, {
        file,
        offset: unexplained.offset,
      }),
    );
  if (scan?.checksum === 'wrong') {
    const hidden =
      findings.length === 0
        ? ' Every record reads well, so the damage lies inside a key name or a value.'
        : '';
    const offset = diagnosis.end - 8;
    findings.push(
      finding('rdb-checksum', `The checksum is wrong, and no single byte explains it.${hidden}`, {
        file,
        offset,
        length: 8,
        cause: BAD_DISK,
      }),
    );
  }
  return findings;
}

function warnings(
  file: string,
  { version, header, checksum }: SnapshotScan,
  state: SnapshotDiagnosis['state'],
): Finding[] {
  const findings: Finding[] = [];
  if (checksum === 'absent') {
    const why =
      version < FIRST_VERSION_WITH_CHECKSUM
        ? 'its format is older than checksums'
        : 'it was written with "rdbchecksum no", or by a server that writes none';
    findings.push(
      finding(
        'rdb-no-checksum',
        `The snapshot has no checksum (${why}), so a changed byte in a key name or a value cannot be noticed.`,
        { file },
      ),
    );
  }
  if (state === 'whole' && !isKnownVersion(version)) {
    findings.push(
      finding(
        'rdb-newer-version',
        `${header} is newer than kvtool, but everything in this snapshot is in a layout that it knows.`,
        { file },
      ),
    );
  }
  return findings;
}

export function snapshotFindings(source: Source, diagnosis: SnapshotDiagnosis): Finding[] {
  const file = source.name;
  const notes = diagnosis.scan ? warnings(file, diagnosis.scan, diagnosis.state) : [];
  switch (diagnosis.state) {
    case 'whole':
      return notes;
    case 'damaged':
      return [...damageFindings(source, diagnosis), ...notes];
    case 'unsupported': {
      const message = `The snapshot (${diagnosis.scan.header}) holds ${diagnosis.reason}, which kvtool cannot read. There is no sign of damage.`;
      return [
        finding('format-unsupported', message, {
          file,
          offset: diagnosis.offset,
          advice: 'Check it with the server that wrote it, or with a newer kvtool.',
        }),
      ];
    }
    case 'one-byte': {
      const { offset, found, original } = diagnosis.repair;
      const message = `One byte is wrong: it reads ${hexByte(found)}, and the checksum shows that it was ${hexByte(original)}. It can be put back exactly.`;
      return [
        finding('rdb-checksum', message, {
          file,
          offset,
          length: 1,
          cause: BAD_DISK,
          excerpt: excerptAt(source, offset),
        }),
        ...notes,
      ];
    }
  }
}

/** For a file that should end with its snapshot. */
export function trailingBytes(source: Source, end: number): Finding[] {
  const length = source.size - end;
  if (length === 0) return [];
  const what = isReplicationMark(source, end)
    ? 'They are the mark that ends a replication stream, as "redis-cli --rdb -" leaves it.'
    : mayEndAt(source, end)
      ? 'They are commands: this is an AOF, and only check-aof checks those.'
      : 'A server ignores them.';
  return [
    finding(
      'rdb-trailing-bytes',
      `${formatCount(length)} ${length === 1 ? 'byte follows' : 'bytes follow'} the snapshot. ${what}`,
      { file: source.name, offset: end, length },
    ),
  ];
}
