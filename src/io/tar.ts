import { posix } from 'node:path';
import { Header, type HeaderData } from 'tar/header';
import { Pax } from 'tar/pax';
import { Failure, systemErrorCode } from '../model/finding.js';
import type { OpenFile } from './folder.js';
import { extentOf, readRange, skipZeros, sliceOf, type Source } from './source.js';
import { oldGnuMap, paxMap, sparseRecords, withHoles, type SparseMap } from './tar-sparse.js';
import { damagedArchive, largestUnpacked, TAR_BLOCK } from './wrappers.js';

const MOST_MEMBERS = 100_000;
const LARGEST_EXTENSION = 16 << 20;
const LONGEST_LINK_CHAIN = 8;
const FILE_TYPES = ['File', 'OldFile', 'ContiguousFile', 'SparseFile'];

const labelOf = (path: string): string => posix.normalize(`/${path}`).slice(1);

function readHeader(archive: Source, at: number, extension: HeaderData | undefined): Header {
  if (extentOf(archive, at, at + TAR_BLOCK) < at + TAR_BLOCK)
    throw damagedArchive(archive, 'it has no end mark');
  try {
    const header = new Header(readRange(archive, at, at + TAR_BLOCK), 0, extension);
    // A volume label leaves its size blank.
    const size = header.size ?? (header.type === 'TapeVolumeHeader' ? 0 : NaN);
    if (header.nullBlock || (header.cksumValid && Number.isSafeInteger(size) && size >= 0)) return header;
  } catch (error) {
    if (error instanceof Failure || systemErrorCode(error)) throw error;
  }
  throw damagedArchive(archive, `the header at offset ${at} is invalid`);
}

function unsupported(archive: Source, why: string): Failure {
  const details = { file: archive.name, advice: 'Unpack it first.' };
  return new Failure('format-unsupported', `${archive.name} ${why}.`, details);
}

function sparseFile(archive: Source, pieces: Source, map: SparseMap): Source {
  if (map.realSize > largestUnpacked(archive.stream ? pieces.size : archive.size))
    throw unsupported(archive, 'holds a very large sparse file');
  const file = withHoles(pieces, map);
  if (!file) throw damagedArchive(archive, `the map of the sparse file ${pieces.name} is invalid`);
  return file;
}

export interface TarIndex {
  /** By their paths, each a view of the archive. */
  members: Map<string, OpenFile>;
  /** The paths of the symbolic links that lead to nothing in the archive. */
  brokenLinks: string[];
  /** For each member that is a symbolic link, the name of the file that it stands for. */
  linkTargets: Map<string, string>;
}

/** A link to a file becomes that file. One to a folder is dropped, since the folder is there under its own name. */
function followLinks(archive: Source, members: Map<string, OpenFile>, links: Map<string, string>): TarIndex {
  const folders = new Set<string>();
  for (const label of links.size > 0 ? members.keys() : []) {
    for (let at = label.indexOf('/'); at >= 0; at = label.indexOf('/', at + 1))
      folders.add(label.slice(0, at));
  }
  const brokenLinks: string[] = [];
  const linkTargets = new Map<string, string>();
  for (const label of links.keys()) {
    let target = label;
    for (let step = 0, next; step < LONGEST_LINK_CHAIN && (next = links.get(target)) !== undefined; step++)
      target = labelOf(posix.resolve('/', posix.dirname(target), next));
    const file = links.has(target) ? undefined : members.get(target);
    if (file) {
      members.set(label, { ...file, name: `${archive.name}/${label}` });
      linkTargets.set(`${archive.name}/${label}`, file.name);
    } else if (!folders.has(target)) brokenLinks.push(label);
  }
  return { members, brokenLinks, linkTargets };
}

/** Lists a tar archive. Nothing is extracted. `onFile` hears of each plain file before the list goes on past it. */
export function indexTar(archive: OpenFile, onFile?: (file: Source) => void): TarIndex {
  const members = new Map<string, OpenFile>();
  const links = new Map<string, string>();
  let extension: HeaderData | undefined;
  let sparse: [string, string][] = [];
  for (let at = 0; ;) {
    const header = readHeader(archive, at, extension);
    if (header.nullBlock) {
      if (skipZeros(archive, at) < archive.size) throw damagedArchive(archive, 'data follows its end mark');
      return followLinks(archive, members, links);
    }
    const { size = 0, type } = header;
    const oldMap = type === 'SparseFile' ? oldGnuMap(archive, at) : null;
    const start = at + TAR_BLOCK + (oldMap?.mapSize ?? 0);
    // In a stream that shows only once the file is read, or the next header is.
    if (!archive.stream && start + size > archive.size)
      throw damagedArchive(archive, 'it ends inside a file');
    at = start + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
    const text = (): string =>
      readRange(archive, start, start + Math.min(size, LARGEST_EXTENSION)).toString();
    if (members.size + links.size === MOST_MEMBERS) throw unsupported(archive, 'holds too many files');
    if (type === 'ContinuationFile') throw unsupported(archive, 'is one volume of several');
    if (type === 'ExtendedHeader') {
      extension = Pax.parse(text(), extension);
      sparse = sparseRecords(text());
    } else if (type === 'NextFileHasLongPath') extension = { ...extension, path: text().split('\0')[0] };
    else if (type === 'NextFileHasLongLinkpath')
      extension = { ...extension, linkpath: text().split('\0')[0] };
    else {
      const label = labelOf(new Map(sparse).get('name') ?? extension?.path ?? header.path ?? '');
      const name = `${archive.name}/${label}`;
      const linkpath = extension?.linkpath ?? header.linkpath ?? '';
      const linked = type === 'Link' ? members.get(labelOf(linkpath)) : undefined;
      if (linked) members.set(label, { ...linked, name });
      else if (type === 'SymbolicLink') links.set(label, linkpath);
      else if (label && FILE_TYPES.includes(type)) {
        let file = sliceOf(archive, start, size, name);
        if (oldMap || sparse.length > 0) file.stream?.save(0, size);
        else onFile?.(file);
        if (oldMap) file = sparseFile(archive, file, oldMap);
        else if (sparse.length > 0) {
          const map = paxMap(sparse, file);
          file = sparseFile(archive, sliceOf(file, map.mapSize, size - map.mapSize), map);
        }
        // Reproducible archives have every time set to 0.
        members.set(label, { ...file, modifiedAt: header.mtime?.getTime() || archive.modifiedAt });
      }
      [extension, sparse] = [undefined, []];
    }
  }
}
