import { existsSync, realpathSync, statSync } from 'node:fs';
import { accessOf, createFile, writeAll, type Access } from '../../io/disk.js';
import { publish } from '../../io/publish.js';
import { readRange, withFile, type Source } from '../../io/source.js';
import { Failure } from '../../model/finding.js';
import { kindOfFile } from '../../input/sniff.js';

/** node_exporter runs as another user. */
const READABLE: Access = { mode: 0o644 };

const isData = (source: Source): boolean =>
  kindOfFile(source, source.name) !== 'unknown' || readRange(source, 0, 4096).includes(0);

/** Replaces a JUnit or metrics file at a stroke, so that a reader never sees half of it. It never replaces a backup. */
export async function saveReportFile(path: string, text: string): Promise<void> {
  const isFile = existsSync(path) && statSync(path).isFile();
  // `--junit backups/*.rdb` makes the first backup the report's name.
  if (existsSync(path) && (!isFile || withFile(path, isData))) {
    const what = isFile ? 'looks like a backup' : 'is not an ordinary file';
    throw new Failure('io-error', `${path} ${what}, so the report was not written to it.`, { file: path });
  }
  const access = isFile ? { mode: accessOf(path).mode } : READABLE;
  await publish(isFile ? realpathSync(path) : path, { force: true, inputs: [] }, (temporary) =>
    createFile(temporary, access, (fd) => writeAll(fd, Buffer.from(text), 0)),
  );
}
