import type { WriterGuess, WriterGuesses } from './api.js';
import type { Call } from './call.js';
import { Kind } from './store/key.js';
import type { Stream } from './store/stream.js';

/** The guesses about the writer that still show in the dataset. A group keeps its own, so they end with it. */
export function lastingGuesses({ keyspace, hasGuessed, guessInStoredRange }: Call): WriterGuesses | null {
  if (!hasGuessed) return null;
  let first = guessInStoredRange;
  let count = first ? 1 : 0;
  const note = (guess: WriterGuess): void => {
    count++;
    if (!first || guess.ordinal < first.ordinal) first = guess;
  };
  for (const database of keyspace.databases.values()) {
    database.forEach((key) => {
      if (key.kind === Kind.stream)
        key.box<Stream>()?.groups.forEach(({ guesses }) => guesses?.forEach(note));
    });
  }
  return first && { count, first };
}
