import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { pathOf, type Candidate } from '../input/candidates.js';
import { openCandidate, type Input } from '../input/input.js';
import { kindOfFile } from '../input/sniff.js';
import { unwrap } from '../input/unwrap.js';
import { Spool, unlessSystemError } from '../io/disk.js';
import { diskFolder, virtualFolder, type OpenFile, type Resources } from '../io/folder.js';
import { Interrupted } from '../io/interrupt.js';
import { pour } from '../io/writer.js';
import { backupsOf, peekJournal, stateOf, type Backup } from '../journal/backups.js';
import { compareWithJournal, originalContent } from '../journal/comparison.js';
import type { Journal } from '../journal/journal.js';
import { Failure, toFailure, type Finding } from '../model/finding.js';
import { entriesOf, type FolderEntry } from './candidates.js';
import { statsOf } from './environment.js';
import { serverPaths, type Place } from './setup.js';
import type { Listing } from './stored.js';

// A data folder may hold months of backups, and its owner is waiting. So the server's own files are always read,
// and the others, newest first, only up to a budget. The rest are listed.

const LEAST_BUDGET = 512 << 20;
const MOST_READ = 40;
const USUAL_EXPANSION = 4;

/** A listing, and how to open it. */
interface Unopened {
  listing: Listing;
  cost: number;
  open: () => Listing[] | Promise<Listing[]>;
}

function filesOf({ kind, folder, name }: Candidate): string[] {
  const prefix = name.replace(/\.manifest$/, '');
  const names = kind === 'manifest' ? unlessSystemError(() => folder.list().files, []) : [name];
  return names.filter((each) => each.startsWith(prefix)).map((each) => join(folder.path, each));
}

function fileEntry({ role, candidate }: FolderEntry, { config }: Place, resources: Resources): Unopened {
  const path = pathOf(candidate);
  const stats = filesOf(candidate).flatMap((file) => statsOf(file) ?? []);
  const bytes = stats.reduce((sum, { size }) => sum + size, 0);
  const modifiedAt = stats.length > 0 ? Math.max(...stats.map(({ mtimeMs }) => mtimeMs)) : null;
  const listing: Listing = { role, path, bytes, modifiedAt, input: null };
  const open = async (): Promise<Listing[]> => {
    const inside = await unwrap(candidate, resources);
    // A compressed file of some other kind is no dataset, unless it stands in the place of one.
    const known = inside.filter(({ kind }) => kind !== 'unknown' || role !== 'copy');
    const inputs = known.map((each) => openCandidate(each, path, config));
    if (inputs.length === 1) return [{ ...listing, input: inputs[0] }];
    const nested = inputs.map((input): Listing => ({
      ...listing,
      role: 'copy',
      path: input.path,
      input,
      isNested: true,
    }));
    return role === 'copy' ? nested : [listing, ...nested];
  };
  return { listing, cost: bytes * (candidate.kind === 'archive' ? USUAL_EXPANSION : 1), open };
}

/** The files as they were before a change. That takes the present ones, as the change left them. */
function openBackup(backup: Backup, journal: Journal, { config }: Place, resources: Resources): Input {
  const { states, conflict } = compareWithJournal(backup, journal);
  if (conflict) throw new Failure('file-changed', `${conflict.path} ${conflict.how}.`);
  const present = diskFolder(backup.folder, resources);
  const files = new Map<string, OpenFile>(journal.witnesses.map(({ name }) => [name, present.open(name)]));
  for (const [index, step] of journal.steps.entries()) {
    if (step.method === 'create') continue;
    if (states[index] === 'before') {
      files.set(step.name, present.open(step.name));
      continue;
    }
    const spool = new Spool();
    resources.own(() => spool.close());
    pour(originalContent(backup, step, index), (chunk) => spool.append(chunk));
    files.set(step.name, { ...spool.source(join(backup.path, step.name)), modifiedAt: journal.time });
  }
  const [folder, name] = [virtualFolder(backup.path, files), journal.subject];
  const kind = journal.multiPart ? 'manifest' : kindOfFile(folder.open(name), name);
  return openCandidate({ kind, folder, name }, backup.path, config);
}

function backupEntries(place: Place, resources: Resources): Unopened[] {
  const folders = [place.folder, serverPaths(place).logFolder];
  const backups = folders.flatMap((folder) => unlessSystemError(() => backupsOf(realpathSync(folder)), []));
  return backups.flatMap((backup) => {
    const journal = peekJournal(backup);
    if (!journal || stateOf(backup) === 'abandoned') return [];
    const sizes = [
      ...journal.steps.map(({ before }) => before?.size ?? 0),
      ...journal.witnesses.map(({ size }) => size),
    ];
    const bytes = sizes.reduce((sum, size) => sum + size, 0);
    const listing: Listing = {
      role: 'backup',
      path: backup.path,
      bytes,
      modifiedAt: journal.time,
      input: null,
      isNested: true,
    };
    return {
      listing,
      cost: bytes,
      open: () => [{ ...listing, input: openBackup(backup, journal, place, resources) }],
    };
  });
}

/** What stops one dataset from being read must not stop the others. */
export function asFailure(error: unknown): Finding {
  const failure = toFailure(error);
  if (error instanceof Interrupted || failure.code === 'internal-error') throw error;
  return failure.findings[0];
}

/** Lists the datasets in a data folder, and opens those that are worth the wait. */
export async function listDatasets(place: Place, resources: Resources): Promise<Listing[]> {
  const all = [
    ...entriesOf(place, resources).map((entry) => fileEntry(entry, place, resources)),
    ...backupEntries(place, resources),
  ];
  const own = all.filter(({ listing: { role } }) => role === 'snapshot' || role === 'log');
  const others = all
    .filter((each) => !own.includes(each))
    .sort((a, b) => (b.listing.modifiedAt ?? 0) - (a.listing.modifiedAt ?? 0));
  let budget = Math.max(LEAST_BUDGET, ...own.map(({ cost }) => cost));
  const listings: Listing[] = [];
  for (const [index, { listing, cost, open }] of [...own, ...others].entries()) {
    // The newest of the others is read at any size: it may be what the server was meant to load.
    const isRead = index <= own.length || (cost <= budget && index < MOST_READ);
    if (isRead && index >= own.length) budget -= cost;
    try {
      listings.push(...(isRead ? await open() : [listing]));
    } catch (error) {
      listings.push({ ...listing, failure: asFailure(error) });
    }
  }
  return listings;
}
