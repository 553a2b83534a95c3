import { readRange, type Source } from '../io/source.js';
import { asPlainBytes } from '../io/text-encoding.js';
import { isVcs, wrapperOf } from '../io/wrappers.js';
import { commandHeadsIn, CRLF, isNamed, looksLikeLog } from '../model/resp.js';
import { leadingAux, rememberedScan, scanSnapshot, snapshotVersion } from '../rdb/check/scan.js';

export type FileKind = 'snapshot' | 'log' | 'manifest' | 'archive' | 'unknown';

const LOOK = 4096;

const holdsCommand = (text: string): boolean =>
  commandHeadsIn(text).some((head) => head.lineEnd === CRLF && isNamed(head));

const hasCommandsAt = (source: Source, offset: number): boolean =>
  holdsCommand(readRange(source, offset, offset + LOOK).toString('latin1'));

const tailOf = (source: Source): string =>
  readRange(source, source.size - LOOK, source.size).toString('latin1');

/** Whether the commands in the tail are only values, as of a queue, in a snapshot that is cut short. */
function isCutAmongValues(source: Source, version: number, tail: string): boolean {
  const { fault } = scanSnapshot(source, version);
  if (fault?.kind !== 'truncated') return false;
  // A wrong length also runs past the end. Then commands follow the snapshot's trailer, and end with a whole line.
  return fault.offset >= source.size - LOOK ? !/\xff[^]{8}[*#]/.test(tail) : !tail.endsWith(CRLF);
}

function hasCommandsAfter(source: Source, version: number): boolean {
  const aux = leadingAux(source, version);
  if (aux.get('aof-preamble') === '1') return true;
  if (source.stream?.isSizeKnown() === false) {
    // A job that takes its data in one pass has to go by its start.
    const scan = rememberedScan(source);
    if (!scan) return false;
    if (scan.end !== null) return hasCommandsAt(source, scan.end);
  }
  const tail = tailOf(source);
  const endsAsSnapshot = /\xff[^]{8}([0-9a-f]{40})?$/.test(tail) && !tail.endsWith('\r\n');
  if (endsAsSnapshot) return false;
  if (holdsCommand(tail)) return aux.get('aof-base') === '1' || !isCutAmongValues(source, version, tail);
  // A long last command fills the tail. Only then is it worth a pass to find where the snapshot ends.
  if (!tail.endsWith('\r\n') && aux.get('aof-base') !== '1') return false;
  const { end } = scanSnapshot(source, version);
  return end !== null && hasCommandsAt(source, end);
}

/** What a file is, by its bytes. */
export function kindOfContent(source: Source): FileKind {
  const version = snapshotVersion(source);
  if (version !== null) return hasCommandsAfter(source, version) ? 'log' : 'snapshot';
  if (isVcs(source))
    return tailOf(source).endsWith('\r\n') && holdsCommand(tailOf(source)) ? 'log' : 'snapshot';
  if (wrapperOf(source)) return 'archive';
  const head = asPlainBytes(readRange(source, 0, LOOK)).toString('latin1');
  if (/^\s*(#[^\n]*\n\s*)*(file|seq|type)[ \t]+\S.*\b(file|seq|type)[ \t]/i.test(head)) return 'manifest';
  if (looksLikeLog(head)) return 'log';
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
