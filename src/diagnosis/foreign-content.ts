import { readRange, skipZeros, type Source } from '../io/source.js';

/** What a failed job commonly leaves under a backup's name. */
export type KnownContent =
  'storage-error' | 'web-page' | 'json' | 'git-lfs-pointer' | 'client-message' | 'base64';

/** What a file is instead of a persistence file. */
export type ForeignContent = KnownContent | 'empty' | 'zeros' | 'text' | 'binary';

const LOOK = 1024;
const SIGNATURES: [KnownContent, RegExp][] = [
  ['storage-error', /^\s*<\?xml[^]*<Error>|^\s*<Error>/],
  ['web-page', /^\s*<(!doctype|html|head|body|\?xml)/i],
  ['json', /^\s*[{[]\s*["{]/],
  ['git-lfs-pointer', /^version https:\/\/git-lfs/],
  ['client-message', /^(\(error\) |-?(ERR|NOAUTH|NOPERM|WRONGPASS|LOADING) |Could not connect to |SYNC )/],
  ['base64', /^(UkVESVM|VkFMS0VZ|KjINCiQ)/],
];

/** Undefined unless the first bytes leave no doubt. */
export function knownContentOf(source: Source): KnownContent | undefined {
  const head = readRange(source, 0, LOOK)
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '');
  return SIGNATURES.find(([, pattern]) => pattern.test(head))?.[0];
}

/** For a file that has been found to be no persistence file. */
export function foreignContentOf(source: Source): ForeignContent {
  if (source.size === 0) return 'empty';
  if (skipZeros(source, 0) === source.size) return 'zeros';
  const isText = /^[\t\r\n -~]*$/.test(readRange(source, 0, LOOK).toString('latin1'));
  return knownContentOf(source) ?? (isText ? 'text' : 'binary');
}
