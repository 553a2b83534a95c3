import { posix } from 'node:path';
import { Header, type HeaderData } from 'tar/header';
import { Pax } from 'tar/pax';
import { Failure, systemErrorCode } from '../model/finding.js';
import type { OpenFile } from './folder.js';
import { readRange, skipZeros, sliceOf, type Source } from './source.js';
import { damagedArchive, TAR_BLOCK } from './wrappers.js';

const MOST_MEMBERS = 100_000;
const LARGEST_EXTENSION = 1 << 20;

const labelOf = (path: string): string => posix.normalize(`/${path}`).slice(1);

function readHeader(archive: Source, at: number, extension: HeaderData | undefined): Header {
  if (at + TAR_BLOCK > archive.size) throw damagedArchive(archive, 'it has no end mark');
  try {
    const header = new Header(readRange(archive, at, at + TAR_BLOCK), 0, extension);
    if (
      header.nullBlock ||
      (header.cksumValid && Number.isSafeInteger(header.size) && Number(header.size) >= 0)
    )
      return header;
  } catch (error) {
    if (error instanceof Failure || systemErrorCode(error)) throw error;
  }
  throw damagedArchive(archive, `the header at offset ${at} is invalid`);
}

/** The files in a tar archive by their paths, each a view of the archive. Nothing is extracted. */
export function indexTar(archive: OpenFile): Map<string, OpenFile> {
  const members = new Map<string, OpenFile>();
  let extension: HeaderData | undefined;
  for (let at = 0; ;) {
    const header = readHeader(archive, at, extension);
    if (header.nullBlock) {
      if (skipZeros(archive, at) < archive.size) throw damagedArchive(archive, 'data follows its end mark');
      return members;
    }
    const { size = 0, type } = header;
    const start = at + TAR_BLOCK;
    if (start + size > archive.size) throw damagedArchive(archive, 'it ends inside a file');
    at = start + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
    const text = (): string =>
      readRange(archive, start, start + Math.min(size, LARGEST_EXTENSION)).toString();
    const unsupported = (why: string): Failure =>
      new Failure('format-unsupported', `${archive.name} ${why}.`, {
        file: archive.name,
        advice: 'Unpack it first.',
      });
    if (type === 'SparseFile' || (type === 'ExtendedHeader' && text().includes(' GNU.sparse.'))) {
      throw unsupported('holds sparse files');
    }
    if (members.size === MOST_MEMBERS) throw unsupported('holds too many files');
    if (type === 'ExtendedHeader') extension = Pax.parse(text(), extension);
    else if (type === 'NextFileHasLongPath') extension = { ...extension, path: text().split('\0')[0] };
    else if (type === 'NextFileHasLongLinkpath')
      extension = { ...extension, linkpath: text().split('\0')[0] };
    else {
      const label = labelOf(extension?.path ?? header.path ?? '');
      const name = `${archive.name}/${label}`;
      const linked =
        type === 'Link' ? members.get(labelOf(extension?.linkpath ?? header.linkpath ?? '')) : undefined;
      if (linked) members.set(label, { ...linked, name });
      else if (label && (type === 'File' || type === 'OldFile' || type === 'ContiguousFile')) {
        members.set(label, {
          ...sliceOf(archive, start, size, name),
          // Reproducible archives have every time set to 0.
          modifiedAt: header.mtime?.getTime() || archive.modifiedAt,
        });
      }
      extension = undefined;
    }
  }
}
