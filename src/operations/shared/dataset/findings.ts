import type { Conflicts, ReplaySummary } from '../../../dataset/dataset.js';
import type { GlobalConflict } from '../../../dataset/merge/globals.js';
import type { KeyConflict } from '../../../dataset/merge/key-conflicts.js';
import type { KeyCopy } from '../../../dataset/merge/name-partitions.js';
import type { StopOptions } from '../../../dataset/options.js';
import type { PassSummary } from '../../../dataset/selection.js';
import { aboutKey, Failure, finding, type Finding } from '../../../model/finding.js';
import { DEFAULT_DATABASES } from '../../../model/releases/features.js';
import type { WriterGuesses } from '../../../replay/api.js';
import { escapeControls, formatCount, formatTime, plural, quoted } from '../../../model/text.js';

// What the jobs that read a dataset say about it.

/** Completes "up to". Null for a log that is replayed to its end. */
export const stopInWords = ({ until, untilOffset }: StopOptions): string | null =>
  untilOffset !== undefined ? `offset ${untilOffset}` : until !== undefined ? formatTime(1000 * until) : null;

export function guessFinding({ count, first: { name, file, offset, assumed } }: WriterGuesses): Finding {
  const rules = assumed < 700 ? 'Redis 6.2' : 'Redis 7.2 to 8.0 and Valkey';
  const message = `The log does not say which server wrote it, and the result depends on that in ${plural(count, 'place')}, first at this ${name}. The rules of ${rules} were followed.`;
  const advice = 'Name the server that wrote it, as in --writer redis-7.0.';
  return finding('writer-guessed', message, { file, offset, advice });
}

export function replayFindings({
  failed,
  skipped,
  guesses,
  droppedModuleKeys,
  droppedModuleCommands,
  droppedUnknownWrites,
}: ReplaySummary): Finding[] {
  const findings: Finding[] = [];
  if (failed.count > 0) {
    const [{ name, file, offset, reason }] = failed.samples;
    const message = `${plural(failed.count, 'command')} failed and changed nothing, as on a server. The first is ${name}: ${reason}`;
    findings.push(finding('command-failed', message.replace(/\.?$/, '.'), { file, offset }));
  }
  if (skipped) {
    const { name, file, offset } = skipped.first;
    const message = `Passed over ${plural(skipped.count, 'command')} that cannot be replayed, the first being ${escapeControls(name)}. None affects the keys that were taken.`;
    findings.push(finding('data-left-out', message, { file, offset }));
  }
  if (guesses) findings.push(guessFinding(guesses));
  if (droppedModuleKeys + droppedModuleCommands > 0) {
    const dropped = `${plural(droppedModuleKeys, 'key')} and ${plural(droppedModuleCommands, 'command')}`;
    const uncounted = droppedUnknownWrites
      ? ' Keys that those commands made, such as the hashes of FT.ADD, are left out too, and go uncounted. Keys that they changed or deleted stay as they were.'
      : '';
    findings.push(finding('data-left-out', `Left out ${dropped} of the dropped modules.${uncounted}`));
  }
  return findings;
}

export function moduleNeeds({ modules }: PassSummary): Finding[] {
  if (modules.size === 0) return [];
  const message = `A server needs these modules to load it: ${[...modules].join(', ')}.`;
  return [finding('needs-module', message, { advice: 'To leave one out, pass --drop-module NAME.' })];
}

export function databaseNeeds({ highestDb }: PassSummary, advice?: string): Finding[] {
  if (highestDb < DEFAULT_DATABASES) return [];
  return [
    finding('needs-databases', `A server needs "databases ${highestDb + 1}" or more to load it.`, { advice }),
  ];
}

/** What to know before sending commands to a running server, which goes on after an error. */
export function pipeWarnings(pass: PassSummary): Finding[] {
  const findings = [
    ...moduleNeeds(pass),
    ...databaseNeeds(
      pass,
      'With fewer, it refuses the SELECT, and those keys replace keys of another database.',
    ),
  ];
  if (pass.expiredKeys === 0) return findings;
  const expired = plural(pass.expiredKeys, 'key has', 'keys have');
  const message = `${expired} expired already. A server drops such a key at once, and loses any key that it has of that name.`;
  const advice =
    'To leave them out, pass --drop-expired. To restore them, use a copy made by "kvtool rewrite-offline" with --shift-expiries or --drop-expiries.';
  return [...findings, finding('data-left-out', message, { advice })];
}

const copyInWords = ({ input, storedDb, hasExpired }: KeyCopy, paths: string[]): string =>
  `${paths[input]} (db ${storedDb}${hasExpired ? ', expired' : ''})`;

const keyInWords = ({ name, kept, dropped }: KeyConflict, paths: string[]): string =>
  `Key ${quoted(name)} is in both ${copyInWords(kept, paths)} and ${copyInWords(dropped, paths)}.`;

function globalInWords(conflict: GlobalConflict, paths: string[]): string {
  const [kept, dropped] = [paths[conflict.kept], paths[conflict.dropped]];
  switch (conflict.kind) {
    case 'library':
      return `Function library ${conflict.name} differs between ${kept} and ${dropped}.`;
    case 'function':
      return `Library ${conflict.keptLibrary} of ${kept} and library ${conflict.droppedLibrary} of ${dropped} both register the function ${conflict.name}, and no server loads two that do.`;
    case 'module-data':
      return `The data that module ${conflict.name} saved beside the keys differs between ${kept} and ${dropped}, and only the module could merge it.`;
  }
}

export function conflictRefusal({ keys, globals }: Conflicts, paths: string[]): Failure {
  const [firstKey] = keys.listed;
  const listed = [
    ...keys.listed.map((conflict) =>
      finding('key-conflict', keyInWords(conflict, paths), {
        file: paths[conflict.dropped.input],
        ...aboutKey(conflict.db, conflict.name),
      }),
    ),
    ...globals.map((conflict) =>
      finding('key-conflict', globalInWords(conflict, paths), { file: paths[conflict.dropped] }),
    ),
  ];
  const total = keys.count + globals.length;
  const cut = total > listed.length ? ` ${formatCount(listed.length)} are listed.` : '';
  const [{ message, file, db, key }] = listed;
  const advice = [
    'To keep one copy of each, pass --on-conflict first or --on-conflict last. Copies rank by the order of the paths, then by database number.',
    firstKey && 'To leave keys out, pass --exclude-key.',
    keys.listed.some(({ kept, dropped }) => kept.hasExpired || dropped.hasExpired) &&
      'A copy that has expired is no conflict once expired keys are left out.',
    globals.some(({ kind }) => kind === 'module-data') && 'To leave a module out, pass --drop-module NAME.',
  ]
    .filter(Boolean)
    .join(' ');
  const all = total > 1 ? ` There are ${formatCount(total)} conflicts in all.${cut}` : '';
  return new Failure(
    'key-conflict',
    `${message}${all} Nothing was written.`,
    { file, db, key, advice },
    listed.slice(1),
  );
}

export function conflictWarnings({ rule, keys, globals }: Conflicts, paths: string[]): Finding[] {
  const findings = globals.map((conflict) =>
    finding(
      'data-left-out',
      `${globalInWords(conflict, paths)} That of ${paths[conflict.dropped]} was left out.`,
      {
        file: paths[conflict.dropped],
      },
    ),
  );
  if (keys.count === 0) return findings;
  const [{ db, name, kept }] = keys.listed;
  const message = `${plural(keys.count, 'key has', 'keys have')} more than one copy, and only the ${rule} was kept. For ${quoted(name)} it is the one in ${copyInWords(kept, paths)}.`;
  findings.unshift(finding('data-left-out', message, aboutKey(db, name)));
  if (keys.expiredKept > 0) {
    const expired = `For ${plural(keys.expiredKept, 'key')}, the copy that was kept has expired, and one that was left out has not.`;
    findings.push(
      finding('data-left-out', expired, { advice: 'To keep the live copy, leave expired keys out.' }),
    );
  }
  return findings;
}
