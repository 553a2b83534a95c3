import { parsePartName } from '../aof/layout.js';
import type { ServerConfig } from '../input/config/config.js';
import type { EarlyCheck } from '../input/reading.js';
import { withProperties, type Source } from '../io/source.js';
import { serverFor } from '../model/releases/server.js';
import { writerOf } from '../model/releases/versions.js';
import type { Target } from '../model/target.js';
import { leadingAux, snapshotVersion } from '../rdb/check/scan.js';
import { readCommandsEarly } from './commands.js';
import { statedFacts } from './obstacles.js';

/**
 * Checks the logs in a tar archive as they pass in a stream, before any manifest has put them in order. The one
 * thing that an incremental part needs from before it is the server that wrote the base, unless a target is named.
 */
export function checkLogsEarly(target: Target | undefined, config: ServerConfig): EarlyCheck {
  const { renames } = config;
  const writers = new Map<string | undefined, Target | null>();
  const logOf = ({ name }: Source): string | undefined => parsePartName(name)?.prefix;
  const writerOfFile = (file: Source): Target | null => {
    const version = snapshotVersion(file);
    return version === null ? null : writerOf(version, leadingAux(file, version));
  };
  return {
    notice(file) {
      if (parsePartName(file.name)?.type === 'b') writers.set(logOf(file), writerOfFile(file));
    },
    check(file, start) {
      const writer = parsePartName(file.name)?.type === 'i' ? writers.get(logOf(file)) : writerOfFile(file);
      if (writer === undefined && !target) return false;
      const server = serverFor(target, writer ?? null, statedFacts(config));
      const source = renames.length > 0 ? withProperties(file, { renames }) : file;
      readCommandsEarly(source, start, server);
      return true;
    },
  };
}
