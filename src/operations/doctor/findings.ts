import { describeLine, describeProblem } from '../../input/config/config.js';
import { describeUser } from '../../journal/users.js';
import { finding, type Finding, type FindingCode } from '../../model/finding.js';
import { displayName } from '../../model/releases/commands.js';
import type { FoundObstacle } from '../../model/releases/server.js';
import { formatSize, formatTime, plural } from '../../model/text.js';
import type { Caution, Doubt, Loss, Refusal } from '../../startup/events.js';
import type { Forecast } from '../../startup/forecast.js';
import type { Setup } from '../../startup/setup.js';
import type { StoredDataset } from '../../startup/stored.js';
import { findingsOf } from '../shared/findings/findings.js';
import type { DoctorOptions } from './options.js';
import type { DoctorOutcome } from './run.js';

const MISSING = {
  folder: 'Its data folder',
  'log-file-folder': 'The folder of its logfile',
  'acl-file': 'Its aclfile',
  module: 'The module',
  part: 'A part that the manifest names',
};

const nameOf = (command: string): string => JSON.stringify(displayName(command));

/** "dump.rdb (90 keys, from 2026-09-21T14:14:20Z)" */
export function describeDataset({ path, keys, time }: StoredDataset): string {
  const facts = [
    keys !== null && plural(keys, 'key'),
    time && `from ${formatTime(time.at - (time.at % 1000))}`,
  ];
  return facts.some(Boolean) ? `${path} (${facts.filter(Boolean).join(', ')})` : path;
}

const heldIn = ({ obstacle, places }: FoundObstacle): string => `${places[0].file} holds ${obstacle.what}`;

export function describeRefusal(refusal: Refusal, { release, user, config }: Setup): string {
  switch (refusal.kind) {
    case 'config':
      return describeProblem(refusal.problem);
    case 'directive':
      return refusal.name === null
        ? `No known release has the directive in ${describeLine(refusal.line)}.`
        : `${release.name} does not have the directive ${refusal.name}, in ${describeLine(refusal.line)}.`;
    case 'replica-in-cluster':
      return 'A server refuses "replicaof" together with "cluster-enabled yes".';
    case 'missing':
      return `${MISSING[refusal.what]}, ${refusal.path}, is not there.`;
    case 'wrong-type':
      return `${refusal.path} is not a ${refusal.expected}.`;
    case 'no-access':
      return `The user ${user.name} may not ${refusal.permission} ${refusal.path}.`;
    case 'manifest-invalid':
      return `${refusal.path} is invalid${config.settings.appendonly ? '' : ', and a server reads it even with "appendonly no"'}.`;
    case 'cluster-file-invalid':
      return `${refusal.path}, in which a cluster node keeps its identity, is damaged.`;
    case 'packed':
      return `${refusal.path} is compressed or an archive.`;
    case 'snapshot-damaged':
      return `The snapshot in ${refusal.path} is damaged.`;
    case 'log-damaged': {
      const { path, offset, isShortRead, isLastPart } = refusal;
      if (!isShortRead) return `${path} is damaged at offset ${offset}.`;
      return `${path} ends early, and ${isLastPart ? '"aof-load-truncated" is "no"' : 'it is not the last part'}.`;
    }
    case 'unknown-command':
      return `${refusal.path} holds ${nameOf(refusal.name)}, which is no command to this server.`;
    case 'wrong-arity':
      return `${refusal.path} holds ${nameOf(refusal.name)} with a wrong number of arguments.`;
    case 'obstacle':
      return `${heldIn(refusal.found)}.`;
  }
}

export function describeDoubt(doubt: Doubt): string {
  switch (doubt.kind) {
    case 'config':
      return `What ${describeLine(doubt.problem)} includes cannot be read from here, and may change any setting.`;
    case 'unreadable':
      return `kvtool cannot read ${doubt.path}.`;
    case 'newer-format':
      return `${doubt.path} is in a format that kvtool does not know.`;
    case 'unchecked-damage':
      return `${doubt.path} is damaged in a way that a server may not notice until a key is used.`;
    case 'garbled-command':
      return `The server runs the damaged command at offset ${doubt.offset} of ${doubt.path}, and may crash on it.`;
    case 'foreign-command':
      return `${doubt.path} holds ${nameOf(doubt.name)}, which only one of the server's modules can have.`;
  }
}

function describeHidden(hidden: StoredDataset, { setup: { config, release }, loads }: Forecast): string {
  const { appendonly } = config.settings;
  const { role, input } = hidden.listing;
  const what = describeDataset(hidden);
  if (role === 'snapshot') return `It reads only its log, not ${what}, and its next save overwrites that.`;
  if (role === 'log' && !appendonly) return `Its log is switched off, so it does not read ${what}.`;
  if (role === 'log' && loads === 'nothing' && input?.layout?.problem)
    return `No manifest names the parts of ${what}, and a start writes over them.`;
  return `${release.name} does not read ${what}: it looks under another name, or in another folder.`;
}

export function describeLoss(loss: Loss, forecast: Forecast): string {
  switch (loss.kind) {
    case 'cut':
      return `It cuts ${loss.path} at offset ${loss.offset}, and so deletes ${formatSize(loss.length)} that may hold committed commands.`;
    case 'obstacle': {
      const isDatabase = loss.found.obstacle.kind === 'database';
      return `${heldIn(loss.found)}. It skips that in silence${isDatabase ? ', and puts the writes after a SELECT into the database before' : ''}.`;
    }
    case 'hidden':
      return describeHidden(loss.dataset, forecast);
    case 'unlisted-parts':
      return `${loss.path} does not name every part that holds data.`;
    case 'commands-after-snapshot':
      return `${loss.path} is an AOF, and the server reads only the snapshot at its start.`;
    case 'foreign-slots':
      return `It deletes ${plural(loss.keys, 'key')} in slots that its cluster gives to other nodes.`;
  }
}

function describeCaution(caution: Caution, { config, user }: Setup): [FindingCode, string] | null {
  switch (caution.kind) {
    case 'cut':
      return [
        'start-changes-files',
        `The server cuts an unfinished end of ${formatSize(caution.length)} off ${caution.path}. No committed command is in it.`,
      ];
    case 'emptied':
      return [
        'start-changes-files',
        `No whole command follows the snapshot in ${caution.path}, so the server's cut empties the file. Its keys are then only in memory. Repair it first.`,
      ];
    case 'upgrade':
      return [
        'start-changes-files',
        `The server moves ${caution.path} into ${config.settings.appenddirname}, where servers before Redis 7.0 do not look.`,
      ];
    case 'history-deleted':
      return [
        'start-changes-files',
        `The server deletes parts from before the last rewrite: ${caution.paths.join(', ')}.`,
      ];
    case 'checksum-ignored':
      return [
        'restart-with-care',
        `The checksum of ${caution.path} is wrong. With "rdbchecksum no" the server loads it, and a value may be damaged.`,
      ];
    case 'cannot-save':
      return [
        'cannot-save',
        `The user ${user.name} may not write in ${caution.path}, so the server cannot save or rewrite there.`,
      ];
    case 'replica':
      return [
        'replica-discards-data',
        `The server is a replica${caution.primary ? ` of ${caution.primary}` : ' in a cluster'}. Unless it can resume where it stopped, it replaces what it loaded with its primary's data, even if that is empty. Copy the folder first if this may be the only data.`,
      ];
    case 'evicts':
      return [
        'restart-with-care',
        `The data took ${formatSize(caution.usedMemory)} when it was saved, and "maxmemory" is ${formatSize(config.settings.maxmemory)}. The server may evict keys as soon as it is up.`,
      ];
    case 'rival':
      return [
        'input-passed-over',
        `The server does not read ${describeDataset(caution.dataset)}, which is newer or holds more keys. Compare the two with "kvtool diff".`,
      ];
    // The diagnosis words it.
    case 'obstacle':
      return null;
  }
}

function placeOf(event: Refusal | Doubt | Loss | Caution): Partial<Finding> {
  if ('found' in event) return { file: event.found.places[0].file, offset: event.found.places[0].offset };
  if ('dataset' in event) return { file: event.dataset.path };
  if ('problem' in event) return { file: event.problem.file ?? undefined };
  if ('line' in event) return { file: event.line.file ?? undefined };
  return 'path' in event ? { file: event.path, offset: 'offset' in event ? event.offset : undefined } : {};
}

/** What the checks say about the file that is loaded. Their errors count only where they bear on the start. */
function checkFindings({ dataset, events }: Forecast, options: DoctorOptions): Finding[] {
  const { failure } = dataset?.listing ?? {};
  if (!dataset?.examined)
    return failure && events.starts === false && dataset?.health === 'damaged' ? [failure] : [];
  const isWell = events.starts !== false && events.losses.length === 0;
  const misread = events.cautions.some(({ kind }) => kind === 'obstacle');
  return findingsOf(dataset.examined.diagnosis, options).filter(
    ({ severity, code }) => severity === 'warning' || !isWell || (misread && code === 'target-cannot-load'),
  );
}

export function doctorFindings(outcome: DoctorOutcome, options: DoctorOptions): Finding[] {
  const { forecast, users, shadowed, durability } = outcome;
  const { setup, events, count } = forecast;
  const refusals = events.starts === false ? events.refusals : [];
  const losses = events.starts === null ? [] : events.losses;
  const findings = [
    ...refusals.map((each) => finding('start-refused', describeRefusal(each, setup), placeOf(each))),
    ...losses.map((each) => finding('start-loses-data', describeLoss(each, forecast), placeOf(each))),
    ...(events.starts === null ? events.doubts : []).map((each) =>
      finding('start-unknown', describeDoubt(each), placeOf(each)),
    ),
    ...checkFindings(forecast, options),
    ...shadowed.map((each) => ({ ...each, remedy: undefined })),
    ...users
      .slice(0, 1)
      .map((user) =>
        finding(
          'server-running',
          `${describeUser(user)}. This report is about its next start. Stop it before you change a file.`,
        ),
      ),
  ];
  for (const refusal of refusals) {
    if (refusal.kind === 'packed')
      findings.push(finding('needs-unpacking', 'A server reads only unpacked files.', placeOf(refusal)));
  }
  for (const caution of events.cautions) {
    const worded = describeCaution(caution, setup);
    if (worded && (events.starts || worded[0] !== 'start-changes-files'))
      findings.push(finding(...worded, placeOf(caution)));
  }
  if (count.keys === null && count.obstacle)
    findings.push(
      finding('keys-not-counted', `The keys cannot be counted. ${count.obstacle.message}`, {
        file: count.obstacle.file,
      }),
    );
  if (
    durability &&
    durability.by !== 'nothing' &&
    (durability.freeBytes ?? Infinity) < durability.rewriteBytes
  ) {
    const sizes = `${formatSize(durability.freeBytes ?? 0)} free, and the data takes ${formatSize(durability.rewriteBytes)}`;
    findings.push(
      finding('cannot-save', `The disk may have no room for a rewrite or a save: it has ${sizes}.`, {
        file: setup.folder,
      }),
    );
  }
  return [
    ...findings.filter(({ severity }) => severity === 'error'),
    ...findings.filter(({ severity }) => severity !== 'error'),
  ];
}
