import { readRange, skipZeros, type Source } from '../io/source.js';

const KINDS: [RegExp, string][] = [
  [
    /^\s*<\?xml[^]*<Error>|^\s*<Error>/,
    "It is an error message in XML: a storage service's answer to a failed download was saved as the backup.",
  ],
  [
    /^\s*<(!doctype|html|head|body|\?xml)/i,
    'It is a web page: an error or login page was saved as the backup.',
  ],
  [/^\s*[{[]\s*["{]/, "It is JSON: a service's error message was saved as the backup, or this is an export."],
  [/^version https:\/\/git-lfs/, 'It is a Git LFS pointer, not the file itself: run "git lfs pull".'],
  [
    /^(\(error\) |-?(ERR|NOAUTH|NOPERM|WRONGPASS|LOADING) |Could not connect to |SYNC )/,
    'It holds a message from redis-cli, saved in place of the data.',
  ],
  [/^(UkVESVM|VkFMS0VZ|KjINCiQ)/, 'It is in base64: decode it with "base64 -d".'],
];

/** What a file is instead of a persistence file, where its first bytes leave no doubt. */
export function foreignContent(source: Source): string | undefined {
  const head = readRange(source, 0, 1024)
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '');
  return KINDS.find(([pattern]) => pattern.test(head))?.[1];
}

export function foreignCause(source: Source): string {
  if (source.size === 0) return 'The job that should have written it failed, or the disk was full.';
  if (skipZeros(source, 0) === source.size)
    return 'It holds only zeros: a power cut came before its content reached the disk.';
  const isText = /^[\t\r\n -~]*$/.test(readRange(source, 0, 1024).toString('latin1'));
  return (
    foreignContent(source) ??
    (isText
      ? 'It is text: perhaps a message saved in place of the data, or the wrong file.'
      : 'It is encrypted, overwritten, or the wrong file.')
  );
}
