import { readRange, type Source } from '../../io/source.js';
import { asPlainBytes } from '../../io/text-encoding.js';
import { wrapperOf } from '../../io/wrappers.js';
import { leadingAux, snapshotVersion } from '../../rdb/scan.js';

export type FileKind = 'snapshot' | 'log' | 'manifest' | 'archive' | 'unknown';

const LOOK = 4096;

function hasCommandsBehind(source: Source, version: number): boolean {
  if (leadingAux(source, version).get('aof-preamble') === '1') return true;
  const tail = readRange(source, source.size - LOOK, source.size).toString('latin1');
  const endsAsSnapshot = /\xff[^]{8}([0-9a-f]{40})?$/.test(tail) && !tail.endsWith('\r\n');
  return !endsAsSnapshot && /\*\d+\r\n\$\d+\r\n[a-z]/i.test(tail);
}

/** What a file is, by its bytes. */
export function kindOfContent(source: Source): FileKind {
  const version = snapshotVersion(source);
  if (version !== null) return hasCommandsBehind(source, version) ? 'log' : 'snapshot';
  if (wrapperOf(source)) return 'archive';
  const head = asPlainBytes(readRange(source, 0, LOOK)).toString('latin1');
  if (/^\s*(#[^\n]*\n\s*)*(file|seq|type)[ \t]+\S.*\b(file|seq|type)[ \t]/i.test(head)) return 'manifest';
  if (/^(#[^\n]*\n)*(\*\d*(\r*\n|\r?$)|#TS:)/.test(head)) return 'log';
  return /^(REDIS|VALKEY)\d/.test(head) ? 'snapshot' : 'unknown';
}

/** What a file is. Its name counts only where its bytes say nothing, as when they are gone. */
export function kindOfFile(source: Source, name: string): FileKind {
  const kind = kindOfContent(source);
  // A log that was just rewritten is nothing but a snapshot.
  if (kind === 'snapshot' && name.endsWith('.aof')) return 'log';
  if (kind !== 'unknown') return kind;
  const extension = /\.(aof|rdb|manifest)(\.(gz|zst))?$/.exec(name)?.[1];
  return extension === 'aof' ? 'log' : extension === 'rdb' ? 'snapshot' : extension ? 'manifest' : 'unknown';
}
