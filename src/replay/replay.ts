import type { LogCursor } from '../aof/decode/cursor.js';
import { walkLog } from '../aof/decode/walk.js';
import type { Source } from '../io/source.js';
import type { DatasetSink } from '../model/dataset.js';
import { Failure } from '../model/finding.js';
import { damagedInput } from '../rdb/check/whole.js';
import type { Replayed, ReplayOptions } from './api.js';
import { Call } from './call.js';
import { emitDataset } from './emit.js';
import { lastingGuesses } from './guesses.js';
import { Lookahead } from './lookahead.js';
import { moduleMatcher } from './modules.js';
import { PassThrough } from './pass-through.js';
import { Player } from './player.js';
import { Snapshot, SnapshotLoader } from './snapshot.js';
import { Keyspace } from './store/keyspace.js';
import { asLimitExceeded, MemoryGuard } from './store/memory.js';
import { Records } from './store/records.js';
import { noteTouchedKeys } from './first-pass.js';
import { linkTest } from './time-series-links.js';
import { TouchedKeys } from './touched-keys.js';
import { writerOfPart } from './writer.js';

export type { FailedCommand, Replayed, ReplayOptions } from './api.js';

/** A base up to this size is loaded whole if the log is longer, which saves a pass over the log. */
const SMALL_BASE = 16 << 20;

function requireNoCommands(snapshot: Snapshot, logStart: number): void {
  const { source } = snapshot;
  if (logStart === source.size) return;
  let commands = 0;
  walkLog([source], { allowUnknown: true, readSnapshot: () => logStart }, () => void commands++);
  if (commands > 0 && snapshot.mayHaveCommands) {
    const message = `Commands follow the snapshot in ${source.name}, which its start did not show.`;
    throw new Failure('input-wrong-kind', message, {
      file: source.name,
      advice: 'Unpack it to a file first.',
    });
  }
  if (commands > 0) throw damagedInput(source, 'its last line does not end in CRLF', source.size, 'log');
}

/** A snapshot with no commands goes straight from its decoder to the sink. */
function passSnapshot(snapshot: Snapshot, options: ReplayOptions): Replayed {
  const { source, writer } = snapshot;
  const passage = {
    destination: ({ db }: { db: number }) => db,
    dropsModule: moduleMatcher(options.dropModules),
    withGlobals: true,
  };
  const replayed = {
    commands: 0,
    failed: { count: 0, samples: [] },
    skipped: null,
    guesses: null,
    writer,
    lastTimestamp: null,
    snapshot: source,
    droppedModuleKeys: 0,
    droppedModuleCommands: 0,
    droppedUnknownWrites: false,
    emit(sink: DatasetSink): void {
      const filter = options.dropModules?.length ? new PassThrough(sink, passage) : null;
      const logStart = snapshot.read(filter ?? sink);
      replayed.droppedModuleKeys = filter?.droppedModuleKeys ?? 0;
      requireNoCommands(snapshot, logStart);
    },
    scan() {
      requireNoCommands(snapshot, snapshot.skip());
      return snapshot.scan;
    },
  };
  return replayed;
}

/** Null if the base is to be loaded whole. */
function touchedKeysFor(base: Snapshot, parts: Source[], records: Records): TouchedKeys | null {
  const baseSize = base.mayHaveCommands ? base.skip() : base.source.size;
  const logSize = parts.reduce((total, part) => total + part.size, 0) - baseSize;
  // Only a key that passes through keeps its LRU or LFU data, so few untouched keys may be taken for touched.
  if (base.hasAccessData()) return new TouchedKeys(records, logSize / 4);
  if (baseSize <= SMALL_BASE && baseSize <= logSize) return null;
  return new TouchedKeys(records, Math.min(logSize, baseSize / 8));
}

function replayLog(
  parts: Source[],
  snapshots: (Snapshot | null)[],
  records: Records,
  options: ReplayOptions,
): Replayed {
  const [base = null, ...laterSnapshots] = snapshots;
  const keyspace = new Keyspace(records);
  const dropsModule = moduleMatcher(options.dropModules);
  const touched = base && !laterSnapshots.some(Boolean) ? touchedKeysFor(base, parts, records) : null;
  const remainder = base && touched && { snapshot: base, touched, dropsModule };
  const { until, writer: hint = null } = options;
  if (remainder) noteTouchedKeys(parts, remainder.snapshot, until, remainder.touched);

  const call = new Call(keyspace, options.now ?? Math.floor(performance.timeOrigin), dropsModule);
  const player = new Player(call, options, linkTest(base, records));
  const lookahead = new Lookahead(player, keyspace);
  let lastTimestamp: number | null = null;
  let currentPart = -1;
  const readSnapshot = (source: Source, part: number): number => {
    lookahead.flush();
    const loader = new SnapshotLoader(source, keyspace, dropsModule, (name) => touched?.has(name) ?? true);
    return (snapshots[part] as Snapshot).read(loader);
  };
  const onTimestamp = ({ time }: LogCursor): void => void (lastTimestamp = time);
  walkLog(parts, { until, allowUnknown: true, readSnapshot, onTimestamp }, (cursor, part) => {
    if (part !== currentPart) {
      lookahead.flush();
      ({ release: call.release, isGuess: call.isReleaseGuessed } = writerOfPart(
        base?.writer ?? null,
        hint,
        cursor,
        (currentPart = part),
      ));
      call.file = cursor.source.name;
    }
    lookahead.add(cursor, until?.part === part ? until.offset : Infinity);
  });
  lookahead.flush();
  const skipped = player.finish((sink) => emitDataset(keyspace, remainder, sink));

  const replayed = {
    commands: player.commands,
    failed: player.failed,
    skipped,
    guesses: lastingGuesses(call),
    writer: base?.writer ?? (hint?.from === 'user' ? hint.target : null),
    lastTimestamp,
    snapshot: remainder?.snapshot.source ?? null,
    droppedModuleKeys: 0,
    droppedModuleCommands: player.droppedModuleCommands,
    droppedUnknownWrites: player.droppedUnknownWrites,
    scan: () => null,
    emit(sink: DatasetSink): void {
      replayed.droppedModuleKeys = emitDataset(keyspace, remainder, sink);
    },
  };
  return replayed;
}

/**
 * The dataset that a server gets from `parts`, given in loading order. A plain snapshot is one part without
 * commands. Damage, and commands that cannot be replayed, are thrown as a `Failure` from here or from `emit`.
 */
export function replay(parts: Source[], options: ReplayOptions = {}): Replayed {
  const snapshots = parts.map((part) => Snapshot.at(part, options.allowDuplicates));
  const [base] = snapshots;
  const isWhole = options.until === undefined;
  const hasNoLog = base && !base.mayHaveCommands && parts.slice(1).every(({ size }) => size === 0);
  if (isWhole && hasNoLog) return passSnapshot(base, options);
  const records = new Records(new MemoryGuard(options.memoryLimit));
  try {
    return replayLog(parts, snapshots, records, options);
  } catch (error) {
    throw asLimitExceeded(error);
  }
}
