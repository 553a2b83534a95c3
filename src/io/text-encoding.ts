/** How an editor saved what was ASCII text at its start. */
export interface TextEncoding {
  encoding: 'utf-8' | 'utf-16le' | 'utf-16be';
  /** The size of the byte order mark; 0 if there is none. */
  markSize: number;
}

export function detectTextEncoding(head: Buffer): TextEncoding {
  const text = head.toString('latin1', 0, 8);
  if (text.startsWith('\xef\xbb\xbf')) return { encoding: 'utf-8', markSize: 3 };
  if (text.startsWith('\xff\xfe')) return { encoding: 'utf-16le', markSize: 2 };
  if (text.startsWith('\xfe\xff')) return { encoding: 'utf-16be', markSize: 2 };
  if (/^([\n\r -~]\0){4}/.test(text)) return { encoding: 'utf-16le', markSize: 0 };
  if (/^(\0[\n\r -~]){4}/.test(text)) return { encoding: 'utf-16be', markSize: 0 };
  return { encoding: 'utf-8', markSize: 0 };
}

/** Whole code units of UTF-16, as text. */
function decodeUtf16(bytes: Buffer, encoding: TextEncoding['encoding']): string {
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (encoding === 'utf-16be' ? units.swap16() : units).toString('utf16le');
}

/** A small text as it was before an editor changed its encoding. */
export function asPlainBytes(bytes: Buffer): Buffer {
  const { encoding, markSize } = detectTextEncoding(bytes);
  const body = bytes.subarray(markSize);
  return encoding === 'utf-8' ? body : Buffer.from(decodeUtf16(body, encoding));
}
