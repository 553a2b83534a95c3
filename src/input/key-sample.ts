import type { Source } from '../io/source.js';
import type { Command } from '../model/command.js';
import { IgnoringSink, type DatasetSink, type KeyInfo } from '../model/dataset.js';
import { Span } from '../model/span.js';
import { snapshotVersion } from '../rdb/check/scan.js';
import { SnapshotDecoder } from '../rdb/decode/decoder.js';
import { DecodeFault } from '../rdb/decode/fault.js';

/** A snapshot lists its keys in the order of their hashes, so the first ones are a fair sample. */
const MOST_KEYS = 1000;
const MOST_BYTES = 8 << 20;
/** Of a long name or value, only the start is compared. */
const COMPARED = 256;
const FILTER_SIZE = 1 << 16;

/** After these, all that a key holds stood as an argument in the log. Other writes compute or copy values. */
const LITERAL_WRITES = new Set(
  `set setnx setex psetex mset msetnx getset hset hmset hsetnx hdel sadd srem lpush rpush lpop rpop ltrim lrem
   zadd zrem del unlink expire pexpire expireat pexpireat persist`.split(/\s+/),
);

interface SampledKey {
  name: Buffer;
  /** Its value, or one of its items. Null for a type that has none to compare. */
  item: string | null;
  /** What the log has shown of it so far. `computed`: it may have got its value in a way that we do not follow. */
  found: 'nothing' | 'name' | 'computed' | 'item';
}

const startOf = ({ buffer, start, end }: Span): string =>
  buffer.toString('latin1', start, Math.min(end, start + COMPARED));

/** Spares most keys of a log the making of a string. */
function filterSlot({ buffer, start, end }: Span): number {
  let hash = 0;
  for (let i = start; i < end && i < start + COMPARED; i++) hash = (Math.imul(hash, 31) + buffer[i]) | 0;
  return hash & (FILTER_SIZE - 1);
}

/** Hands on a string, and each item of a collection. */
class ItemSink extends IgnoringSink {
  constructor(
    override readonly beginKey: (key: KeyInfo) => boolean,
    private readonly onItem: (item: Span) => void,
  ) {
    super();
  }

  override string(value: Span): void {
    this.onItem(value);
  }

  override element(value: Span): void {
    this.onItem(value);
  }

  override field(_name: Span, value: Span): void {
    this.onItem(value);
  }

  override scored(member: Span): void {
    this.onItem(member);
  }
}

/** Some keys of a snapshot, and whether a log has ever had them. Databases are ignored, since keys move between them. */
export class KeySample {
  /** Whether it has every key that has not expired. */
  isWhole = false;
  private readonly keys = new Map<string, SampledKey>();
  private readonly filter = new Uint8Array(FILTER_SIZE);
  private readonly span = new Span();
  private accountedFor = 0;

  /** Of a damaged snapshot it takes the keys before the damage. `now` is in milliseconds. */
  static of(snapshot: Source, now: number): KeySample {
    const sample = new KeySample();
    const version = snapshotVersion(snapshot);
    if (version === null) return sample;
    let current: SampledKey;
    const beginKey = ({ name, expiresAt }: KeyInfo): boolean => {
      if (expiresAt !== null && expiresAt <= now) return false;
      current = { name: name.copy(), item: null, found: 'nothing' };
      sample.keys.set(startOf(name), current);
      sample.filter[filterSlot(name)] = 1;
      return true;
    };
    const sink = new ItemSink(beginKey, (item) => void (current.item = startOf(item)));
    const decoder = new SnapshotDecoder(snapshot, version, sink);
    try {
      while (
        !sample.isWhole &&
        sample.size < MOST_KEYS &&
        (sample.size === 0 || decoder.reader.offset < MOST_BYTES)
      )
        sample.isWhole = decoder.next() === 'end';
    } catch (error) {
      if (!(error instanceof DecodeFault)) throw error;
    }
    return sample;
  }

  get size(): number {
    return this.keys.size;
  }

  get isAccountedFor(): boolean {
    return this.accountedFor === this.size;
  }

  /** For the snapshot that a log begins with. */
  baseSink(): DatasetSink {
    let current: SampledKey | undefined;
    const beginKey = ({ name }: KeyInfo): boolean => (current = this.named(name)) !== undefined;
    return new ItemSink(beginKey, (item) => current && this.compare(current, item));
  }

  see(command: Command): void {
    command.forEachKey((index, isWritten) => {
      const key = isWritten ? this.named(command.span(index, this.span)) : undefined;
      if (!key) return;
      for (let i = index + 1; i < command.held; i++) this.compare(key, command.span(i, this.span));
      const isLiteral = command.held === command.count && LITERAL_WRITES.has(command.spec?.name ?? '');
      if (key.found === 'name' && !isLiteral) key.found = 'computed';
    });
  }

  /** The keys that the log never names, those whose value it never had, and the number of which we cannot tell. */
  verdicts(): { unnamed: Buffer[]; differing: Buffer[]; computed: number } {
    const names = (found: SampledKey['found']): Buffer[] =>
      [...this.keys.values()].filter((key) => key.found === found).map(({ name }) => name);
    return { unnamed: names('nothing'), differing: names('name'), computed: names('computed').length };
  }

  /** Notes that the log has the key. Returns it if it is in the sample, and its item has yet to be found. */
  private named(name: Span): SampledKey | undefined {
    const key = this.filter[filterSlot(name)] ? this.keys.get(startOf(name)) : undefined;
    if (key?.found === 'nothing') key.found = key.item === null ? 'computed' : 'name';
    return key?.found === 'item' ? undefined : key;
  }

  private compare(key: SampledKey, item: Span): void {
    if (key.found === 'item' || Math.min(item.length, COMPARED) !== key.item?.length) return;
    if (startOf(item) !== key.item) return;
    key.found = 'item';
    this.accountedFor++;
  }
}
