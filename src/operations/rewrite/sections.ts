import { basename } from 'node:path';
import { accepts } from '../../model/releases/features.js';
import type { Section } from '../../model/report.js';
import type { Target } from '../../model/target.js';
import { formatCount, formatSize } from '../../model/text.js';
import type { RewriteOutcome, RewriteResult, ShardResult } from './result.js';

function targetReason({ targetFrom, inputs }: RewriteResult): string {
  return {
    option: '',
    input: inputs.length > 1 ? ', which wrote one of the inputs' : ', which wrote the input',
    data: ', the oldest that will do (--target names another)',
  }[targetFrom];
}

function summary(result: RewriteResult): Section {
  const unlessZero = (label: string, count: number): [string, string][] =>
    count > 0 ? [[label, formatCount(count)]] : [];
  const replay: [string, string][] = [
    ['Commands replayed', formatCount(result.commands)],
    ['Commands that failed', formatCount(result.failedCommands)],
  ];
  return {
    title: 'Rewrite',
    facts: [
      [
        result.inputs.length > 1 ? 'Inputs' : 'Input',
        `${result.inputs.join(', ')} (${formatSize(result.bytesBefore)})`,
      ],
      ['Output', `${result.output} (${formatSize(result.bytesAfter)})`],
      ['Written for', result.target + targetReason(result)],
      ['Keys', formatCount(result.keys)],
      ...unlessZero('Function libraries', result.functions),
      ['Expired keys left out', formatCount(result.expiredKeys)],
      ...unlessZero('Expired fields left out', result.expiredFields),
      ...unlessZero('Keys filtered out', result.filteredKeys),
      ...unlessZero('Keys with several copies', result.conflicts),
      ...(result.commands > 0 ? replay : []),
      ...unlessZero('Losses', result.losses),
    ],
  };
}

const shardTable = (shards: ShardResult[]): Section => ({
  title: 'Shards',
  head: ['File', 'Slots', 'Keys', 'Size'],
  rows: shards.map(({ path, slots, keys, bytes }) => [
    basename(path),
    slots,
    formatCount(keys),
    formatSize(bytes),
  ]),
});

/** A server silently prefers some files to others, so the wrong place costs the data. */
function howToLoad({ format, shards }: RewriteResult, target: Target): string {
  const place = (name: string): string =>
    `Put ${shards ? "each primary's shard" : 'the output'} in its data folder as ${name}`;
  if (format === 'rdb')
    return `${place('dump.rdb')}, and start it with "appendonly no": with yes, it would not read a snapshot.`;
  const start = `${place(format === 'aof' ? 'appendonly.aof' : 'appendonlydir')}, and start it with "appendonly yes".`;
  return format === 'aof'
    ? `${start} ${accepts(target, 'multi-part-log') ? 'It' : 'From 7.0 on it'} would read an appendonlydir that is still there instead.`
    : start;
}

function clusterSteps(shards: ShardResult[], load: string): string[] {
  const create =
    'Create the cluster while its nodes are empty, and see in CLUSTER NODES that it has these slots.';
  return [
    ...(shards[0].node ? [] : [create]),
    'Stop the replicas, then the primaries, so that no empty replica takes over. Move their old data files aside, but keep each nodes.conf.',
    load,
    'Start the replicas last, once every primary is up.',
  ];
}

export function rewriteSections({ result, target, shadowedSnapshot }: RewriteOutcome): Section[] {
  const { shards } = result;
  if (shadowedSnapshot !== null) {
    const caution = `Do not put the output in place of ${shadowedSnapshot}, which holds data that the output lacks. To write that data instead, name the snapshot as the input.`;
    return [
      summary(result),
      ...(shards ? [shardTable(shards)] : []),
      { title: 'Before you load it', lines: [caution] },
    ];
  }
  const load = howToLoad(result, target);
  if (shards)
    return [
      summary(result),
      shardTable(shards),
      { title: 'To load them', lines: clusterSteps(shards, load) },
    ];
  return [
    summary(result),
    { title: 'To load it', lines: [`Stop the server, and move its old files aside. ${load}`] },
  ];
}
