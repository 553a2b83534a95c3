import { basename, join } from 'node:path';
import { readManifest } from '../aof/layout.js';
import { loadedEntries } from '../aof/manifest.js';
import { virtualFolder, type Folder, type OpenFile, type Resources } from '../io/folder.js';
import { foreignWrapperFailure, wrapperOf } from '../io/wrappers.js';
import { Failure, finding, type Finding } from '../model/finding.js';
import { allFiles, isBackup, isCompanionName, packedOrPlain, pathOf, type Candidate } from './candidates.js';
import type { Settings } from './config/settings.js';
import type { Surroundings } from './content.js';
import { loneFile } from './locate.js';
import { withVcsOpened } from './vcs.js';

const DEEPEST_NESTING = 4;

export interface Unwrapping extends Surroundings {
  /** Hears of an archive inside another that cannot be opened, instead of that ending the job. */
  onFailure?: (path: string, error: unknown) => void;
  /** Hears of what an archive holds that was not looked into. */
  onWarning?: (warning: Finding) => void;
  /** How many archives lie around this one. */
  depth?: number;
}

/** Loaded only for an input that needs it. */
const contentOf: typeof import('./content.js').contentOf = async (...args) =>
  (await import('./content.js')).contentOf(...args);

/** The content of a file in gzip or zstd. Any other file is returned as it is. */
async function decompressed(file: OpenFile, resources: Resources, around: Surroundings): Promise<OpenFile> {
  const wrapper = wrapperOf(file);
  return wrapper === 'gzip' || wrapper === 'zstd' ? contentOf(file, wrapper, resources, around) : file;
}

/** A multi-part AOF, with those of its files unpacked that were compressed one by one, under any name. */
async function unpackParts(
  candidate: Candidate,
  resources: Resources,
  around: Surroundings,
): Promise<Candidate> {
  const { folder, name: manifestName } = candidate;
  const unpacked = new Map<string, OpenFile>();
  const storedNames: string[] = [];
  const take = async (name: string): Promise<OpenFile | undefined> => {
    const stored = packedOrPlain(folder, name);
    if (stored === undefined) return undefined;
    storedNames.push(stored);
    const file = folder.open(stored);
    const plain = await decompressed(file, resources, { ...around, isPart: true });
    if (plain !== file || stored !== name) unpacked.set(name, plain);
    return plain;
  };
  const manifest = await take(manifestName);
  const { entries = [] } = manifest ? readManifest(manifest) : {};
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

async function filesInTar(
  file: OpenFile,
  resources: Resources,
  { onWarning, reading }: Unwrapping,
): Promise<Candidate[]> {
  const { indexTar } = await import('../io/tar.js');
  const { passMember } = await import('./reading.js');
  const { members, brokenLinks, linkTargets } = indexTar(file, (member) =>
    passMember(member, reading, resources),
  );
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
    const around = { ...outer, isPart: candidate.kind !== 'snapshot', searchesAll: true };
    return [await withVcsOpened(plain, (file) => contentOf(file, 'vcs', resources, around))];
  }
  const file = candidate.folder.open(candidate.name);
  const wrapper = wrapperOf(file);
  if (wrapper === 'foreign')
    throw foreignWrapperFailure(file, candidate.name === '-' ? '-' : pathOf(candidate));
  const depth = (outer.depth ?? 0) + 1;
  if (depth > DEEPEST_NESTING) {
    throw new Failure('limit-exceeded', `${file.name} nests more than ${DEEPEST_NESTING} archives.`, {
      file: file.name,
    });
  }
  const inside =
    wrapper === 'tar'
      ? await filesInTar(file, resources, outer)
      : [loneFile(await decompressed(file, resources, outer), candidate.name)];
  const nesting = { ...outer, depth, outerSize: outer.outerSize ?? file.size };
  const unwrapped: Candidate[] = [];
  for (const inner of inside) {
    try {
      unwrapped.push(...(await unwrap(inner, resources, nesting)));
    } catch (error) {
      if (outer.onFailure) outer.onFailure(pathOf(inner), error);
      else if (wrapper !== 'tar' || !(error instanceof Failure) || error.code !== 'format-unknown')
        throw error;
      else outer.onWarning?.(finding('input-passed-over', error.message, { file: pathOf(inner) }));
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
