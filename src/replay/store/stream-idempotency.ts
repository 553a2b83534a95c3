import type { StreamId, StreamIdempotency } from '../../model/dataset.js';
import type { Int64 } from '../../model/numbers.js';
import { addInt64 } from '../math/integers.js';

const SERVER_DEFAULT = 100;

/** The tokens by which `XADD IDMP` knows an entry that a producer sends again. Names and tokens are latin1. */
export class Idempotency {
  private durationSeconds = SERVER_DEFAULT;
  private maxEntries = SERVER_DEFAULT;
  private added: Int64 = 0;
  private duplicates: Int64 = 0;
  /** Each producer's tokens, oldest first. */
  private readonly producers = new Map<string, Map<string, StreamId>>();

  static from({ producers, ...settings }: StreamIdempotency): Idempotency {
    const state: Idempotency = Object.assign(new Idempotency(), settings);
    for (const { name, entries } of producers) {
      const tokens = entries.map(({ token, id }) => [token.toString('latin1'), id] as const);
      state.producers.set(name.toString('latin1'), new Map(tokens));
    }
    return state;
  }

  /** A change forgets every token. */
  configure(durationSeconds = this.durationSeconds, maxEntries = this.maxEntries): void {
    if (durationSeconds !== this.durationSeconds || maxEntries !== this.maxEntries) this.producers.clear();
    this.durationSeconds = durationSeconds;
    this.maxEntries = maxEntries;
  }

  idOf(producer: string, token: string): StreamId | undefined {
    return this.producers.get(producer)?.get(token);
  }

  record(producer: string, token: string, id: StreamId): void {
    const tokens = this.producers.get(producer) ?? new Map<string, StreamId>();
    this.producers.set(producer, tokens);
    tokens.delete(token);
    tokens.set(token, id);
    if (tokens.size > this.maxEntries) tokens.delete(tokens.keys().next().value as string);
    this.added = addInt64(this.added, 1) ?? this.added;
  }

  countDuplicate(): void {
    this.duplicates = addInt64(this.duplicates, 1) ?? this.duplicates;
  }

  describe(): StreamIdempotency {
    const { durationSeconds, maxEntries, added, duplicates } = this;
    const producers = [...this.producers]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([name, tokens]) => ({
        name: Buffer.from(name, 'latin1'),
        entries: [...tokens].map(([token, id]) => ({ token: Buffer.from(token, 'latin1'), id })),
      }));
    return { durationSeconds, maxEntries, producers, added, duplicates };
  }
}
