import { basename, dirname, resolve } from 'node:path';
import { manifestNameFor } from '../aof/layout.js';
import { Failure, finding, type Finding } from '../model/finding.js';
import { hasPackedOrPlain, pathOf, type Candidate } from './candidates.js';
import type { ServerConfig } from './config/config.js';
import type { Settings } from './config/settings.js';

// Which of the datasets in a data folder or an archive is the server's.

export type DatasetKind = 'snapshot' | 'log';

export interface Wanted {
  /** What to take from a data folder. By default the AOF if there is one, else the snapshot. */
  only?: DatasetKind;
  /** Never settle for a file that the server ignores. */
  serversOnly?: boolean;
}

export interface Choice {
  taken: Candidate;
  warnings: Finding[];
}

const MOST_NAMED = 10;
/** As people name what they set aside: `appendonlydir.old`, `dump.rdb.bak2`, `appendonly.aof.20260921`. */
const COPY_NAME =
  /(^|[._ -])(old|bak|backup|copy|orig|broken|bad|damaged|corrupt|saved?|aside|20\d\d(-[01]\d-|[01]\d)[0-3]\d)\d*($|[._ -])|~$/i;

/** Null for an archive, unless it stands under the name of a server's file. */
function datasetKindOf({ kind, name }: Candidate, settings: Settings): DatasetKind | null {
  if (kind === 'manifest') return 'log';
  if (kind === 'log' || kind === 'snapshot') return kind;
  return name === settings.dbfilename ? 'snapshot' : name === settings.appendfilename ? 'log' : null;
}

/** The order in which a server looks for its files, from 0. Infinity for a file that it never reads. */
function rankOf(candidate: Candidate, root: string, settings: Settings): number {
  const { kind, folder, name } = candidate;
  if (kind !== 'manifest') {
    const isLog = datasetKindOf(candidate, settings) === 'log';
    return name === (isLog ? settings.appendfilename : settings.dbfilename) ? 1 : Infinity;
  }
  if (name !== manifestNameFor(settings.appendfilename)) return Infinity;
  // Where the manifest is lost, a server takes over the single file, if there is one.
  if (basename(resolve(folder.path)) === settings.appenddirname)
    return hasPackedOrPlain(folder, name) ? 0 : 2;
  return folder.path === root ? 3 : Infinity;
}

function isCopy({ kind, folder, name }: Candidate, root: string): boolean {
  return (
    COPY_NAME.test(name) ||
    (kind === 'manifest' && folder.path !== root && COPY_NAME.test(basename(folder.path)))
  );
}

export const dataFolderOf = ({ kind, folder }: Candidate): string =>
  kind === 'manifest' ? dirname(resolve(folder.path)) : resolve(folder.path);

function listed(candidates: Candidate[]): string {
  const more = candidates.length - MOST_NAMED;
  return candidates.slice(0, MOST_NAMED).map(pathOf).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

const nounFor = (kind: DatasetKind | undefined): string =>
  kind === 'log' ? 'AOF' : kind === 'snapshot' ? 'snapshot' : 'AOF or snapshot';

function ambiguous(candidates: Candidate[], root: string, kind: DatasetKind | undefined): Failure {
  const message = `${root} holds more than one ${nounFor(kind)}: ${listed(candidates)}.`;
  return new Failure('input-ambiguous', message, { file: root, remedy: { kind: 'name-the-input' } });
}

function passedOver(others: Candidate[], config: ServerConfig, outcome: string): Finding[] {
  if (others.length === 0) return [];
  const server =
    config.path === null ? 'a server with the default file names' : `a server with ${config.path}`;
  const message = `${outcome} ${listed(others)} ${others.length === 1 ? 'was' : 'were'} passed over, as by ${server}.`;
  return [finding('input-passed-over', message, { file: pathOf(others[0]) })];
}

/** `root` is the folder or the archive that the candidates were found in. */
export function choose(candidates: Candidate[], root: string, wanted: Wanted, config: ServerConfig): Choice {
  const { settings } = config;
  const rank = (candidate: Candidate): number => rankOf(candidate, root, settings);
  const kindOf = (candidate: Candidate): DatasetKind | null => datasetKindOf(candidate, settings);
  const datasets = candidates.filter(kindOf);
  // Archives beside a server's own files are its backups, not its data.
  if (datasets.length === 0 && candidates.length > 0 && wanted.only !== 'log') {
    if (candidates.length > 1) throw ambiguous(candidates, root, wanted.only);
    return { taken: candidates[0], warnings: [] };
  }
  // With no configuration, an unusual name may well be the server's, unless it marks a copy.
  const isIgnored = (candidate: Candidate): boolean =>
    rank(candidate) === Infinity && (config.path !== null || isCopy(candidate, root));
  const mayTakeIgnored = !wanted.serversOnly && datasets.every(isIgnored);
  const eligible = datasets.filter((candidate) => mayTakeIgnored || !isIgnored(candidate));
  const kind = wanted.only ?? (eligible.some((each) => kindOf(each) === 'log') ? 'log' : 'snapshot');
  const rivals = eligible.filter((each) => kindOf(each) === kind);
  const considered = datasets.filter(
    (each) => kindOf(each) === kind || (!wanted.only && kindOf(each) === 'log'),
  );
  if (rivals.length === 0) {
    const related = passedOver(considered, config, 'Name a file to take it all the same.');
    const message = `There is no ${nounFor(wanted.only)}${related.length > 0 ? ' that a server reads' : ''} in ${root}.`;
    throw new Failure('input-missing', message, { file: root }, related);
  }
  const [taken, second] = rivals.toSorted((a, b) => (rank(a) === rank(b) ? 0 : rank(a) - rank(b)));
  // An archive may hold the folders of several servers.
  const isAnotherServers = (each: Candidate): boolean =>
    rank(each) < 3 && dataFolderOf(each) !== dataFolderOf(taken);
  if (
    second &&
    (rank(taken) === rank(second) || rivals.some((each) => each !== taken && isAnotherServers(each)))
  )
    throw ambiguous(rivals, root, kind);
  const others = considered.filter((each) => each !== taken);
  return { taken, warnings: passedOver(others, config, `${pathOf(taken)} was taken.`) };
}
