import { isOversized } from '../../../aof/layout.js';
import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import type { ManifestDiagnosis, ManifestDoubt } from '../../../diagnosis/manifest.js';
import { filePathIn, type Input } from '../../../input/input.js';
import { finding, type Finding } from '../../../model/finding.js';
import { formatSize } from '../../../model/text.js';
import { suggest, type CarriedOptions } from '../suggest.js';
import { EDITOR } from './causes.js';
import { excerptAt } from './excerpt.js';

export function describeManifestDoubt(doubt: ManifestDoubt): string {
  switch (doubt.kind) {
    case 'no-base':
      return 'there is no base file';
    case 'several-bases':
      return 'there is more than one base file';
    case 'no-increment':
      return 'there is no incremental file, and a server with its AOF on always has one';
    case 'gap':
      return 'the numbers of the incremental files have a gap';
    case 'order-unknown':
      return 'a server may have written to a part with a lower number after the line was lost';
    case 'names-absent-part':
      return `what is left of it names ${doubt.name}, which is not among the parts`;
    case 'older-than-base':
      return `${doubt.name} may be older than the base`;
    case 'part-replaced':
      return `it names ${doubt.name}, which is missing, and not the part that lies in its place`;
  }
}

function prospectOf({ doubt }: ManifestDiagnosis): string {
  return doubt ? `It cannot be rebuilt for sure: ${describeManifestDoubt(doubt)}.` : 'It can be put right.';
}

function omittedParts(manifest: ManifestDiagnosis, { folder, path }: Input): Finding[] {
  const { omitted = [], isPresumed } = manifest;
  if (omitted.length === 0) return [];
  const names = omitted.map(({ name }) => name).join(', ');
  const [first] = omitted;
  return [
    finding(
      'manifest-invalid',
      `The manifest has lost the line of ${names}, so a server starts without that data. ${prospectOf(manifest)}`,
      {
        file: path,
        cause: 'The manifest was edited, cut short, or copied before the parts were.',
        advice: `Repair it before a server starts. If ${first.name} ${isPresumed ? 'is left over from a rewrite, or ' : ''}was left out on purpose, move it out of the folder instead.`,
      },
    ),
    ...omitted.map(({ name }) =>
      finding(
        'manifest-orphan-part',
        `The manifest does not name ${name} (${formatSize(folder.open(name).size)}).`,
        {
          file: filePathIn(folder, name),
        },
      ),
    ),
  ];
}

export function manifestFindings({ manifest, input }: Diagnosis): Finding[] {
  const { layout, folder, path: file } = input;
  if (!manifest || !layout) return [];
  const findings = omittedParts(manifest, input);
  if (layout.problem) {
    const { line, offset, reason } = layout.problem;
    const cause =
      manifest.state === 'mangled'
        ? EDITOR
        : layout.manifest
          ? 'A power cut or a full disk while it was being replaced, or a faulty copy.'
          : 'It was deleted, or left out of a copy.';
    const excerpt = layout.manifest && line > 0 ? excerptAt(layout.manifest, offset) : undefined;
    findings.push(
      finding(
        'manifest-invalid',
        `${layout.manifest && isOversized(layout.manifest) ? 'kvtool' : 'A server'} cannot use ${line > 0 ? `line ${line} of ` : ''}the manifest: ${reason}. ${prospectOf(manifest)}`,
        { file, offset, cause, excerpt },
      ),
    );
    if (manifest.state === 'mangled')
      findings.push(
        finding('text-mangled', 'The manifest has a byte order mark, a blank line or no last line end.', {
          file,
        }),
      );
  }
  for (const { name, type } of layout.problem ? manifest.missing : layout.missing) {
    findings.push(
      finding(
        'manifest-missing-part',
        `The manifest names ${name} as ${type === 'b' ? 'the base' : 'a part'}, but it is not there.`,
        {
          file: filePathIn(folder, name),
          cause: 'It was deleted, or the folder was copied while the server was rewriting its log.',
          advice: manifest.doubt
            ? 'A file beside it may take its place; --salvage shows which.'
            : 'Get it back from a backup if you can. No repair brings back what it held.',
        },
      ),
    );
  }
  const lastSeq = Math.max(0, ...manifest.entries.map(({ type, seq }) => (type === 'i' ? seq : 0)));
  for (const { name, type, seq } of manifest.orphans) {
    const { size } = folder.open(name);
    const isLater = type === 'i' && seq > lastSeq && size > 0;
    const meaning = isLater
      ? 'It is newer than every part that is named, so it may hold later writes.'
      : 'It is probably left over from a rewrite.';
    const advice = isLater
      ? 'The folder mixes two generations of the log. Unless the older one was restored on purpose, get the newer manifest, or copy the folder again.'
      : undefined;
    findings.push(
      finding(
        'manifest-orphan-part',
        `The manifest does not name ${name} (${formatSize(size)}), so a server starts without it. ${meaning}`,
        { file: filePathIn(folder, name), advice },
      ),
    );
  }
  return findings;
}

export function onePartFindings({ owner, input }: Diagnosis, given: CarriedOptions): Finding[] {
  if (!owner) return [];
  const advice = `Check them all: ${suggest('check-aof', owner.manifest, given)}`;
  return [
    finding('aof-one-part', 'This is one part of a multi-part AOF. The others were not read.', {
      file: input.path,
      advice,
    }),
  ];
}
