import { CsvTable, keyCells } from '../dataset/export/csv-table.js';
import type { Writer } from '../io/writer.js';
import { formatTime } from '../model/text.js';
import type { KeyListener } from './memory/estimator.js';

const COLUMNS = [
  'db',
  'key',
  'type',
  'encoding',
  'memory',
  'elements',
  'expires_at',
  'idle_seconds',
  'frequency',
  'key_encoding',
];

/** Writes a row for each key that the listener hears of during `pass`. */
export function withKeyRows<T>(out: Writer, pass: (listener: KeyListener) => T): T {
  const table = new CsvTable(out, COLUMNS);
  const result = pass({
    add({ db, name, type, expiresAt, idleSeconds, frequency }, { encoding, memory, elements }) {
      const [key, keyEncoding] = keyCells(name.view());
      const expiry = expiresAt === null ? null : formatTime(expiresAt);
      table.add([db, key, type, encoding, memory, elements, expiry, idleSeconds, frequency, keyEncoding]);
    },
  });
  table.flush();
  return result;
}
