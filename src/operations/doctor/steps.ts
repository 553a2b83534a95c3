import { dirname } from 'node:path';
import { describeLine } from '../../input/config/config.js';
import { isSettingName } from '../../input/config/settings.js';
import { exists } from '../../io/disk.js';
import { displayName } from '../../model/releases/commands.js';
import { FEATURES } from '../../model/releases/features.js';
import { formatCount, formatSize, plural, shellWord } from '../../model/text.js';
import { statsOf } from '../../startup/environment.js';
import type { Refusal } from '../../startup/events.js';
import type { Install, Step } from '../../startup/plan.js';
import type { Setup } from '../../startup/setup.js';
import type { StoredDataset } from '../../startup/stored.js';
import { describeObstacle, isWorthSalvage, repairCommand } from '../shared/findings/repair-advice.js';
import { pathWord, unpackCommand, unusedName } from '../shared/shell-commands.js';
import { suggest } from '../shared/suggest.js';
import { describeDataset } from './findings.js';
import type { DoctorOptions } from './options.js';
import type { DoctorStep } from './result.js';

const step = (action: string, command: string | null = null, loses: string | null = null): DoctorStep => ({
  action,
  command,
  loses,
});

function byHand(refusal: Refusal): DoctorStep {
  switch (refusal.kind) {
    case 'config':
      return step(`Correct ${describeLine(refusal.problem)}.`);
    case 'directive':
      return step(`Correct or remove ${describeLine(refusal.line)}.`);
    case 'replica-in-cluster':
      return step('Remove "replicaof" from the configuration: a cluster assigns its replicas itself.');
    case 'missing':
      return refusal.what === 'log-file-folder'
        ? step(`Make ${refusal.path} for the server's user, or correct "logfile".`)
        : step(`Put ${refusal.path} back, or correct the configuration. Is its volume mounted?`);
    case 'wrong-type':
      return step(
        `Find out why ${refusal.path} is not a ${refusal.expected}. A volume may be mounted there by mistake, or not at all.`,
      );
    case 'cluster-file-invalid':
      return step(
        `Restore ${refusal.path}. Without it the server starts as a new node, which has to join its cluster again.`,
      );
    case 'unknown-command':
      return step(
        `Give the server back the "rename-command" line or the module that made ${JSON.stringify(displayName(refusal.name))} a command. If it has that, pass its --config.`,
      );
    case 'obstacle':
      return step(
        `Add the "loadmodule" line for ${refusal.found.obstacle.what}. To go without it, use "kvtool rewrite-offline --drop-module".`,
      );
    default:
      return step('Put right what the findings name.');
  }
}

/** What root makes belongs to root. */
const handOver = (path: string, { user }: Setup): string =>
  user.uid === process.getuid?.() ? '' : ` && chown -R ${user.uid} ${pathWord(path)}`;

function grant({ path, permission }: Step & { kind: 'grant' }, { user, folder }: Setup): DoctorStep {
  const stats = statsOf(path);
  // A folder above the data's is not the server's to own.
  if (permission === 'enter' && !path.startsWith(folder))
    return step(`Let ${user.name} pass through ${path}, for example with "chmod o+x".`);
  if (!path.startsWith(folder) && folder !== '.' && stats?.uid !== user.uid)
    return step(`Let ${user.name} ${permission} ${path}.`);
  const chmod = `chmod u+rw${stats?.isDirectory() ? 'x' : ''} ${pathWord(path)}`;
  const command = stats?.uid === user.uid ? chmod : `chown ${user.uid} ${pathWord(path)} && ${chmod}`;
  return step(`Give ${path} to ${user.name}.`, command);
}

function set({ directive, value }: Step & { kind: 'set' }, { config }: Setup): DoctorStep {
  const line = `${directive} ${value}`;
  const isOutranked = config.directives.some(({ file, name }) => file === null && name === directive);
  if (config.path === null || isOutranked || !statsOf(config.path)?.isFile())
    return step(`Start the server with "${line}".`);
  return step(
    `Set "${line}". The last value in the file wins.`,
    `printf '\\n%s\\n' ${shellWord(line)} >> ${pathWord(config.path)}`,
  );
}

function salvageLoss({ examined }: StoredDataset): string {
  const { parts = [], manifest } = examined?.diagnosis ?? {};
  const bytes = parts.reduce(
    (sum, { snapshot, log }) =>
      sum +
      (snapshot?.state === 'damaged' ? snapshot.salvage.lostBytes : 0) +
      (log?.ranges ?? []).reduce((all, { start, end }) => all + end - start, 0),
    0,
  );
  const missing = (manifest?.missing ?? []).map(
    ({ name }) => `all that ${name} held, so look for it in backups first`,
  );
  return [
    ...missing,
    ...(bytes > 0 || missing.length === 0 ? [`what was in ${formatSize(bytes)} of damage`] : []),
  ].join('; ');
}

function repair(dataset: StoredDataset, options: DoctorOptions): DoctorStep {
  const { diagnosis, repairs } = dataset.examined as NonNullable<StoredDataset['examined']>;
  const action = `Repair ${dataset.path}. It shows its plan first, and can be reverted.`;
  if (repairs.isDamaged && isWorthSalvage(repairs))
    return step(action, repairCommand(diagnosis, '--salvage', options), salvageLoss(dataset));
  const dropped = diagnosis.tally.commands - repairs.fixKeeps;
  const loses =
    repairs.isHarmless || !repairs.cut
      ? null
      : `the damaged end${dropped > 0 ? `, and ${plural(dropped, 'whole command')}` : ''}`;
  return step(action, repairCommand(diagnosis, '--fix', options), loses);
}

function installLoss({ replaced, merged, mappedDbs, loss }: Install): string | null {
  const losses = [
    replaced &&
      !merged &&
      (replaced.holdsData || replaced.health === 'damaged') &&
      `what only ${describeDataset(replaced)} holds; it is kept under another name`,
    merged &&
      'the older value of a key that is in both, and brings back any that was deleted since the snapshot',
    mappedDbs.length > 0 && 'which database a key was in',
    ...(loss?.features ?? []).map((feature) => FEATURES[feature].what),
  ];
  return losses.filter(Boolean).join('; ') || null;
}

function install(plan: Install, setup: Setup, options: DoctorOptions): DoctorStep {
  const { dataset, merged, place, format, mappedDbs, loss } = plan;
  const isTaken = exists(place);
  const made = isTaken ? unusedName(place, '.new') : place;
  const operand = ({ listing }: StoredDataset): string => listing.input?.operand ?? listing.path;
  const flags = [
    ...['--format', format, '--target', setup.release.name],
    ...(loss ? ['--allow-loss'] : []),
    ...(merged ? ['--on-conflict', 'last'] : []),
    ...mappedDbs.flatMap((db) => ['--map-db', `${db}=0`]),
  ];
  const source = dataset.listing.input?.layout ? dirname(dataset.path) : dataset.path;
  const make =
    format === 'copy'
      ? `cp -pRL ${pathWord(source)} ${pathWord(made)}`
      : suggest(
          'rewrite-offline',
          [dataset, ...(merged ? [merged] : [])].map(operand),
          options,
          ...flags,
          '--output',
          made,
        );
  const aside = unusedName(place, '.old');
  const swap = isTaken
    ? ` && mv ${pathWord(place)} ${pathWord(aside)} && mv ${pathWord(made)} ${pathWord(place)}`
    : '';
  const what =
    describeDataset(dataset) + (merged ? `, with the later writes in ${describeDataset(merged)},` : '');
  const action = `${format === 'copy' ? 'Copy' : 'Write'} ${what} to ${place}${format === 'copy' ? '' : ` for ${setup.release.name}`}.`;
  return step(
    action + (isTaken ? ` What is there now becomes ${aside}.` : ''),
    make + handOver(made, setup) + swap,
    installLoss(plan),
  );
}

function undoFlush(dataset: StoredDataset, options: DoctorOptions): DoctorStep {
  const flushes = dataset.examined?.diagnosis.tally.flushes.length ?? 0;
  const which = flushes > 1 ? ['--flush', String(flushes)] : [];
  return step(
    `Only if the ${flushes > 1 ? `last of the ${formatCount(flushes)} flushes` : 'flush'} in the log was a mistake, undo it. The server's next rewrite ends that chance.`,
    suggest('undo-flushall', dataset.path, options, ...which, '--keep-later-writes'),
    'no logged write. But a key that was deleted after the flush, such as a revoked session, may come back',
  );
}

export function describeStep(plan: Step, setup: Setup, options: DoctorOptions): DoctorStep {
  switch (plan.kind) {
    case 'by-hand':
      return byHand(plan.refusal);
    case 'grant':
      return grant(plan, setup);
    case 'set':
      return set(plan, setup);
    case 'unpack': {
      const { packed, path, wrapper } = plan;
      const command =
        packed === path
          ? unpackCommand(path, wrapper)
          : `${wrapper} -dc ${pathWord(packed)} > ${pathWord(path)}`;
      return step(`Unpack ${packed}. The packed file is kept.`, command + handOver(path, setup));
    }
    case 'fetch-part':
      return step(
        `Copy ${plan.from} to where its manifest is.`,
        `cp -p ${pathWord(plan.from)} ${pathWord(plan.path)}`,
      );
    case 'repair':
      return repair(plan.dataset, plan.isForServer ? options : { ...options, target: undefined });
    case 'restore-backup': {
      const obstacle = plan.dataset.examined?.repairs.noSalvage;
      const why = obstacle
        ? `it cannot be repaired, since ${describeObstacle(obstacle)}`
        : 'it is damaged, and has to be unpacked before a repair';
      return step(
        `Replace ${plan.dataset.path} from a backup or a replica: ${why}. Keep the file.`,
        null,
        'what was written since that backup',
      );
    }
    case 'set-aside':
      return step(
        `Rename ${plan.path}, which the server does not use.`,
        `mv ${pathWord(plan.path)} ${pathWord(unusedName(plan.path, '.old'))}`,
      );
    case 'use-release':
      return step(
        `To keep all the data, run ${plan.release.name} instead, and ask again with that as --target. Otherwise go on.`,
      );
    case 'install':
      return install(plan, setup, options);
    case 'check-slots':
      return step(
        `Copy ${setup.folder}, and make sure that its data and its nodes.conf belong together. "kvtool rewrite-offline --split nodes.conf" deals the keys out to their nodes.`,
      );
    case 'undo-flush':
      return undoFlush(plan.dataset, options);
  }
}

/** The same question again, once the steps have been taken. */
export function askAgain(steps: Step[], { folder }: Setup, options: DoctorOptions): DoctorStep {
  const added = steps.flatMap((each) => (each.kind === 'set' ? `${each.directive} ${each.value}` : []));
  // Only what bears on the data is repeated. Another directive, or a module's argument, may be a password.
  const kept = (options.set ?? []).flatMap((line) => {
    const [name, ...values] = line.trim().split(/\s+/);
    if (/^loadmodule$/i.test(name)) return `${name} ${values[0]}`;
    return isSettingName(name.toLowerCase()) || /^(save|replicaof|rename-command)$/i.test(name) ? line : [];
  });
  const lines = [...kept, ...(options.config === undefined || kept.length > 0 ? added : [])];
  const flags = [
    ...lines.flatMap((line) => ['--set', line]),
    ...(options.user === undefined ? [] : ['--user', String(options.user)]),
    ...(options.count === false ? ['--no-count'] : []),
  ];
  return step(
    'Run doctor again, and start the server once its answer is HEALTHY.',
    suggest('doctor', folder, options, ...flags),
  );
}
