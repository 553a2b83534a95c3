import type { LogCursor } from '../aof/decode/cursor.js';
import { NOT_PLAIN } from '../aof/decode/framing.js';
import { Command } from '../model/command.js';
import type { Player } from './player.js';
import { hashBytes, STAGE, STAGE_WORDS } from './store/bytes.js';
import { Dictionary } from './store/dictionary.js';
import type { Keyspace } from './store/keyspace.js';
import { NONE, type Records } from './store/records.js';

const BATCH = 48;
/** Longer commands are played at once: their own work outweighs the wait for their key. */
const MOST_ARGUMENTS = 64;

/** Lookups that are made only to fill the processor's cache, so a wrong guess does no harm. */
class Searches {
  readonly dictionaries: Dictionary[] = [];
  readonly hashes = new Int32Array(BATCH);
  readonly refs = new Int32Array(BATCH);
  /** What the loads add up to. Nothing reads it, but without it the compiler would drop them. */
  private fetched = 0;

  /** Each loop needs what the one before has loaded. */
  fetch(count: number, records: Records): void {
    const { dictionaries, hashes, refs } = this;
    let fetched = 0;
    for (let i = 0; i < count; i++) fetched ^= dictionaries[i].fetchSlot(hashes[i]);
    for (let i = 0; i < count; i++) refs[i] = dictionaries[i].likelyRef(hashes[i]);
    records.fetchAll(refs, 0, count);
    this.fetched = fetched & 255;
  }
}

/**
 * Holds commands back, to fetch the memory of many keys at once. Nearly all the time of a lookup is spent waiting
 * for memory, and a processor overlaps such waits only when the loads stand close together.
 */
export class Lookahead {
  private count = 0;
  private readonly commands = Array.from({ length: BATCH }, () => new Command());
  private readonly keys = new Searches();
  private readonly members = new Searches();
  private readonly dbs = new Int32Array(BATCH);
  /** The stretch of the log that is copied to the stage, since the decoder's window moves on. */
  private stageStart = 0;
  private stageEnd = 0;

  constructor(
    private readonly player: Player,
    private readonly keyspace: Keyspace,
  ) {
    for (const command of this.commands) {
      command.reserve(MOST_ARGUMENTS);
      command.buffer = STAGE;
    }
  }

  /** Takes the cursor's command, and perhaps some after it that end by the offset `stop`. */
  add(cursor: LogCursor, stop: number): void {
    const { command } = cursor;
    const { count, starts, ends } = command;
    const { reader } = cursor.decoder;
    const inWindow = command.buffer === reader.buffer;
    if (
      count > MOST_ARGUMENTS ||
      !inWindow ||
      (command.endOffset > this.stageEnd && !this.copyFrom(cursor))
    ) {
      this.playHeld();
      return this.player.play(command, cursor.db, firstKeyHash(command));
    }
    const held = this.commands[this.count];
    const shift = (reader.base - this.stageStart) | 0;
    for (let i = 0; i < count; i++) {
      held.starts[i] = starts[i] + shift;
      held.ends[i] = ends[i] + shift;
    }
    held.count = held.held = count;
    held.spec = command.spec;
    this.hold(held, command.offset, cursor.db);
    this.addWrites(cursor, stop);
  }

  /** Call it at the end of each part. */
  flush(): void {
    this.playHeld();
    this.stageEnd = 0;
  }

  /** A plain write changes nothing in the cursor but its place, so those on the stage are read right there. */
  private addWrites({ decoder, db }: LogCursor, stop: number): void {
    const { stageStart, commands } = this;
    const end = (Math.min(this.stageEnd, stop) - stageStart) | 0;
    let at = (decoder.reader.offset - stageStart) | 0;
    for (;;) {
      const held = commands[this.count];
      const next = decoder.readWrite(STAGE_WORDS, at, end, held);
      if (next === NOT_PLAIN) break;
      this.hold(held, stageStart + at, db);
      at = next;
    }
    decoder.reader.seek(stageStart + at);
  }

  private hold(held: Command, offset: number, db: number): void {
    held.offset = offset;
    this.keys.hashes[this.count] = firstKeyHash(held);
    this.dbs[this.count] = db;
    if (++this.count === BATCH) this.playHeld();
  }

  /** False if the cursor's command does not fit. */
  private copyFrom({ command, decoder: { reader } }: LogCursor): boolean {
    const start = command.offset - reader.base;
    if (start < 0 || command.endOffset - command.offset > STAGE.length) return false;
    this.playHeld();
    this.stageStart = command.offset;
    this.stageEnd = command.offset + reader.buffer.copy(STAGE, 0, start, reader.end);
    return true;
  }

  private playHeld(): void {
    const { count, commands, dbs, keys } = this;
    if (count === 0) return;
    this.count = 0;
    for (let i = 0; i < count; i++) {
      const isSame = i > 0 && dbs[i] === dbs[i - 1];
      keys.dictionaries[i] = isSame
        ? keys.dictionaries[i - 1]
        : this.keyspace.database(dbs[i]).firstDictionary;
    }
    keys.fetch(count, this.keyspace.records);
    this.fetchValues(count);
    for (let i = 0; i < count; i++) this.player.play(commands[i], dbs[i], keys.hashes[i]);
  }

  /** Fetches a small value whole, and of a large table the member that the command names first. */
  private fetchValues(count: number): void {
    const { keys, members } = this;
    const { records, boxes } = this.keyspace;
    let searches = 0;
    for (let i = 0; i < count; i++) {
      const ref = keys.refs[i];
      if (ref === NONE) continue;
      const box = boxes.at(records, ref);
      if (box === null) records.fetchRest(ref);
      else if (box instanceof Dictionary) {
        const { spec, held, starts, ends } = this.commands[i];
        const index = spec?.name === 'zadd' || spec?.name === 'zincrby' ? 3 : 2;
        if (index >= held) continue;
        members.dictionaries[searches] = box;
        members.hashes[searches++] = hashBytes(STAGE, starts[index], ends[index]);
      }
    }
    members.fetch(searches, records);
  }
}

const firstKeyHash = ({ count, buffer, starts, ends }: Command): number =>
  count > 1 ? hashBytes(buffer, starts[1], ends[1]) : 0;
