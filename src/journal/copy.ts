import fs from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { createFile, exists, grantFolder, writeContent, type Access } from '../io/disk.js';
import { publish, type OutputRules } from '../io/publish.js';
import type { Content } from '../io/writer.js';

/** A dataset to write in its input's shape: one file, or a folder of them. */
export interface Copy {
  multiPart: boolean;
  files: { name: string; content: Content }[];
  access: Access;
}

/** Writes an output whole or not at all. `check` is told where each file lies for now, and throws to stop it. */
export function writeCopy<T>(
  output: string,
  { multiPart, files, access }: Copy,
  rules: OutputRules,
  check: (pathOf: (name: string) => string) => T,
): Promise<T> {
  return publish(output, rules, (temporary) => {
    const pathOf = (name: string): string => (multiPart ? join(temporary, name) : temporary);
    if (multiPart) fs.mkdirSync(temporary, { mode: 0o700 });
    for (const { name, content } of files)
      createFile(pathOf(name), access, (fd) => writeContent(fd, content));
    if (multiPart) grantFolder(temporary, access);
    return check(pathOf);
  });
}

/** A name for an output that is not taken, to suggest. */
export function unusedName(wanted: string): string {
  const extension = /\.(aof|rdb)$/.exec(basename(wanted))?.[0] ?? '';
  const stem = wanted.replace(/\/+$/, '').slice(0, extension ? -extension.length : undefined);
  let name = wanted;
  for (let number = 2; exists(resolve(name)); number++) name = `${stem}-${number}${extension}`;
  return name;
}
