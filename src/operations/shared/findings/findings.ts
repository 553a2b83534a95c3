import { finding, type Finding } from '../../../model/finding.js';
import { DEFAULT_DATABASES } from '../../../model/target.js';
import { formatSize, kvtoolCommand, plural } from '../../../model/text.js';
import { interruptedRepairs } from '../../../journal/interrupted.js';
import { filePathIn } from '../../../input/input.js';
import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import { excerptAt } from './excerpt.js';
import { foreignCause } from '../../../diagnosis/foreign-content.js';
import { commandDamage, commandNotes } from './log-findings.js';
import type { PartDiagnosis } from '../../../diagnosis/part.js';
import { snapshotFindings, trailingBytes } from './snapshot-findings.js';
import { targetFindings } from './target-findings.js';

const EDITOR = 'The file was saved from an editor, or copied in text mode (FTP, or Git with autocrlf).';

function manifestFindings({ manifest, input }: Diagnosis): Finding[] {
  const { layout, folder, path: file } = input;
  if (!manifest || !layout) return [];
  const findings: Finding[] = [];
  if (layout.problem) {
    const { line, offset, reason } = layout.problem;
    const prospect = manifest.doubt
      ? `It cannot be rebuilt for sure: ${manifest.doubt}.`
      : 'It can be put right.';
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
        `A server cannot use ${line > 0 ? `line ${line} of ` : ''}the manifest: ${reason}. ${prospect}`,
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
      ? `To load it, add the line "file ${name} seq ${seq} type i" to the manifest. Else move it away, or a server may take it up at a later start.`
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

function onePart({ owner, input }: Diagnosis): Finding[] {
  if (!owner) return [];
  const advice = `Check them all: ${kvtoolCommand('check-aof', owner.manifest)}`;
  return [
    finding('aof-one-part', 'This is one part of a multi-part AOF. The others were not read.', {
      file: input.path,
      advice,
    }),
  ];
}

function partFindings(diagnosis: Diagnosis, part: PartDiagnosis, index: number): Finding[] {
  const { file, source, snapshot, textDamage, isForeign } = part;
  if (isForeign) {
    const details = { file: file.name, offset: 0, cause: foreignCause(file), excerpt: excerptAt(file, 0) };
    return [finding('format-unknown', `${file.name} is not an RDB or AOF file.`, details)];
  }
  const mangled = textDamage.map(({ what, offset, doubt, isPresumed, other }) => {
    const sure = isPresumed
      ? 'So few values show it that a garbled length would look the same.'
      : 'That can be undone exactly.';
    return finding(
      other?.code ?? 'text-mangled',
      `The file ${what}. ${doubt ? `The original cannot be restored: ${doubt}.` : sure}`,
      {
        file: file.name,
        offset,
        cause: other?.cause ?? EDITOR,
        excerpt: excerptAt(file, Math.min(offset, file.size)),
      },
    );
  });
  const commandsInLaterParts = diagnosis.parts
    .slice(index + 1)
    .reduce((sum, { tally }) => sum + tally.commands, 0);
  return [
    ...mangled,
    ...(snapshot && !textDamage.some(({ ruinsKeys, edit }) => ruinsKeys && !edit)
      ? snapshotFindings(source, snapshot)
      : []),
    ...(snapshot && diagnosis.kind === 'snapshot' ? trailingBytes(source, snapshot.end) : []),
    ...commandDamage(part, commandsInLaterParts),
  ];
}

/** What a server needs before it can load the input. */
function serverNeeds({ parts, tally, input }: Diagnosis): Finding[] {
  const findings: Finding[] = [];
  const databases = [...tally.databases];
  for (const { source, snapshot } of parts) {
    if (!snapshot?.scan || snapshot.state === 'damaged') continue;
    for (const { db } of snapshot.scan.tally.databases) databases.push(db);
    for (const [name, keys] of snapshot.scan.modules) {
      findings.push(
        finding(
          'needs-module',
          `A server needs the module with the type ${name}, for ${keys > 0 ? plural(keys, 'key') : 'data of its own'}.`,
          { file: source.name },
        ),
      );
    }
  }
  const highest = databases.reduce((most, db) => Math.max(most, db), 0);
  if (highest >= DEFAULT_DATABASES) {
    const message = `The data uses database ${highest}, so a server needs "databases ${highest + 1}" or more; the default is ${DEFAULT_DATABASES}.`;
    findings.push(finding('needs-databases', message, { file: input.path, db: highest }));
  }
  return findings;
}

/** Errors first. */
export function findingsOf(diagnosis: Diagnosis): Finding[] {
  const { target } = diagnosis.options;
  const findings = [
    ...manifestFindings(diagnosis),
    ...onePart(diagnosis),
    ...diagnosis.parts.flatMap((part, index) => partFindings(diagnosis, part, index)),
    ...(target ? targetFindings(diagnosis, target) : []),
    ...interruptedRepairs(diagnosis.input),
    ...commandNotes(diagnosis),
    ...serverNeeds(diagnosis),
  ];
  return [
    ...findings.filter(({ severity }) => severity === 'error'),
    ...findings.filter(({ severity }) => severity !== 'error'),
  ];
}
