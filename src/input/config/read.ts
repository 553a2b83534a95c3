import { closeSync, existsSync, openSync, readSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { splitWords } from '../../aof/words.js';
import { unlessSystemError } from '../../io/disk.js';
import { asPlainBytes } from '../../io/text-encoding.js';
import { Failure, systemErrorCode } from '../../model/finding.js';
import { addRename } from '../../model/renames.js';
import {
  defaultConfig,
  type ConfigFault,
  type ConfigLine,
  type DirectiveLine,
  type ServerConfig,
} from './config.js';
import { expandWildcards, hasWildcard } from './include.js';
import { applySetting, isSettingName, newestName } from './settings.js';

const LARGEST_FILE = 16 << 20;
const MOST_FILES = 10_000;

const asText = (latin1: string): string => Buffer.from(latin1, 'latin1').toString();

const badValue = (directive: string, expected: string): ConfigFault => ({
  reason: 'bad-value',
  directive,
  expected,
});

const notAConfig = (file: string, why: string): Failure =>
  new Failure('config-invalid', `${file} cannot be read as a server's configuration: ${why}.`, { file });

/** The size is not asked for, since the file may be a pipe. */
function readBytes(file: string): Buffer {
  const bytes = Buffer.allocUnsafe(LARGEST_FILE);
  const fd = openSync(file, 'r');
  try {
    for (let size = 0; size < bytes.length;) {
      const count = readSync(fd, bytes, size, bytes.length - size, null);
      if (count === 0) return bytes.subarray(0, size);
      size += count;
    }
  } finally {
    closeSync(fd);
  }
  throw notAConfig(file, 'it is too large');
}

class ConfigReader {
  /** The real paths of the files that are being read. */
  private readonly reading = new Set<string>();
  private filesRead = 0;

  constructor(readonly config: ServerConfig) {}

  /** A server joins the files of one wildcard before it splits lines, so a line may go on in the next file. */
  readFiles(files: string[], from?: ConfigLine): void {
    let unfinished = '';
    for (const [index, file] of files.entries()) {
      const identity = unlessSystemError(() => realpathSync(file), file);
      if (from && this.reading.has(identity)) {
        this.config.problems.push({ ...from, reason: 'include-cycle', path: file });
        continue;
      }
      const lines = (unfinished + this.textOf(file, from)).split('\n');
      unfinished = index < files.length - 1 ? (lines.pop() ?? '') : '';
      this.reading.add(identity);
      lines.forEach((text, line) => this.readLine(text, { file, line: line + 1 }));
      this.reading.delete(identity);
    }
  }

  readLine(text: string, where: ConfigLine): void {
    if (/^[ \t\r]*#/.test(text)) return;
    const split = splitWords(text);
    if (!split) return void this.config.problems.push({ ...where, reason: 'unbalanced-quotes' });
    if (split.words.length === 0) return;
    const [name, ...args] = split.words;
    const directive: DirectiveLine = { ...where, name: name.toLowerCase() };
    if (split.runsPastQuote) directive.form = 'runs-past-quote';
    this.config.directives.push(directive);
    const fault = this.apply(directive, args);
    if (fault) this.config.problems.push({ ...where, ...fault });
  }

  private textOf(file: string, from: ConfigLine | undefined): string {
    if (++this.filesRead > MOST_FILES) throw notAConfig(file, 'too many files are included');
    let bytes: Buffer;
    try {
      bytes = readBytes(file);
    } catch (error) {
      const errorCode = systemErrorCode(error);
      if (!errorCode) throw error;
      if (!from) throw notAConfig(file, WHY_UNREADABLE[errorCode] ?? errorCode);
      // A server opens a folder like a file, and reads nothing from it.
      if (errorCode !== 'EISDIR')
        this.config.problems.push({ ...from, reason: 'include-unreadable', path: file, errorCode });
      return '';
    }
    const plain = asPlainBytes(bytes);
    if (plain.length !== bytes.length)
      this.config.problems.push({ file, line: 1, reason: 'byte-order-mark' });
    const text = plain.toString('latin1');
    if (text.includes('\0')) throw notAConfig(file, 'it is not text');
    if (/\r\S/.test(text) && !text.trimEnd().includes('\n'))
      throw notAConfig(file, 'its lines end in CR alone, so a server takes them all for one line');
    return text;
  }

  private apply(directive: DirectiveLine, args: string[]): ConfigFault | undefined {
    const { config } = this;
    const name = newestName(directive.name);
    const [first = ''] = args;
    if (isSettingName(name) || name === 'dir' || name === 'include') {
      if (args.length !== 1) return badValue(directive.name, 'one value, and no comment after it');
      const value = asText(first);
      if (name === 'dir') config.dir = this.resolve(value);
      else if (name === 'include') this.include(value, directive);
      else {
        const expected = applySetting(config.settings, name, value);
        return expected === undefined ? undefined : badValue(directive.name, expected);
      }
    } else if (name === 'rename-command') {
      if (args.length !== 2) return badValue(name, 'a command and its new name');
      const reason = addRename(config.renames, first, args[1]);
      return reason && { reason };
    } else if (name === 'loadmodule') {
      if (args.length === 0) return badValue(name, 'a path');
      config.modules.push(asText(first));
    } else if (name === 'save' || name === 'replicaof') {
      // These may also stand within one pair of quotes.
      const words = args.length === 1 ? (splitWords(first)?.words ?? args) : args;
      return name === 'save' ? this.save(words, directive) : this.replicaOf(words, directive);
    }
    return undefined;
  }

  private save(words: string[], directive: DirectiveLine): ConfigFault | undefined {
    const isValid = (word: string, index: number): boolean =>
      /^\+?\d+$/.test(word) && +word >= 1 - (index % 2);
    if (words.length % 2 || !words.every(isValid))
      return badValue('save', 'pairs of seconds and changes, or ""');
    if (words.length > 2) directive.form = 'several-save-points';
    const points = words.length === 0 ? [] : (this.config.savePoints ?? []);
    for (let i = 0; i < words.length; i += 2) points.push({ seconds: +words[i], changes: +words[i + 1] });
    this.config.savePoints = points;
    return undefined;
  }

  private replicaOf(words: string[], { name }: DirectiveLine): ConfigFault | undefined {
    const [host, port] = words;
    const isNone = words.join(' ').toLowerCase() === 'no one';
    if (!isNone && (words.length !== 2 || !/^\d+$/.test(port) || +port > 65535))
      return badValue(name, 'a host and a port');
    this.config.primary = isNone ? null : `${asText(host)}:${port}`;
    return undefined;
  }

  private include(path: string, directive: DirectiveLine): void {
    const from = { file: directive.file, line: directive.line };
    if (!hasWildcard(path)) return this.readFiles([this.resolve(path)], from);
    directive.form = 'wildcard';
    const matches = this.workingFolders().map((folder) => expandWildcards(path, folder));
    this.readFiles(matches.find((files) => files.length > 0) ?? [], from);
  }

  /**
   * Where a relative path may start. A server moves into `dir` as soon as it has read it. Before that it is in
   * the folder it was started in, which we cannot know: we try the current folder, then the configuration's.
   */
  private workingFolders(): string[] {
    const { dir, path } = this.config;
    return dir !== null ? [dir] : path === null ? ['.'] : ['.', dirname(path)];
  }

  private resolve(path: string): string {
    if (isAbsolute(path)) return path;
    const choices = this.workingFolders().map((folder) => join(folder, path));
    return choices.find((choice) => existsSync(choice)) ?? choices[0];
  }
}

const WHY_UNREADABLE: Partial<Record<string, string>> = {
  ENOENT: 'it does not exist',
  EACCES: 'this user may not read it',
  EISDIR: 'it is a folder',
};

const alreadyRead = new WeakSet<object>();

/** Whether a value came from `readConfig`. */
export const wasRead = (value: unknown): value is ServerConfig => alreadyRead.has(value as object);

/** Reads a `redis.conf` or `valkey.conf` as a server does. A line that a server refuses is skipped, and noted in `problems`. */
export function readConfig(path: string): ServerConfig {
  const reader = new ConfigReader({ ...defaultConfig(), path });
  reader.readFiles([path]);
  alreadyRead.add(reader.config);
  return reader.config;
}

/** Reads more lines after a configuration, as a server reads those on its command line. */
export function withAddedLines(config: ServerConfig, lines: readonly string[]): ServerConfig {
  const reader = new ConfigReader(structuredClone(config));
  lines.forEach((text, index) =>
    reader.readLine(Buffer.from(text).toString('latin1'), { file: null, line: index + 1 }),
  );
  return reader.config;
}
