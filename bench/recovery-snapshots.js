// Bad blocks in the snapshots of several releases, on data of several kinds. A server has to load every result.
import { existsSync } from 'node:fs';
import { keysOf } from '../test/operations/check/salvage/score.js';
import { BLOCK_DAMAGES, KEY_DAMAGES } from '../test/rdb/salvage/block-damage.js';
import { DATASETS, historyOf, LARGE_KEYS, largeKeyCommands } from '../test/rdb/salvage/datasets.js';
import { dumpsOf, keysLoaded } from '../test/rdb/salvage/dumps.js';
import { elementsOf, salvaged, scoreOf } from '../test/rdb/salvage/trial.js';
import { seeded } from '../test/support/random.js';
import { programOf, RELEASES } from '../test/support/server.js';
import { add, count, percent, printRow } from './tables.js';

const KEYS = 4000;
/** So that one dump has room for a block of 1 MB. */
const KEYS_IN_LARGEST = 16000;
const ELEMENTS = 50000;

/** The releases take turns. */
function writerFor(index, { needsFieldExpiry } = {}) {
  const program = programOf(needsFieldExpiry ? 'redis-7.4' : RELEASES[index % RELEASES.length]);
  if (!existsSync(program))
    throw new Error('KVTOOL_TEST_SERVERS must name a folder with the released servers.');
  return program;
}

function printKeyTable(title, totals) {
  printRow(
    title,
    'Untouched keys',
    'Right',
    'In another database',
    'Lost',
    'Wrong and not suspect, for each block',
    'Suspect, for each block',
  );
  printRow('---', '--:', '--:', '--:', '--:', '--:', '--:');
  for (const [name, { untouched, misplaced, lost, unflagged, suspects, blocks }] of totals) {
    const right = percent(1 - (lost + misplaced) / untouched);
    const perBlock = [(unflagged / blocks).toFixed(2), count(Math.round(suspects / blocks))];
    printRow(name, count(untouched), right, count(misplaced), count(lost), ...perBlock);
  }
  console.log();
}

export async function measureBlocks(trials) {
  const [byDamage, byData] = [new Map(), new Map()];
  for (const [index, [data, dataset]] of Object.entries(DATASETS).entries()) {
    const program = writerFor(index, dataset);
    const dumps = await dumpsOf(
      historyOf(dataset, seeded(index), index === 0 ? KEYS_IN_LARGEST : KEYS),
      program,
    );
    const original = keysOf(dumps.current);
    for (const [kind, damageOf] of Object.entries(BLOCK_DAMAGES)) {
      for (let trial = 0; trial < trials; trial++) {
        const { damaged, holes } = damageOf(dumps, seeded(1e6 * index + 1e3 * trial + kind.length));
        const result = salvaged(damaged);
        await keysLoaded(result.output, program);
        const { untouched, lost, misplaced, unflagged, suspects } = scoreOf(original, holes, result);
        const lengths = { lost: lost.length, misplaced: misplaced.length, unflagged: unflagged.length };
        add(byDamage, kind, { untouched, suspects, blocks: holes.length, ...lengths });
        add(byData, data, { untouched, suspects, blocks: holes.length, ...lengths });
      }
    }
  }
  printKeyTable('Damage', byDamage);
  printKeyTable('Data', byData);
}

export async function measureLargeKeys(trials) {
  printRow('Key', 'Elements kept', 'At worst', 'Wrong elements', 'Other keys lost');
  printRow('---', '--:', '--:', '--:', '--:');
  for (const [index, kind] of Object.keys(LARGE_KEYS).entries()) {
    const program = writerFor(index);
    const dumps = await dumpsOf(
      { first: largeKeyCommands(kind, seeded(index), ELEMENTS), later: [] },
      program,
    );
    const original = keysOf(dumps.current);
    const large = original.find(({ name }) => name === 'large');
    const elements = new Set(elementsOf(dumps.current));
    const [shares, total] = [[], { wrong: 0, lost: 0 }];
    for (const [name, damageOf] of Object.entries(KEY_DAMAGES)) {
      for (let trial = 0; trial < trials; trial++) {
        const { damaged, holes } = damageOf(dumps, large, seeded(1e3 * trial + name.length));
        const result = salvaged(damaged, { partialKeys: true });
        await keysLoaded(result.output, program);
        const kept = elementsOf(result.output);
        const right = new Set(kept.filter((element) => elements.has(element))).size;
        shares.push(right / elements.size);
        total.wrong += kept.length - right;
        total.lost += scoreOf(original, holes, result).lost.length;
      }
    }
    const mean = shares.reduce((sum, share) => sum + share, 0) / shares.length;
    printRow(kind, percent(mean), percent(Math.min(...shares)), total.wrong, total.lost);
  }
}
