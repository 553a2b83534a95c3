import { foreignContentOf, type ForeignContent } from '../../../diagnosis/foreign-content.js';
import type { Source } from '../../../io/source.js';

export const EDITOR =
  'The file was saved from an editor, or copied in text mode (FTP, or Git with autocrlf).';
export const FAILED_JOB = 'The job that should have written it failed, or the disk was full.';

const FOREIGN_CAUSES: Record<ForeignContent, string> = {
  'storage-error':
    "It is an error message in XML: a storage service's answer to a failed download was saved as the backup.",
  'web-page': 'It is a web page: an error or login page was saved as the backup.',
  json: "It is JSON: a service's error message was saved as the backup, or this is an export.",
  'git-lfs-pointer': 'It is a Git LFS pointer, not the file itself: run "git lfs pull".',
  'client-message': 'It holds a message from redis-cli, saved in place of the data.',
  base64: 'It is in base64: decode it with "base64 -d".',
  empty: FAILED_JOB,
  zeros: 'It holds only zeros: a power cut came before its content reached the disk.',
  text: 'It is text: perhaps a message saved in place of the data, or the wrong file.',
  binary: 'It is encrypted, overwritten, or the wrong file.',
};

/** Why a file is no persistence file. */
export const foreignCause = (source: Source): string => FOREIGN_CAUSES[foreignContentOf(source)];

const BLOCK = 4096;

/** Why a file may end early. Disks fill, and copies stop, at the end of a block. */
export function causeOfShortFile({ size }: Source, otherwise: string): string {
  return size % BLOCK === 0
    ? 'The disk was full, or a copy stopped half way: the file ends exactly at a block boundary.'
    : otherwise;
}
