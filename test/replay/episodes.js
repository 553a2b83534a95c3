import { times } from '../support/random.js';
import { FAMILIES, KEY_MAKERS } from './command-makers.js';
import { vocabulary } from './vocabulary.js';

/** KVTOOL_TEST_SEEDS makes the run long; KVTOOL_TEST_FIRST_SEED says where it starts. */
export const SEEDS = times(
  Number(process.env.KVTOOL_TEST_SEEDS ?? 1),
  (index) => Number(process.env.KVTOOL_TEST_FIRST_SEED ?? 1) + index,
);

export const mayWait = (name) => /^b[lrz]/.test(name);

/**
 * A short run of one family's commands. Its keys are its own, so that no later episode hides a wrong result.
 */
function episode(random, number, table) {
  const { makers, kinds, builders, rounds = 1 } = FAMILIES[number % FAMILIES.length];
  const prefix = `e${number}:`;
  const words = vocabulary(random, prefix, [...kinds]);
  const commands = [['select', random.below(3)]];
  for (let left = rounds * words.between(3, 40); left > 0; left--) {
    const from = random.chance(0.1) ? KEY_MAKERS : makers;
    const name = random.pick(from === makers && random.chance(0.35) ? builders : Object.keys(from));
    const args = [name.split(' '), from[name](words)].flat(Infinity);
    // Before 6.0, BITFIELD misreads a negative 64-bit field.
    if (table.has(args[0]) && (table.has('hello') || !args.includes('i64'))) commands.push(args);
  }
  return { prefix, words, commands };
}

/** Fifty episodes of each family, with the commands that are in a server's table. */
export const randomEpisodes = (random, table) =>
  times(50 * FAMILIES.length, (number) => episode(random, number, table));
