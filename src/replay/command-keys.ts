import type { LogCursor } from '../aof/decode/cursor.js';
import type { Command } from '../model/command.js';
import { moduleKeyIndexes } from './modules.js';

/** `index` is the argument that names the key. */
export type PlacedKeyVisitor = (db: number, index: number, written: boolean) => void;

type PlacedCommand = Pick<LogCursor, 'command' | 'db'>;

function copyDestination({ command, db }: PlacedCommand): number {
  for (let i = command.held - 2; i >= 3; i--) if (command.is(i, 'db')) return command.natural(i + 1);
  return db;
}

/** Like `Command.forEachKey`, with each key's database: MOVE and COPY reach into another. */
export function forEachPlacedKey(cursor: PlacedCommand, visit: PlacedKeyVisitor): void {
  const { command, db } = cursor;
  const name = command.spec?.name;
  if (name === undefined) for (const index of moduleKeyIndexes(command)) visit(db, index, true);
  else if (name === 'copy') {
    visit(db, 1, false);
    visit(copyDestination(cursor), 2, true);
  } else {
    // PFCOUNT is logged only for the count that it caches.
    command.forEachKey((index, written) => visit(db, index, written && name !== 'pfcount'));
    if (name === 'move') visit(command.natural(2), 1, true);
  }
}

/** A FLUSHALL or FLUSHDB that a server would carry out. */
export function isFlush(command: Command): boolean {
  if (command.spec?.role !== 'flush') return false;
  return command.count === 1 || (command.count === 2 && (command.is(1, 'sync') || command.is(1, 'async')));
}

/** Whether a SORT reads keys that it does not name. */
export function sortsByPattern(command: Command): boolean {
  for (let i = 3; i < command.count; i++) {
    if ((command.is(i - 1, 'by') || command.is(i - 1, 'get')) && command.bytes(i).includes('*')) return true;
  }
  return false;
}
