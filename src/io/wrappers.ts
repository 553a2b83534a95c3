import { Failure } from '../model/finding.js';
import { readRange, type Source } from './source.js';

export type Wrapper = 'gzip' | 'zstd' | 'tar';

export type Codec = 'gzip' | 'zstd' | 'vcs';

export const TAR_BLOCK = 512;

/** An archive may always unpack to 2 GB, and beyond that to a little more than gzip can achieve. */
export const largestUnpacked = (packedSize: number): number => Math.max(2 ** 31, 1100 * packedSize);

// Leading bytes as latin1 text; what it is; the command that opens it, with {} for the file.
const FOREIGN_WRAPPERS: [RegExp, string, string][] = [
  [/^PK[\x03\x05]/, 'a zip archive', 'unzip -p {}'],
  [/^\xfd7zXZ/, 'compressed with xz', 'xz -dc {}'],
  [/^BZh[1-9]/, 'compressed with bzip2', 'bzip2 -dc {}'],
  [/^(\x04\x22\x4d|\x02\x21\x4c)\x18/, 'compressed with lz4', 'lz4 -dc {}'],
  [/^7z\xbc\xaf/, 'a 7-Zip archive', '7z e -so {}'],
  [/^(Salted__|U2FsdGVkX1)/, 'encrypted with OpenSSL', 'openssl enc -d -aes-256-cbc -pbkdf2 -in {}'],
  [/^(age-encryption\.org\/|-----BEGIN AGE ENC)/, 'encrypted with age', 'age -d {}'],
  [
    /^(-----BEGIN PGP MESSAGE|[\x8c\xc3][^][\x04-\x06][\x02-\x0d]|(\x84[^]|\x85[\x00-\x04][^])\x03)/,
    'encrypted with GnuPG',
    'gpg -d {}',
  ],
];

const headOf = (source: Source): string => readRange(source, 0, TAR_BLOCK).toString('latin1');

function isTarHeader(head: string): boolean {
  const recorded = /^ *([0-7]+)/.exec(head.slice(148, 156));
  if (!recorded || head.length < TAR_BLOCK) return false;
  const blanked = head.slice(0, 148) + ' '.repeat(8) + head.slice(156);
  return Buffer.from(blanked, 'latin1').reduce((sum, byte) => sum + byte, 0) === parseInt(recorded[1], 8);
}

export function wrapperOf(source: Source): Wrapper | 'foreign' | null {
  const head = headOf(source);
  if (head.startsWith('\x1f\x8b')) return 'gzip';
  if (/^(\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/.test(head)) return 'zstd';
  if (isTarHeader(head)) return 'tar';
  return FOREIGN_WRAPPERS.some(([magic]) => magic.test(head)) ? 'foreign' : null;
}

/** Whether a file is in Valkey's wrapper, in any of its forms. See codecs/vcs.ts. */
export const isVcs = (source: Source): boolean => /^VCS[\0-\x08]/.test(headOf(source));

export function vcsCodecOf(source: Source): 'lz4' | 'zstd' | null {
  const head = headOf(source);
  return head.startsWith('VCS\x01\x01') ? 'lz4' : head.startsWith('VCS\x01\x02') ? 'zstd' : null;
}

/** By the flags of the frame, which say so unless it was written with "rdbchecksum no". */
export const vcsHasChecksum = (source: Source): boolean =>
  (headOf(source).charCodeAt(11) & (vcsCodecOf(source) === 'lz4' ? 0x14 : 0x04)) !== 0;

/** Names a wrapper that kvtool does not open, and the pipe that does. `path` is what the user gave. */
export function foreignWrapperFailure(source: Source, path: string): Failure {
  const [, what, opener = ''] = FOREIGN_WRAPPERS.find(([magic]) => magic.test(headOf(source))) ?? [];
  return new Failure('format-unsupported', `${source.name} is ${what}, which kvtool does not open.`, {
    file: source.name,
    remedy: { kind: 'open-in-pipe', opener, path },
  });
}

export function damagedArchive(source: Pick<Source, 'name'>, why: string): Failure {
  return new Failure('archive-damaged', `The archive ${source.name} is cut short or corrupt: ${why}.`, {
    file: source.name,
    remedy: { kind: 'replace-archive' },
  });
}

/** Unix milliseconds. gzip records the time of the file that it packed, which a download does not reset. */
export function packedFileTime(archive: Source, modifiedAt: number | null): number | null {
  const recorded = wrapperOf(archive) === 'gzip' ? 1000 * readRange(archive, 4, 8).readUInt32LE() : 0;
  return recorded > 0 ? Math.min(recorded, modifiedAt ?? Infinity) : modifiedAt;
}
