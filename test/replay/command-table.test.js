import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/model/command-table.js';
import { handlerOf, NEVER_LOGGED } from '../../src/replay/commands/handlers.js';
import { scratch } from '../support/files.js';
import { describeWithServer, startServer } from '../support/server.js';
import { FAMILIES, KEY_MAKERS } from './command-makers.js';
import { commandTableOf } from './judge.js';

const SPECS = new Map(COMMANDS.map((spec) => [spec.name, spec]));
/** They wipe the other episodes, or need an earlier reply, so the differential test sends them by itself. */
const SENT_APART = ['flushall', 'flushdb', 'restore', 'function|restore', 'function|flush'];
/** These take a second server or a cluster. */
const NOT_SENT = ['migrate', 'restore-asking', 'trimslots', 'sflush', 'cluster|flushslot'];

const serverTable = async () => commandTableOf(await startServer(scratch()));

/** A server before 7.0 lists a container, such as XGROUP, as one command. */
const writesOf = (table) =>
  [...table.keys()].filter(
    (name) => table.get(name).flags.includes('write') && SPECS.get(name)?.role !== 'container',
  );

describeWithServer("a real server's commands", () => {
  test('each write is handled, or known to be never logged', async () => {
    const writes = writesOf(await serverTable());
    const isHandled = (spec) => spec !== undefined && spec.role !== 'inert' && handlerOf(spec) !== undefined;
    expect(writes).toContain('set');
    expect(writes.filter((name) => !isHandled(SPECS.get(name)) && !NEVER_LOGGED.has(name))).toEqual([]);
  });

  test('each write is sent by the differential test', async () => {
    const made = [KEY_MAKERS, ...FAMILIES.map(({ makers }) => makers)].flatMap(Object.keys);
    const known = [...made.map((name) => name.replace(' ', '|')), ...SENT_APART, ...NOT_SENT];
    expect(writesOf(await serverTable()).filter((name) => !known.includes(name))).toEqual([]);
  });

  test('each is in the command table, with an arity that lets it through', async () => {
    const isCovered = ([name, { arity }]) => {
      const spec = SPECS.get(name);
      // Old servers list two words of HTTP, and give COMMAND no arity.
      if (['post', 'host:'].includes(name) || arity === 0) return true;
      if (!spec) return name.includes('|');
      return spec.arity < 0 ? -spec.arity <= Math.abs(arity) : spec.arity === arity;
    };
    expect([...(await serverTable())].filter((row) => !isCovered(row))).toEqual([]);
  });
});
