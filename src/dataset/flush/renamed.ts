import { displayName } from '../../aof/command-names.js';
import { walkLog } from '../../aof/decode/walk.js';
import { writeCommand } from '../../aof/write/encoder.js';
import type { Source } from '../../io/source.js';
import type { Writer } from '../../io/writer.js';
import type { Rename } from '../../model/renames.js';
import { cannotKeepLaterWrites } from './later-commands.js';

/** What the server calls a command, or null if it keeps its usual name. */
function loggedName(usual: string, renames: readonly Rename[]): string | null {
  const logged = renames.find(({ name }) => name === usual)?.logged ?? null;
  if (logged !== '') return logged;
  if (usual === 'del') return loggedName('unlink', renames) ?? 'UNLINK';
  throw cannotKeepLaterWrites(`that needs ${displayName(usual)}, which the server's configuration disables`);
}

/** Copies commands under the names that the server knows. It refuses a log that has their usual names. */
export function writeRenamed(out: Writer, commands: Source, renames: readonly Rename[]): void {
  walkLog([commands], { allowUnknown: true }, ({ command }) => {
    const logged = loggedName(command.word(0), renames);
    const args = Array.from({ length: command.count }, (_, index) => command.bytes(index));
    if (logged !== null) args[0] = Buffer.from(logged, 'latin1');
    writeCommand(out, args);
  });
}
