import { CsvTable } from '../dataset/export/csv-table.js';
import type { Writer } from '../io/writer.js';
import { formatTime } from '../model/text.js';
import type { KeyListener } from './memory/estimator.js';

const COLUMNS = ['type', 'encoding', 'memory', 'elements', 'expires_at', 'idle_seconds', 'frequency'];

/** Writes a row for each key that the listener hears of during `pass`. */
export function withKeyRows<T>(out: Writer, pass: (listener: KeyListener) => T): T {
  const table = new CsvTable(out, COLUMNS);
  const result = pass({
    add({ db, name, type, expiresAt, idleSeconds, frequency }, { encoding, memory, elements }) {
      const expiry = expiresAt === null ? null : formatTime(expiresAt);
      table.add(db, name, [type, encoding, memory, elements, expiry, idleSeconds, frequency]);
    },
  });
  table.flush();
  return result;
}
