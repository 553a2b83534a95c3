import type { Access } from '../io/disk.js';
import { Failure } from '../model/finding.js';
import { formatTime } from '../model/text.js';

export const JOURNAL_VERSION = 1;

export interface FileHash {
  size: number;
  /** Of the bytes from the step's `hashedFrom` to the end. */
  sha256: string;
}

interface StepOnFile {
  name: string;
  hashedFrom: number;
}

/** The first three methods write into the file; `replace` renames a new file over it. */
export interface EditStep extends StepOnFile {
  method: 'truncate' | 'append' | 'patch' | 'replace';
  before: FileHash;
  after: FileHash;
}

export interface CreateStep extends StepOnFile {
  method: 'create';
  before: null;
  after: FileHash;
}

export interface RemoveStep extends StepOnFile {
  method: 'remove';
  before: FileHash;
  after: null;
  access: Required<Access>;
  /** Only a symbolic link was removed; the file it led to was left alone. */
  linkTarget?: string;
}

export type Step = EditStep | CreateStep | RemoveStep;

/** A file of the same dataset that the change leaves alone. */
export interface Witness {
  name: string;
  size: number;
}

/** The record of one change. docs/repairs.md describes the format. */
export interface Journal {
  version: typeof JOURNAL_VERSION;
  /** Unix milliseconds. */
  time: number;
  /** What made the change: `check-aof --fix`. */
  command: string;
  /** The real path of the data's folder at that time. */
  folder: string;
  /** The name of the single file, or of the manifest. */
  subject: string;
  multiPart: boolean;
  /** In the order in which they are made. */
  steps: Step[];
  witnesses: Witness[];
}

export const changeInWords = ({ command, time }: Journal): string =>
  `"${command}" of ${formatTime(time - (time % 1000))}`;

export function invalidJournal(backupPath: string, why: string): Failure {
  return new Failure('journal-invalid', `The backup ${backupPath} cannot be used: ${why}.`, {
    file: backupPath,
    advice: 'If you have a good copy of that folder, put it back. To give the backup up, move it away.',
  });
}

type Fields = Partial<Record<string, unknown>>;

const fieldsOf = (value: unknown): Fields => (typeof value === 'object' && value !== null ? value : {});
const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
const isPath = (value: unknown): value is string => typeof value === 'string' && /^[^\0]+$/.test(value);
const isPlainName = (value: unknown): boolean =>
  isPath(value) && !/^\.\.?$|\//.test(value) && !(process.platform === 'win32' && /[\\:]/.test(value));

function isFileHash(value: unknown, hashedFrom: number): value is FileHash {
  const { size, sha256 } = fieldsOf(value);
  return isCount(size) && size >= hashedFrom && typeof sha256 === 'string' && /^[0-9a-f]{64}$/.test(sha256);
}

function isAccess(value: unknown): boolean {
  const { mode, uid, gid } = fieldsOf(value);
  return isCount(mode) && mode <= 0o777 && [uid, gid].every((id) => isCount(id) && id < 2 ** 32);
}

function isStep(value: unknown): boolean {
  const { method, name, hashedFrom, before, after, access, linkTarget } = fieldsOf(value);
  if (!isPlainName(name) || !isCount(hashedFrom)) return false;
  if (method === 'create') return before === null && isFileHash(after, hashedFrom);
  if (!isFileHash(before, hashedFrom)) return false;
  if (method === 'remove')
    return after === null && isAccess(access) && (linkTarget === undefined || isPath(linkTarget));
  if (!isFileHash(after, hashedFrom)) return false;
  if (method === 'truncate') return after.size < before.size;
  if (method === 'append') return after.size > before.size;
  return hashedFrom === 0 && (method === 'replace' || (method === 'patch' && after.size === before.size));
}

const isWitness = (value: unknown): boolean =>
  isPlainName(fieldsOf(value).name) && isCount(fieldsOf(value).size);

const FIELD_RULES: Record<Exclude<keyof Journal, 'version'>, (value: unknown) => boolean> = {
  time: isCount,
  command: (value) => typeof value === 'string',
  folder: isPath,
  subject: isPlainName,
  multiPart: (value) => typeof value === 'boolean',
  steps: (value) => Array.isArray(value) && value.length > 0 && value.every(isStep),
  witnesses: (value) => Array.isArray(value) && value.every(isWitness),
};

export const namesIn = ({ steps, witnesses }: Journal): string[] =>
  [...steps, ...witnesses].map(({ name }) => name);

/** A journal decides which files are written, so nothing in it is taken on trust. */
export function parseJournal(text: string, backupPath: string): Journal {
  let fields: Fields;
  try {
    fields = fieldsOf(JSON.parse(text));
  } catch {
    throw invalidJournal(backupPath, 'its journal is not JSON');
  }
  if (fields.version !== JOURNAL_VERSION) {
    const isNewer = isCount(fields.version) && fields.version > JOURNAL_VERSION;
    throw invalidJournal(
      backupPath,
      isNewer ? 'a newer kvtool wrote it' : 'its journal has no valid version',
    );
  }
  for (const [field, isValid] of Object.entries(FIELD_RULES)) {
    if (!isValid(fields[field])) throw invalidJournal(backupPath, `"${field}" in its journal is invalid`);
  }
  const journal = fields as unknown as Journal;
  const names = namesIn(journal);
  if (new Set(names).size < names.length) throw invalidJournal(backupPath, 'its journal names a file twice');
  if (!journal.multiPart && names.some((name) => name !== journal.subject))
    throw invalidJournal(backupPath, 'its journal names a file that is not its subject');
  return journal;
}
