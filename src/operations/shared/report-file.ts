import { existsSync, realpathSync, statSync } from 'node:fs';
import { kindOfFile } from '../../input/sniff.js';
import { accessOf, createFile, writeContent, type Access } from '../../io/disk.js';
import { guardOutput, publish } from '../../io/publish.js';
import { readRange, withFile, type Source } from '../../io/source.js';
import type { Content } from '../../io/writer.js';
import { Failure } from '../../model/finding.js';

/** Its reader, such as node_exporter or a web server, may run as another user. */
const READABLE: Access = { mode: 0o644 };
const REPLACE = { force: true, inputs: [] };

const isData = (source: Source): boolean =>
  kindOfFile(source, source.name) !== 'unknown' || readRange(source, 0, 4096).includes(0);

/** Refuses a path that a report cannot or must not be written to. Call it before long work too. */
export function guardReportFile(path: string): void {
  if (path === '-') throw new Failure('usage', 'This report goes to a file, not to standard output.');
  const isFile = existsSync(path) && statSync(path).isFile();
  // `--junit backups/*.rdb` makes the first backup the report's name.
  if (existsSync(path) && (!isFile || withFile(path, isData))) {
    const what = isFile ? 'looks like a backup' : 'is not an ordinary file';
    throw new Failure('io-error', `${path} ${what}, so the report was not written to it.`, { file: path });
  }
  guardOutput(path, REPLACE);
}

/** Replaces a report at a stroke, so that a reader never sees half of it. It never replaces a backup. */
export async function saveReportFile(path: string, content: string | Content): Promise<void> {
  guardReportFile(path);
  const isThere = existsSync(path);
  const access = isThere ? { mode: accessOf(path).mode } : READABLE;
  const fill: Content = typeof content === 'string' ? (out) => out.text(content) : content;
  await publish(isThere ? realpathSync(path) : path, REPLACE, (temporary) =>
    createFile(temporary, access, (fd) => void writeContent(fd, fill)),
  );
}
