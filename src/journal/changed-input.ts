import { basename, join } from 'node:path';
import { LARGEST_MANIFEST } from '../aof/layout.js';
import { loadedEntries, parseManifest } from '../aof/manifest.js';
import { edited, type Change } from '../io/edits.js';
import { diskFolder, Resources, virtualFolder, type Folder, type OpenFile } from '../io/folder.js';
import { readRange, withProperties, type Source } from '../io/source.js';
import { isVcs } from '../io/wrappers.js';
import type { Content } from '../io/writer.js';
import { Failure, type Finding } from '../model/finding.js';
import type { Progress } from '../model/report.js';
import type { ChangePlan } from './plan.js';
import { spliced } from './splice.js';
import { outputAccess } from '../io/access.js';
import { openCandidate, type Input } from '../input/input.js';
import { kindOfFile } from '../input/sniff.js';
import type { Copy } from './copy.js';

// The dataset as a plan leaves it: what it holds, and whether it passes the plan's own check.

const subjectOf = ({ layout, partNames }: Input): string => layout?.manifestName ?? partNames[0];

function sourceOf({ parts, partNames, layout, folder }: Input, name: string): Source {
  const opened = name === layout?.manifestName ? layout.manifest : parts[partNames.indexOf(name)];
  return opened ?? folder.open(name);
}

/** A change as it is made on disk. The offsets of one to a file in Valkey's wrapper are those of its content. */
export function storedChange(input: Input, change: Change): Change {
  const source = change.kind === 'edit' ? sourceOf(input, change.name) : undefined;
  if (change.kind !== 'edit' || !source?.vcs) return change;
  // A server loads the snapshot with no wrapper just as well.
  return {
    ...change,
    edits: [{ offset: 0, length: source.vcs.stored.size, insert: edited(source, change.edits) }],
  };
}

/** A file that is still in Valkey's wrapper has not been changed, so its content is the input's. */
function withUnchangedContents(folder: Folder, input: Input): Folder {
  return {
    ...folder,
    open(name) {
      const file = folder.open(name);
      return isVcs(file) ? withProperties(input.folder.open(name), { name: file.name }) : file;
    },
  };
}

/** The files of the result, with the changes made. A multi-part AOF has those that its new manifest names. */
export function resultOf(input: Input, changes: Change[]): Copy {
  const changeTo = (name: string): Change | undefined => changes.find((change) => change.name === name);
  const fileFor = (name: string): { source: Source; content: Content } => {
    const change = changeTo(name);
    const source = change?.kind === 'create' ? change.content : sourceOf(input, name);
    const edits = change?.kind === 'edit' ? change.edits : [];
    if (source.vcs && edits.length === 0) return { source, content: spliced(source.vcs.stored, []) };
    return {
      source: name === input.layout?.manifestName ? edited(source, edits) : source,
      content: spliced(source, edits),
    };
  };
  const names = [subjectOf(input)];
  if (input.layout) {
    const { entries } = parseManifest(readRange(fileFor(names[0]).source, 0, LARGEST_MANIFEST));
    const isThere = (name: string): boolean =>
      changeTo(name) ? changeTo(name)?.kind !== 'remove' : input.folder.has(name);
    names.push(
      ...loadedEntries(entries)
        .map(({ name }) => name)
        .filter(isThere),
    );
  }
  const onDisk = input.folder.onDisk
    ? datasetNames(input).map((name) => join(input.folder.path, name))
    : input.files;
  return {
    multiPart: input.layout !== null,
    files: names.map((name) => ({ name, content: fileFor(name).content })),
    access: outputAccess([{ files: onDisk }]),
  };
}

/** The dataset's files that exist, parts first. Without a usable manifest, all that are named like its parts. */
export function datasetNames({ partNames, layout }: Input): string[] {
  const unlisted = layout?.problem ? layout.unlisted.map(({ name }) => name) : [];
  return [...partNames, ...unlisted, ...(layout?.manifest ? [layout.manifestName] : [])];
}

/** The warnings of the plan's check. Its errors are thrown. */
function recheck(input: Input, plan: ChangePlan, folder: Folder, name: string, origin: string): Finding[] {
  const kind = input.layout
    ? 'manifest'
    : input.kind === 'unknown'
      ? kindOfFile(folder.open(name), name)
      : input.kind;
  const findings = plan.recheck({
    ...openCandidate({ kind, folder: withUnchangedContents(folder, input), name }, origin, input.config),
    writer: input.writer,
  });
  const errors = findings.filter(({ severity }) => severity === 'error');
  // The one unfinished repair that it can see is this one.
  if (errors.length === 0) return findings.filter(({ code }) => code !== 'repair-interrupted');
  const message = 'The result did not pass its check, so it was not kept. The input is as it was.';
  throw new Failure('recheck-failed', message, { file: input.path }, errors);
}

function withResources<T>(progress: Progress | undefined, use: (resources: Resources) => T): T {
  const resources = new Resources(progress);
  try {
    return use(resources);
  } finally {
    resources.close();
  }
}

export function recheckInPlace(input: Input, plan: ChangePlan, progress?: Progress): Finding[] {
  return withResources(progress, (resources) =>
    recheck(input, plan, diskFolder(input.folder.path, resources), subjectOf(input), input.operand),
  );
}

/** Checks an output before it has its name. The findings already call the files what they will be called. */
export function recheckCopy(
  input: Input,
  plan: ChangePlan,
  { output, copy, pathOf }: { output: string; copy: Copy; pathOf: (name: string) => string },
  progress?: Progress,
): Finding[] {
  return withResources(progress, (resources) => {
    const open = ({ name }: { name: string }): [string, OpenFile] => {
      const file = diskFolder(join(pathOf(name), '..'), resources).open(basename(pathOf(name)));
      return [name, { ...file, name: copy.multiPart ? join(output, name) : output }];
    };
    return recheck(
      input,
      plan,
      virtualFolder(output, new Map(copy.files.map(open))),
      subjectOf(input),
      output,
    );
  });
}
