import { Failure } from '../../model/finding.js';
import type { DiffOptions } from '../../operations/diff/options.js';
import { declareDatasetFlags } from '../dataset-flags.js';
import { ClosedPipe } from '../stdio.js';
import type { Subcommand } from '../subcommand.js';
import { repeatable } from '../flags.js';

interface DiffFlags extends DiffOptions {
  against?: string[];
  format?: string;
  aUntil?: number;
  bUntil?: number;
  aUntilOffset?: string;
  bUntilOffset?: string;
}

function parseFormat(text: string): string {
  if (text === 'table' || text === 'jsonl') return text;
  throw new Failure('usage', `"${text}" is not a format of diff.`, { advice: 'Use table or jsonl.' });
}

function sidesOf(paths: string[], against: string[] | undefined): [string[], string[]] {
  if (against) return [paths, against];
  if (paths.length === 2) return [[paths[0]], [paths[1]]];
  throw new Failure('usage', 'diff takes two paths.', {
    advice: 'For shards, write: kvtool diff A1 A2 --against B1 B2 B3',
  });
}

/** A closed pipe usually ends a job with exit 0, which here would say that the sides are the same. */
const ignoringClosedPipe =
  (write: (chunk: Buffer) => void) =>
  (chunk: Buffer): void => {
    try {
      write(chunk);
    } catch (error) {
      if (!(error instanceof ClosedPipe)) throw error;
    }
  };

const diffCommand: Subcommand<DiffFlags> = {
  summary: 'compare the keys and values of two datasets',
  examples: [
    ['kvtool diff old/dump.rdb /var/lib/valkey', 'Did the migration keep everything?'],
    [
      'kvtool diff dump.rdb backup.rdb --only added --patch restore.resp',
      'Commands that bring back deleted keys',
    ],
    ['kvtool diff old/*.rdb --against new/*.rdb', 'Check a resharding'],
    [
      'kvtool diff appendonlydir appendonlydir --a-until 2026-09-21T14:00Z',
      "What changed since two o'clock?",
    ],
  ],
  declare(command) {
    command
      .usage('[options] <a> <b>')
      .argument('<paths...>', 'a and b: snapshots, logs, data folders or archives')
      .option('--against <paths...>', 'the shards of b; the other paths are then the shards of a')
      .option('--ignore-ttl', 'do not compare expiries')
      .option('--ttl-tolerance <duration>', 'let expiries differ by this much')
      .option('--drop-expired', 'leave out keys and hash fields that have expired')
      .option('--only <kinds>', 'list and patch only added, removed or changed keys', repeatable)
      .option('--limit <n>', 'list this many keys (20; all for jsonl)')
      .option('--max-details <n>', 'list this many parts of a changed key (10; 1000 for jsonl)')
      .option('--format <format>', 'table, or jsonl for a line for each difference', parseFormat)
      .option('--patch <file>', 'write the commands that turn a into b')
      .option('--target <server>', "the server to write the patch for; by default a's own")
      .option('--allow-loss', 'leave out of the patch what the target cannot hold')
      .option('--force', 'replace an existing patch');
    declareDatasetFlags(command);
    for (const side of ['a', 'b']) {
      command
        .option(`--${side}-until <time>`, `--until for ${side} alone`)
        .option(`--${side}-until-offset <[file:]offset>`, `--until-offset for ${side} alone`);
    }
  },
  printsRecords: ({ format }) => format === 'jsonl',
  writesFiles: ({ patch }) => patch !== undefined,
  async run(paths, { aUntil, bUntil, aUntilOffset, bUntilOffset, ...flags }, terminal) {
    const { diff } = await import('../../operations/diff/index.js');
    return diff(...sidesOf(paths, flags.against), {
      ...flags,
      progress: terminal.progress,
      a: { until: aUntil, untilOffset: aUntilOffset },
      b: { until: bUntil, untilOffset: bUntilOffset },
      write: flags.format === 'jsonl' ? ignoringClosedPipe(terminal.writeRecords) : undefined,
    });
  },
};

export default diffCommand;
