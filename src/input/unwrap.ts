import { basename, join } from 'node:path';
import { LARGEST_MANIFEST } from '../aof/layout.js';
import { loadedEntries, parseManifest } from '../aof/manifest.js';
import { virtualFolder, type Folder, type OpenFile, type Resources } from '../io/folder.js';
import { readRange } from '../io/source.js';
import { foreignWrapperFailure, wrapperOf, type Codec } from '../io/wrappers.js';
import { Failure, finding, type Finding } from '../model/finding.js';
import { allFiles, isBackup, isCompanionName, packedOrPlain, pathOf, type Candidate } from './candidates.js';
import type { Settings } from './config/settings.js';
import { loneFile } from './locate.js';
import { withVcsOpened } from './vcs.js';

const DEEPEST_NESTING = 4;

export interface Unwrapping {
  /** Hears of an archive inside another that cannot be opened, instead of that ending the job. */
  onFailure?: (path: string, error: unknown) => void;
  /** Hears of what an archive holds that was not looked into. */
  onWarning?: (warning: Finding) => void;
  /** How many archives lie around this one, and the size of the outermost. */
  depth?: number;
  size?: number;
}

async function contentOf(
  file: OpenFile,
  codec: Codec,
  resources: Resources,
  packedSize = file.size,
): Promise<OpenFile> {
  const { decompress, packedFileTime } = await import('../io/decompress.js');
  const source = await decompress(file, codec, packedSize, resources);
  return { ...source, modifiedAt: packedFileTime(file, codec) };
}

/** The content of a file in gzip or zstd. Any other file is returned as it is. */
async function decompressed(file: OpenFile, resources: Resources, packedSize?: number): Promise<OpenFile> {
  const wrapper = wrapperOf(file);
  return wrapper === 'gzip' || wrapper === 'zstd' ? contentOf(file, wrapper, resources, packedSize) : file;
}

/** A multi-part AOF, with those of its files unpacked that were compressed one by one, under any name. */
async function unpackParts(
  candidate: Candidate,
  resources: Resources,
  { size }: Unwrapping,
): Promise<Candidate> {
  const { folder, name: manifestName } = candidate;
  const unpacked = new Map<string, OpenFile>();
  const storedNames: string[] = [];
  const take = async (name: string): Promise<OpenFile | undefined> => {
    const stored = packedOrPlain(folder, name);
    if (stored === undefined) return undefined;
    storedNames.push(stored);
    const file = folder.open(stored);
    const plain = await decompressed(file, resources, size);
    if (plain !== file || stored !== name) unpacked.set(name, plain);
    return plain;
  };
  const manifest = await take(manifestName);
  const { entries = [] } = manifest ? parseManifest(readRange(manifest, 0, LARGEST_MANIFEST)) : {};
  for (const { name } of loadedEntries(entries)) await take(name);
  if (unpacked.size === 0) return candidate;
  const view: Folder = {
    ...folder,
    onDisk: false,
    list: () => ({ files: [...new Set([...folder.list().files, ...unpacked.keys()])].sort(), folders: [] }),
    has: (name) => unpacked.has(name) || folder.has(name),
    open: (name) => unpacked.get(name) ?? folder.open(name),
  };
  const packedFiles = folder.onDisk ? storedNames.map((name) => join(folder.path, name)) : undefined;
  return { ...candidate, folder: view, packedFiles };
}

async function filesInTar(file: OpenFile, { onWarning }: Unwrapping): Promise<Candidate[]> {
  const { indexTar } = await import('../io/tar.js');
  const { members, brokenLinks, linkTargets } = indexTar(file);
  for (const label of brokenLinks.filter((each) => !isCompanionName(basename(each)))) {
    const path = `${file.name}/${label}`;
    const message = `${path} was not read: it is only a symbolic link, and the archive does not hold what it points to.`;
    onWarning?.(finding('input-passed-over', message, { file: path, remedy: { kind: 'pack-link-targets' } }));
  }
  const found = allFiles(virtualFolder(file.name, members), { onWarning }).filter(isBackup);
  // A link such as `latest` is not a second backup.
  const paths = new Set(found.map(pathOf));
  return found.filter((each) => !paths.has(linkTargets.get(pathOf(each)) ?? ''));
}

/** Takes off gzip, zstd and tar, and returns what is inside. */
export async function unwrap(
  candidate: Candidate,
  resources: Resources,
  outer: Unwrapping = {},
): Promise<Candidate[]> {
  if (candidate.kind !== 'archive') {
    const plain = candidate.kind === 'manifest' ? await unpackParts(candidate, resources, outer) : candidate;
    return [await withVcsOpened(plain, (file) => contentOf(file, 'vcs', resources, outer.size))];
  }
  const file = candidate.folder.open(candidate.name);
  const wrapper = wrapperOf(file);
  if (wrapper === 'foreign')
    throw foreignWrapperFailure(file, candidate.name === '-' ? '-' : pathOf(candidate));
  const nesting = { ...outer, depth: (outer.depth ?? 0) + 1, size: outer.size ?? file.size };
  if (nesting.depth > DEEPEST_NESTING) {
    throw new Failure('limit-exceeded', `${file.name} nests more than ${DEEPEST_NESTING} archives.`, {
      file: file.name,
    });
  }
  const inside =
    wrapper === 'tar'
      ? await filesInTar(file, nesting)
      : [loneFile(await decompressed(file, resources, nesting.size), candidate.name)];
  const unwrapped: Candidate[] = [];
  for (const inner of inside) {
    try {
      unwrapped.push(...(await unwrap(inner, resources, nesting)));
    } catch (error) {
      if (!outer.onFailure) throw error;
      outer.onFailure(pathOf(inner), error);
    }
  }
  return unwrapped;
}

/** Warns of a file on disk that stands where a server would read it, but is packed. `found` is not yet unwrapped. */
export function needsUnpacking(
  found: Candidate,
  { folder, config }: { folder: Folder; config: { settings: Settings } },
): Finding[] {
  if (!found.folder.onDisk || folder.onDisk) return [];
  const { dbfilename, appendfilename } = config.settings;
  const path = pathOf(found);
  if (found.kind === 'manifest') {
    const message = `Files of the AOF in ${found.folder.path} are compressed. A server cannot load it until they are unpacked.`;
    return [finding('needs-unpacking', message, { file: path })];
  }
  const hidesPacking = /\.(rdb|aof)$/.test(found.name) || [dbfilename, appendfilename].includes(found.name);
  if (!hidesPacking) return [];
  const wrapper = wrapperOf(found.folder.open(found.name));
  if (wrapper === null || wrapper === 'foreign') return [];
  const what = wrapper === 'tar' ? 'a tar archive' : `compressed with ${wrapper}`;
  const message = `${path} is ${what}, although its name does not say so. A server refuses it until it is unpacked.`;
  return [finding('needs-unpacking', message, { file: path, remedy: { kind: 'unpack', path, wrapper } })];
}
