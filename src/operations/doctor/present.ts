import { relative } from 'node:path';
import { Exit } from '../../model/finding.js';
import type { Report, Section, Status } from '../../model/report.js';
import { formatCount, formatSize, formatTime, plural } from '../../model/text.js';
import type { DatasetRole } from '../../startup/candidates.js';
import type { Durability } from '../../startup/durability.js';
import type { Forecast } from '../../startup/forecast.js';
import type { Setup } from '../../startup/setup.js';
import type { StoredDataset } from '../../startup/stored.js';
import { describeDoubt, describeLoss, describeRefusal, doctorFindings } from './findings.js';
import type { DoctorOptions } from './options.js';
import type { DoctorResult, DoctorStep, FolderDataset, StartOutcome } from './result.js';
import type { DoctorOutcome } from './run.js';
import { askAgain, describeStep } from './steps.js';

const ROLES: Record<DatasetRole, string> = {
  snapshot: 'snapshot',
  log: 'log',
  history: 'old part',
  orphan: 'orphan',
  temporary: 'temporary',
  copy: 'copy',
  backup: 'backup',
};

const startOutcome = ({ setup, events, loads, path, count }: Forecast): StartOutcome => ({
  appendonly: setup.config.settings.appendonly,
  starts: events.starts,
  loads,
  file: path,
  keys: count.keys,
});

function folderDataset({
  listing: { role, bytes },
  path,
  kind,
  health,
  keys,
  time,
  examined,
}: StoredDataset): FolderDataset {
  const timeFrom = time && (time.isFileTime ? 'file' : 'data');
  const flushes = examined?.diagnosis.tally.flushes.length ?? 0;
  return {
    path,
    role,
    kind,
    health,
    bytes,
    keys,
    time: time && Math.floor(time.at / 1000),
    timeFrom,
    flushes,
  };
}

function verdictOf(forecast: Forecast): string {
  const { setup, events, path, count } = forecast;
  const { name } = setup.release;
  if (events.starts === null) return `${name} may or may not start. ${describeDoubt(events.doubts[0])}`;
  if (!events.starts) return `${name} will not start. ${describeRefusal(events.refusals[0], setup)}`;
  const keys = count.keys === null ? '' : ` with ${plural(count.keys, 'key')}`;
  const start = path === null ? `${name} will start empty` : `${name} will start${keys} from ${path}`;
  const [loss] = events.losses;
  if (loss) return `${start}, and ignore data that is in the folder. ${describeLoss(loss, forecast)}`;
  return path === null ? `${start}: there is no data for it in ${setup.folder}.` : `${start}.`;
}

function assumptionsOf(
  { forecast: { setup }, alternative, releaseFrom }: DoctorOutcome,
  options: DoctorOptions,
): string[] {
  const { config, release, user, isAtHome, folder } = setup;
  return [
    releaseFrom === 'writer' &&
      `The server is ${release.name}, the newest that wrote one of the files. Name another with --target.`,
    releaseFrom === 'default' &&
      `The server is ${release.name}, since no file names its writer. Name another with --target.`,
    config.path === null &&
      `It has the default settings${options.set?.length ? ' besides those given' : ''}, and the modules that its data needs. Give its configuration with --config, and its flags with --set.`,
    alternative &&
      `It has "appendonly ${config.settings.appendonly ? 'yes", since there is a log' : 'no", since there is no log'}.`,
    config.path !== null &&
      !isAtHome &&
      `Its "dir" is ${folder}. The configuration may be another machine's, so the other files that it names were not looked for.`,
    options.user === undefined &&
      `It runs as ${user.name}, who owns the folder. Name another user with --user.`,
  ].filter((line) => typeof line === 'string');
}

function datasetSections({ datasets, file, folder }: DoctorResult): Section[] {
  const rows = datasets.map(({ path, role, time, timeFrom, keys, health, flushes }) => [
    relative(folder, path).replace(/(?<=[^/])\/[^/]*\.manifest$/, '/') + (path === file ? ' (read)' : ''),
    ROLES[role],
    time === null ? '-' : formatTime(1000 * time) + (timeFrom === 'file' ? '*' : ''),
    keys === null ? '-' : formatCount(keys),
    health.replace('-', ' ') + (flushes > 0 ? ', flushed' : ''),
  ]);
  const hasFileTimes = datasets.some(({ timeFrom }) => timeFrom === 'file');
  return [
    { title: `Data in ${folder}`, head: ['Dataset', 'Role', 'Time', 'Keys', 'Health'], rows },
    {
      title: 'Notes',
      lines: hasFileTimes ? ["* The file's time, since the data does not state one. A copy resets it."] : [],
    },
  ];
}

const inWords = (seconds: number): string =>
  seconds % 3600 === 0
    ? plural(seconds / 3600, 'hour')
    : seconds % 60 === 0
      ? plural(seconds / 60, 'minute')
      : plural(seconds, 'second');

function crashLoss({ by, secondsAtRisk, savePoints }: Durability, { config: { settings } }: Setup): string {
  if (by === 'nothing') return 'Every write since the last SAVE or BGSAVE: it has no log and no save points.';
  if (by === 'rdb') {
    const points = savePoints.map(
      ({ seconds, changes }) => `${inWords(seconds)} with ${plural(changes, 'change')}`,
    );
    const most =
      secondsAtRisk === null
        ? 'Every write since the last snapshot'
        : `Up to ${inWords(secondsAtRisk)} of writes`;
    return `${most}. It saves after ${points.join(', or ')}.`;
  }
  if (!secondsAtRisk) return 'No write that was acknowledged (appendfsync always).';
  const during =
    settings['no-appendfsync-on-rewrite'] && settings.appendfsync !== 'no'
      ? ', with no-appendfsync-on-rewrite'
      : '';
  return `About ${inWords(secondsAtRisk)} of writes, if the machine goes down (appendfsync ${settings.appendfsync}${during}).`;
}

function durabilitySection(durability: Durability, setup: Setup): Section {
  const { freeBytes, rewriteBytes } = durability;
  const room =
    freeBytes === null
      ? 'The disk does not say how much is free.'
      : `${freeBytes >= rewriteBytes ? 'Yes' : 'Perhaps not'}: ${formatSize(freeBytes)} is free, and the data takes ${formatSize(rewriteBytes)} now.`;
  return {
    title: 'Once it runs',
    facts: [
      ['A crash loses', crashLoss(durability, setup)],
      ['Room to rewrite', room],
    ],
  };
}

const stepLines = (steps: DoctorStep[]): string[] =>
  steps.flatMap(({ action, command, loses }, index) => [
    `${index + 1}. ${command === null ? 'By hand: ' : ''}${action}`,
    ...((command !== null && index < steps.length - 1) || loses ? [`   Loses ${loses ?? 'nothing'}.`] : []),
  ]);

function statusOf({ events, dataset }: Forecast, hasErrors: boolean): Status {
  if (events.starts === null) return 'unsupported';
  if (!hasErrors) return 'healthy';
  return dataset?.health === 'damaged' || dataset?.health === 'torn' ? 'damaged' : 'unfit';
}

export function presentDoctor(outcome: DoctorOutcome, options: DoctorOptions): Report<DoctorResult> {
  const { forecast, alternative, durability } = outcome;
  const { setup } = forecast;
  const steps = outcome.steps.map((step) => describeStep(step, setup, options));
  if (steps.length > 0) steps.push(askAgain(outcome.steps, setup, options));
  const result: DoctorResult = {
    ...startOutcome(forecast),
    folder: setup.folder,
    server: setup.release.name,
    serverFrom: outcome.releaseFrom,
    user: setup.user.name,
    alternative: alternative && startOutcome(alternative),
    assumptions: assumptionsOf(outcome, options),
    datasets: outcome.datasets.map(folderDataset),
    steps,
    durability,
  };
  const findings = doctorFindings(outcome, options);
  const status = statusOf(
    forecast,
    findings.some(({ severity }) => severity === 'error'),
  );
  const setting = ({ setup: { config } }: Forecast): string =>
    `appendonly ${config.settings.appendonly ? 'yes' : 'no'}`;
  const outcomes = alternative
    ? [forecast, alternative].map((each): [string, string] => [setting(each), verdictOf(each)])
    : [];
  return {
    command: 'doctor',
    status,
    exitCode: status === 'healthy' ? Exit.ok : status === 'unsupported' ? Exit.unsupported : Exit.no,
    verdict: (alternative ? `With "${setting(forecast)}", ` : '') + verdictOf(forecast),
    findings,
    result,
    sections: [
      ...(alternative ? [{ title: 'Both outcomes', facts: outcomes }] : []),
      ...datasetSections(result),
      ...(durability ? [durabilitySection(durability, setup)] : []),
      { title: 'Assumed', lines: result.assumptions },
      { title: 'What to do', lines: stepLines(steps) },
    ],
    next: steps.flatMap(({ command }) => command ?? []),
  };
}
