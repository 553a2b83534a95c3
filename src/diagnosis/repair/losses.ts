import { basename } from 'node:path';
import { commandName, displayName } from '../../aof/command-names.js';
import { LogCursor } from '../../aof/decode/cursor.js';
import { findLogStart } from '../../aof/salvage/resume.js';
import type { DamagedLogRange } from '../../aof/salvage/damage.js';
import { readRange, sliceOf, type Source } from '../../io/source.js';
import { aboutKey, finding, type Finding } from '../../model/finding.js';
import type { Section } from '../../model/report.js';
import { formatCount, plural, printable, quoted, toJsonBytes, type JsonBytes } from '../../model/text.js';
import type { Diagnosis } from '../diagnose.js';
import type { PartDiagnosis } from '../part.js';
import { keyCount } from '../../operations/check/summary.js';

const MOST_HITS = 20;
const MOST_ROWS = 20;
const COMMAND_HEAD = /^\*\d+\r\n\$\d+\r\n([\w.]+)\r\n(?:\$(\d+)\r\n)?/;

/** Something that a stretch is known to have held. What was overwritten cannot be named. */
interface Hit {
  command?: string;
  db: number;
  key?: Buffer;
}

interface Range {
  file: string;
  offset: number;
  length: number;
  hit: Hit[];
}

/** What a salvage drops, and what it keeps without proof. */
export interface LossReport {
  /** The first thousand in each file. */
  ranges: (Omit<Range, 'hit'> & { hit: (Omit<Hit, 'key'> & { key?: JsonBytes })[] })[];
  missingParts: string[];
  /** Whole commands that go with their transaction. */
  commandsDropped: number;
  commandsKept: number;
  keysKept: number;
  /** Against the snapshot's own size hints; null if it has none left. */
  keysMissing: number | null;
  suspectKeys: { db?: number; key: JsonBytes }[];
}

function damagedCommand(
  source: Source,
  { commandOffset, faultOffset, dbAtEnd: db, kind, end }: DamagedLogRange,
): Hit[] {
  const isFramed = kind === 'unknown-command' || kind === 'wrong-arity';
  const bytes = readRange(
    source,
    commandOffset,
    Math.min(isFramed ? end : faultOffset, commandOffset + 2048),
  );
  const [head, name, keyLength] = COMMAND_HEAD.exec(bytes.toString('latin1')) ?? [];
  if (head === undefined) return [];
  const keyEnd = head.length + Number(keyLength);
  const key =
    bytes[keyEnd] === 13 && name.toLowerCase() !== 'select' ? bytes.subarray(head.length, keyEnd) : undefined;
  return [{ command: name.toUpperCase(), db, key }];
}

function wholeCommands(source: Source, start: number, end: number, db: number): Hit[] {
  const cursor = new LogCursor(sliceOf(source, 0, end), start, {
    abridge: true,
    allowUnknown: true,
    windowSize: 4096,
  });
  const { command } = cursor;
  const hits: Hit[] = [];
  cursor.db = db;
  for (
    let event = cursor.next();
    hits.length < MOST_HITS && (event === 'command' || event === 'annotation');
    event = cursor.next()
  ) {
    if (event !== 'command') continue;
    command.forEachKey((index, written) => {
      if (written)
        hits.push({
          command: displayName(commandName(command)),
          db: cursor.db,
          key: Buffer.from(command.bytes(index)),
        });
    });
  }
  return hits.slice(0, MOST_HITS);
}

function holeRange(source: Source, hole: DamagedLogRange): Range {
  const { start, end, commandOffset, dbAtStart, kind, inTransaction } = hole;
  const isAbandoned = kind === 'open-transaction' && commandOffset === start;
  const before = wholeCommands(source, start, isAbandoned ? end : commandOffset, dbAtStart);
  const after =
    inTransaction && !isAbandoned
      ? wholeCommands(
          source,
          findLogStart(sliceOf(source, 0, end), Math.min(end, commandOffset + 1)),
          end,
          hole.dbAtEnd,
        )
      : [];
  return {
    file: source.name,
    offset: start,
    length: end - start,
    hit: [...before, ...(isAbandoned ? [] : damagedCommand(source, hole)), ...after],
  };
}

function rangesOf({ source, snapshot, log }: PartDiagnosis): Range[] {
  const stretches = snapshot?.state === 'damaged' ? snapshot.survey.ranges : [];
  return [
    ...stretches.map(({ start, end, db, key }) => ({
      file: source.name,
      offset: start,
      length: end - start,
      hit: key ? [{ db, key }] : [],
    })),
    ...(log?.ranges.map((hole) => holeRange(source, hole)) ?? []),
  ];
}

function partWarnings({ source, snapshot, log, tally, textDamage }: PartDiagnosis): Finding[] {
  const file = source.name;
  const findings: Finding[] = [];
  if (snapshot?.state === 'damaged' && snapshot.scan?.checksum !== 'valid' && snapshot.salvage.keys > 0) {
    const { keys, suspects, unsureDatabases } = snapshot.salvage;
    const message = `The checksum cannot vouch for the ${plural(keys, 'key')} kept. Each reads well, but a changed byte in a name or a value would not show.`;
    findings.push(
      finding('salvage-unverified', message, {
        file,
        advice: 'Compare with an older backup if you have one: kvtool diff.',
      }),
    );
    for (const { db, key, offset } of suspects) {
      findings.push(
        finding(
          'salvage-unverified',
          `Key ${quoted(key)} in database ${db} is kept, but is suspect: the damage may reach into it.`,
          { file, offset, ...aboutKey(db, key) },
        ),
      );
    }
    for (const { db, offset } of unsureDatabases) {
      findings.push(
        finding(
          'salvage-database-unsure',
          `The damage may have hidden the start of a database. The keys behind it are put in database ${db}.`,
          { file, offset, db },
        ),
      );
    }
  }
  if (snapshot?.state === 'damaged' && snapshot.survey.end === null && tally.commands > 0) {
    const message =
      'The damage runs from the snapshot into the commands, and may have held a SELECT. They begin in database 0.';
    findings.push(finding('salvage-database-unsure', message, { file, offset: snapshot.end, db: 0 }));
  }
  for (const { mayHideSelect, overshoots, start, end, dbAtEnd: db } of log?.ranges ?? []) {
    if (mayHideSelect) {
      const flush = tally.flushes.find(({ name, offset }) => name === 'flushdb' && offset >= end);
      const danger =
        flush?.db === db ? ` The FLUSHDB at offset ${flush.offset} would then empty the wrong one.` : '';
      const message = `The damaged stretch may have held a SELECT. The commands behind it are taken to be for database ${db}.${danger}`;
      findings.push(finding('salvage-database-unsure', message, { file, offset: start, db }));
    }
    if (overshoots) {
      const message =
        'A length reaches past the end of the file. What follows reads as commands and is kept, but could be the content of a torn value.';
      findings.push(finding('salvage-unverified', message, { file, offset: end }));
    }
  }
  for (const key of textDamage.flatMap(({ doubtfulKeys = [] }) => doubtfulKeys)) {
    findings.push(
      finding(
        'salvage-unverified',
        `A value of key ${quoted(key)} is kept with its line ends as they now are.`,
        { file, key: toJsonBytes(key) },
      ),
    );
  }
  return findings;
}

function describeHits({ hit }: Range): string {
  const names = hit
    .slice(0, 3)
    .map(({ command, key }) => [command, key && printable(key, 40)].filter(Boolean).join(' '));
  return hit.length === 0 ? 'nothing readable' : `${names.join(', ')}${hit.length > 3 ? ', ...' : ''}`;
}

export function salvageLosses(
  diagnosis: Diagnosis,
  commandsKept: number,
): { loss: LossReport; warnings: Finding[]; sections: Section[] } {
  const { parts, manifest, tally, kind } = diagnosis;
  const ranges = parts.flatMap(rangesOf);
  const warnings = parts.flatMap(partWarnings);
  const snapshot = parts[0]?.snapshot ?? null;
  if (manifest?.doubt)
    warnings.push(
      finding('salvage-unverified', `The new manifest is a guess: ${manifest.doubt}.`, {
        file: diagnosis.input.path,
      }),
    );
  for (const { name } of manifest?.missing ?? []) {
    warnings.push(
      finding(
        'data-left-out',
        `All that ${name} held is lost, and later commands may act on keys that are no longer there.`,
        { file: diagnosis.input.path },
      ),
    );
  }
  const loss: LossReport = {
    ranges: ranges.map((range) => ({
      ...range,
      hit: range.hit.map(({ key, ...rest }) => ({ ...rest, key: key && toJsonBytes(key) })),
    })),
    missingParts: manifest?.missing.map(({ name }) => name) ?? [],
    commandsDropped: tally.commands - commandsKept,
    commandsKept,
    keysKept: keyCount(snapshot),
    keysMissing: snapshot?.state === 'damaged' ? snapshot.salvage.missingKeys : 0,
    suspectKeys: warnings.flatMap(({ db, key }) => (key === undefined ? [] : { db, key })),
  };
  const facts: [string, string][] = [];
  if (snapshot) facts.push(['Keys kept', formatCount(loss.keysKept)]);
  if (snapshot?.state === 'damaged') {
    const { keysMissing } = loss;
    const hidden = snapshot.survey.end === null ? ', and any database that began behind the damage' : '';
    facts.push([
      'Keys missing',
      keysMissing === null
        ? 'unknown: no size hint is left'
        : `${formatCount(keysMissing)} by the snapshot's own count${hidden}`,
    ]);
  }
  if (kind === 'log') facts.push(['Commands kept', formatCount(commandsKept)]);
  if (loss.commandsDropped > 0)
    facts.push([
      'Commands dropped',
      `${formatCount(loss.commandsDropped)} whole ones, with their transaction`,
    ]);
  const rows = ranges
    .slice(0, MOST_ROWS)
    .map((range) => [
      basename(range.file),
      String(range.offset),
      formatCount(range.length),
      describeHits(range),
    ]);
  const title = `Dropped${ranges.length > MOST_ROWS ? ` (the first ${MOST_ROWS}; --json lists more)` : ''}`;
  return {
    loss,
    warnings,
    sections: [
      { title: 'Kept and lost', facts },
      { title, head: ['file', 'offset', 'bytes', 'known to be hit'], rows },
    ],
  };
}
