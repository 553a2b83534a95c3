import { commandName } from '../aof/command-names.js';
import { IgnoringSink, type DatasetSink, type KeyInfo, type OpaqueValue } from '../model/dataset.js';
import { moduleNamed } from '../model/releases/modules.js';
import { Span } from '../model/span.js';
import type { ReplayOptions } from './api.js';
import { TIME_UNITS, type Call } from './call.js';
import { forEachPlacedKey, sortsByPattern } from './command-keys.js';
import { UnknownForm, type NotReplayable } from './errors.js';
import { deletesDocument, reachOfModuleCommand, type LinkTest } from './modules.js';
import { Kind, type Key } from './store/key.js';
import { ModuleValue } from './store/module-value.js';
import type { Unreplayed } from './unreplayed.js';

// How a job gets past a command that cannot be replayed. Each key that the command may have changed is given a
// marker in place of its value. The marker travels with RENAME, COPY, MOVE and SWAPDB, and ends with the key, as a
// value does. Any other command that uses a marked key marks all the keys that it writes. At the end of the log the
// job is refused if it takes a marked key. A command that may have changed any key, such as a script, always refuses it.

/** Their effect does not depend on the value of a key, nor on whether it exists. */
const REPLACES_KEYS = new Set(['del', 'unlink', 'rename', 'mset', 'setex', 'psetex']);
/** They hand their first key's value on, if they find the other key free. */
const TRANSFERS = new Set(['renamenx', 'copy', 'move']);
const KEEPS_TYPE = new Set(['expire', 'pexpire', 'expireat', 'pexpireat', 'persist']);
/** The table of commands does not have all their keys. */
const OPEN_ENDED = new Set(['migrate', 'xreadgroup', 'himport', 'bless']);
/** An unknown option of theirs may well name a database or a pattern. */
const REACHES_FAR = new Set(['copy', 'move', 'sort']);
/** RediSearch 1 keeps an index under this prefix and its name. */
const INDEX_PREFIX = 'idx:';

const valueOf = (key: Key): ModuleValue | null => (key.kind === Kind.module ? key.box<ModuleValue>() : null);

const isTimeSeries = ({ name }: OpaqueValue): boolean => moduleNamed(name) === 'ts';

function need(cause: Unreplayed, key: Unreplayed['neededKey']): void {
  if (!cause.isNeeded || key === null) cause.neededKey = key;
  cause.isNeeded = true;
}

/** The keys whose values are unknown because of a command that cannot be replayed. */
export class UnknownKeys {
  private latestCause: Unreplayed | null = null;
  /** It changed a time series with a compaction rule, and so perhaps every other series. */
  private seriesCause: Unreplayed | null = null;

  constructor(
    private readonly call: Call,
    private readonly options: Pick<ReplayOptions, 'needsKey' | 'needsModuleData'>,
    private readonly mayBeLinked: LinkTest,
  ) {}

  /** False until the first is marked, so that a log without any pays nothing. */
  get mayExist(): boolean {
    return this.latestCause !== null;
  }

  /** Marks what the current command, which cannot be replayed, may have changed. */
  markFor(db: number, cause: Unreplayed, error: NotReplayable | null): void {
    const { call } = this;
    const { spec } = call.command;
    if (!spec) return this.markForModule(db, cause);
    const isOpenEnded =
      OPEN_ENDED.has(spec.name) || (error instanceof UnknownForm && REACHES_FAR.has(spec.name));
    if (spec.role !== 'write' || spec.keys.length === 0 || isOpenEnded) return need(cause, null);
    this.markWritten(db, cause, false);
    // An unknown option may name a key, as STORE does.
    const firstUnknown = error instanceof UnknownForm ? error.index : call.count;
    for (let index = firstUnknown; index < call.count; index++) this.mark(call.key(index), cause, false);
  }

  /** True if the current command depends on an unknown key. What it writes is then marked, and it is done with. */
  spreadFrom(db: number): boolean {
    const { call } = this;
    const { command } = call;
    const name = commandName(command);
    const isPlainSet =
      name === 'set' && (call.count === 3 || (call.count === 5 && call.among(3, TIME_UNITS)));
    if (REPLACES_KEYS.has(name) || isPlainSet) return false;
    let cause = name === 'sort' && sortsByPattern(command) ? this.latestCause : null;
    forEachPlacedKey({ command, db }, (keyDb, index) => {
      if (TRANSFERS.has(name) && index === 1 && keyDb === db) return;
      cause ??= valueOf(this.keyAt(keyDb, index))?.unknown?.cause ?? null;
    });
    if (cause) this.markWritten(db, cause, KEEPS_TYPE.has(name) || !command.spec);
    return cause !== null;
  }

  /** Notes on each cause whether the job needs it. `emit` delivers the dataset, less the marked keys. */
  judge(emit: (sink: DatasetSink) => void): void {
    if (!this.mayExist) return;
    const { needsKey = (): boolean => true } = this.options;
    for (const [db, database] of this.call.keyspace.databases) {
      database.forEach((key) => {
        const unknown = valueOf(key)?.unknown;
        if (unknown && !unknown.cause.isNeeded && needsKey(db, key.name, unknown.isModule ? 'module' : null))
          need(unknown.cause, { db, name: key.name.copy() });
      });
    }
    const cause = this.seriesCause;
    if (!cause || cause.isNeeded) return;
    let current: KeyInfo;
    const beginKey = (key: KeyInfo): boolean =>
      (current = key).type === 'module' && needsKey(key.db, key.name, 'module');
    const opaque = (value: OpaqueValue): void => {
      if (isTimeSeries(value)) need(cause, { db: current.db, name: current.name.copy() });
    };
    emit(Object.assign(new IgnoringSink(), { beginKey, opaque }));
  }

  private markForModule(db: number, cause: Unreplayed): void {
    const { call } = this;
    const name = commandName(call.command);
    const reach = reachOfModuleCommand(call.command);
    if (reach === 'anything' || (reach === 'module-data' && this.options.needsModuleData !== false))
      return need(cause, null);
    if (reach === 'module-data') this.mark(call.db.key(Span.of(INDEX_PREFIX + call.text(1))), cause, true);
    else if (deletesDocument(call, name)) call.key(1).delete();
    else this.markWritten(db, cause, true);
  }

  private keyAt(db: number, index: number): Key {
    return this.call.keyspace.database(db).key(this.call.arg(index));
  }

  private markWritten(db: number, cause: Unreplayed, staysModule: boolean): void {
    forEachPlacedKey({ command: this.call.command, db }, (keyDb, index, written) => {
      if (written) this.mark(this.keyAt(keyDb, index), cause, staysModule);
    });
  }

  /** `staysModule` says that the command leaves a module's key as one, and makes no key of another type. */
  private mark(key: Key, cause: Unreplayed, staysModule: boolean): void {
    const value = valueOf(key);
    const isModule = staysModule && (key.isEmpty || (value !== null && value.unknown?.isModule !== false));
    if (value?.unknown?.isModule === isModule) return;
    if (value?.stored && isTimeSeries(value.stored) && this.mayBeLinked(value.stored, key.name))
      this.seriesCause ??= cause;
    key.hold(Kind.module, ModuleValue.marker({ cause: value?.unknown?.cause ?? cause, isModule }));
    this.latestCause = cause;
  }
}
