import type { DatasetSink, KeyInfo } from '../model/dataset.js';
import { Span } from '../model/span.js';
import { LEFT_OUT, PassThrough } from './pass-through.js';
import type { Snapshot } from './snapshot.js';
import { Kind } from './store/key.js';
import type { Database, Keyspace } from './store/keyspace.js';
import type { ModuleValue } from './store/module-value.js';
import { emitValue } from './store/transfer.js';
import type { TouchedKeys } from './touched-keys.js';

/** A base snapshot of which only the touched keys were loaded. */
export interface Remainder {
  snapshot: Snapshot;
  touched: TouchedKeys;
  dropsModule: (typeName: string) => boolean;
}

// Each of these returns the number of keys of dropped modules that it left out.

function emitUntouched(
  keyspace: Keyspace,
  { snapshot, touched, dropsModule }: Remainder,
  sink: DatasetSink,
): number {
  const homes = new Map<number, { number: number; database: Database }>();
  for (const [number, database] of keyspace.databases) {
    if (database.origin !== null) homes.set(database.origin, { number, database });
  }
  if (homes.size === 0) return 0;
  const destination = ({ db, name }: KeyInfo): number => {
    const home = homes.get(db);
    return !home || touched.has(name) || home.database.lostSlotOf(name) ? LEFT_OUT : home.number;
  };
  const passThrough = new PassThrough(sink, { destination, dropsModule, withGlobals: false });
  snapshot.read(passThrough);
  return passThrough.droppedModuleKeys;
}

function emitDatabase(db: number, database: Database, sink: DatasetSink): number {
  const info: KeyInfo = {
    db,
    name: new Span(),
    type: 'string',
    expiresAt: null,
    metadata: null,
    idleSeconds: null,
    frequency: null,
  };
  let dropped = 0;
  database.forEach((key) => {
    const module = key.kind === Kind.module ? key.box<ModuleValue>() : null;
    if (module?.unknown) return;
    if (module?.isDropped) {
      if (module.isKnownKey) dropped++;
      return;
    }
    const { extras } = key;
    info.name = key.name;
    info.type = key.type;
    info.expiresAt = key.expiresAt;
    info.metadata = extras?.metadata ?? null;
    if (!sink.beginKey(info)) return;
    if (module) module.emit(info, sink);
    else emitValue(key, sink);
    if (extras?.unportable) sink.unportable(info, extras.unportable);
    sink.endKey(info);
  });
  return dropped;
}

export function emitDataset(keyspace: Keyspace, remainder: Remainder | null, sink: DatasetSink): number {
  for (const { data, afterKeys } of keyspace.moduleData) if (!afterKeys) sink.moduleData(data, false);
  for (const code of keyspace.functions.values()) sink.functionLibrary(code);
  let dropped = remainder ? emitUntouched(keyspace, remainder, sink) : 0;
  for (const [db, database] of [...keyspace.databases].sort(([a], [b]) => a - b))
    dropped += emitDatabase(db, database, sink);
  for (const { data, afterKeys } of keyspace.moduleData) if (afterKeys) sink.moduleData(data, true);
  return dropped;
}
