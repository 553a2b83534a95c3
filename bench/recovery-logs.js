// Blocks from an earlier log in the logs of several applications, and the damage that looks most like them.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkAof } from '../dist/index.js';
import { APPLICATIONS, blocksIn, logOf, withBlocksFrom } from '../test/aof/salvage/logs.js';
import { commandsOf } from '../test/operations/check/salvage/score.js';
import { seeded } from '../test/support/random.js';
import { add, count, percent, printRow } from './tables.js';

const SIZE = 1 << 20;
const PAGE = 4096;

const stale = (size, blocks) => (log, earlier, random) => {
  const holes = blocksIn(log, random, size, blocks);
  return { damaged: withBlocksFrom(earlier, log, holes), holes };
};

const DAMAGES = {
  'stale block of 512 bytes': stale(512, 1),
  'stale block of 4 KB': stale(PAGE, 1),
  'stale block of 64 KB': stale(16 * PAGE, 1),
  'five stale blocks of 4 KB': stale(PAGE, 5),
  'two pages skipped by a copy'(log, _, random) {
    const first = 1 + random.below(SIZE / PAGE - 4);
    const second = 1 + ((first + 1 + random.below(SIZE / PAGE - 5)) % (SIZE / PAGE - 2));
    const holes = [first, second].sort((a, b) => a - b).map((page) => [page * PAGE, (page + 1) * PAGE]);
    const [[a, b], [c, d]] = holes;
    return { damaged: Buffer.concat([log.subarray(0, a), log.subarray(b, c), log.subarray(d)]), holes };
  },
};

const keyOf = ({ stored }) => stored.split('\r\n', 5)[4];

async function trial(folder, original, { damaged, holes }) {
  const [input, output, lossList] = ['stale.aof', 'kept.aof', 'losses'].map((name) => join(folder, name));
  writeFileSync(input, damaged);
  const report = await checkAof(input, { salvage: true, output, lossList, force: true });
  if (report.exitCode !== 0) throw new Error(report.verdict);
  // Damage that breaks no framing leaves a log that seems sound.
  const isSeen = report.result.loss !== undefined;
  const bytes = isSeen ? readFileSync(output) : damaged;
  const lines = isSeen
    ? readFileSync(lossList, 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line))
    : [];
  const suspects = new Set(lines.filter(({ kind }) => kind === 'suspect-key').map(({ key }) => key));
  const kept = commandsOf(bytes);
  const [own, found] = [original, kept].map((commands) => new Set(commands.map(({ stored }) => stored)));
  const untouched = original.filter(({ start, end }) => holes.every(([a, b]) => end <= a || start >= b));
  return {
    blocks: holes.length,
    untouched: untouched.length,
    lost: untouched.filter(({ stored }) => !found.has(stored)).length,
    unflagged: kept.filter((command) => !own.has(command.stored) && !suspects.has(keyOf(command))).length,
    flushes: Number(bytes.includes('$8\r\nFLUSHALL\r\n')),
  };
}

export async function measureLogs(trials, folder) {
  const [byDamage, byApplication] = [new Map(), new Map()];
  for (const [index, [name, application]] of Object.entries(APPLICATIONS).entries()) {
    const random = seeded(index + 1);
    const [log, earlier] = [0, 1].map((age) => logOf(application, random, SIZE, age).bytes);
    const original = commandsOf(log);
    for (const [kind, damageOf] of Object.entries(DAMAGES)) {
      for (let left = trials; left > 0; left--) {
        const counts = await trial(folder, original, damageOf(log, earlier, random));
        add(byDamage, kind, counts);
        add(byApplication, name, counts);
      }
    }
  }
  for (const [title, totals] of [
    ['Damage', byDamage],
    ['Log', byApplication],
  ]) {
    printRow(
      title,
      'Untouched writes',
      'Kept',
      'Wrong and not suspect, for each block',
      'Results with an old flush',
    );
    printRow('---', '--:', '--:', '--:', '--:');
    for (const [name, { untouched, lost, unflagged, blocks, flushes }] of totals)
      printRow(
        name,
        count(untouched),
        percent(1 - lost / untouched),
        (unflagged / blocks).toFixed(2),
        flushes,
      );
    console.log();
  }
}
