import { finding, type Finding } from '../../../model/finding.js';
import { DEFAULT_DATABASES } from '../../../model/releases/features.js';
import { plural } from '../../../model/text.js';
import { interruptedRepairs } from '../../../journal/interrupted.js';
import type { Diagnosis } from '../../../diagnosis/diagnose.js';
import type { CarriedOptions } from '../suggest.js';
import { excerptAt } from './excerpt.js';
import { foreignCause } from './causes.js';
import { manifestFindings, onePartFindings } from './manifest-findings.js';
import { textFinding } from './text-findings.js';
import { commandDamage, commandNotes } from './log-findings.js';
import type { PartDiagnosis } from '../../../diagnosis/part.js';
import { snapshotFindings, trailingBytes } from './snapshot-findings.js';
import { targetFindings } from './target-findings.js';

function partFindings(diagnosis: Diagnosis, part: PartDiagnosis, index: number): Finding[] {
  const { file, source, snapshot, textDamage, isForeign } = part;
  if (isForeign) {
    const details = { file: file.name, offset: 0, cause: foreignCause(file), excerpt: excerptAt(file, 0) };
    return [finding('format-unknown', `${file.name} is not an RDB or AOF file.`, details)];
  }
  const commandsInLaterParts = diagnosis.parts
    .slice(index + 1)
    .reduce((sum, { tally }) => sum + tally.commands, 0);
  return [
    ...textDamage.map((damage) => textFinding(file, damage)),
    ...(snapshot && !textDamage.some(({ ruinsKeys, edit }) => ruinsKeys && !edit)
      ? snapshotFindings(source, snapshot)
      : []),
    ...(snapshot && diagnosis.kind === 'snapshot' ? trailingBytes(source, snapshot.end) : []),
    ...commandDamage(part, commandsInLaterParts),
  ];
}

/** What a server needs before it can load the input. */
function serverNeeds({ parts, tally, input, server }: Diagnosis): Finding[] {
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
  if (highest >= DEFAULT_DATABASES && server.databases === undefined) {
    const message = `The data uses database ${highest}, so a server needs "databases ${highest + 1}" or more; the default is ${DEFAULT_DATABASES}.`;
    findings.push(finding('needs-databases', message, { file: input.path, db: highest }));
  }
  return findings;
}

/** Errors first. The commands in their advice keep the `given` options. */
export function findingsOf(diagnosis: Diagnosis, given: CarriedOptions = {}): Finding[] {
  const findings = [
    ...manifestFindings(diagnosis),
    ...onePartFindings(diagnosis, given),
    ...diagnosis.parts.flatMap((part, index) => partFindings(diagnosis, part, index)),
    ...targetFindings(diagnosis),
    ...interruptedRepairs(diagnosis.input),
    ...commandNotes(diagnosis, given),
    ...serverNeeds(diagnosis),
  ];
  return [
    ...findings.filter(({ severity }) => severity === 'error'),
    ...findings.filter(({ severity }) => severity !== 'error'),
  ];
}
