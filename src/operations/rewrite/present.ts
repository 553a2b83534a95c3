import { formatSlotRanges } from '../../dataset/cluster/slots.js';
import { hasClusterDatabases, type Unplaced } from '../../dataset/cluster/splitter.js';
import type { Losses } from '../../dataset/losses.js';
import type { OutputFormat } from '../../dataset/write/rewriter.js';
import { Exit, finding, type Failure, type Finding } from '../../model/finding.js';
import type { Report } from '../../model/report.js';
import type { Target } from '../../model/target.js';
import { plural } from '../../model/text.js';
import { databaseNeeds, moduleNeeds, stopInWords } from '../shared/dataset/findings.js';
import { lossAdvice, lossRefusal, lossWarnings } from '../shared/dataset/losses.js';
import type { RewriteOptions } from './options.js';
import type { RewriteOutcome, RewriteResult } from './result.js';
import { rewriteSections } from './sections.js';

const FORMATS: Record<OutputFormat, string> = {
  aof: 'a log',
  rdb: 'a snapshot',
  'aof-dir': 'a multi-part AOF',
};

interface RefusedRewrite {
  losses: Losses;
  format: OutputFormat;
  target: Target;
  /** A server that has all the features needed. */
  able: Target;
  /** Null unless the dataset was split. */
  unplaced: Unplaced | null;
}

function placementAdvice({ dbs, keysInUnassignedSlots }: Unplaced): string[] {
  const mappings = [...dbs].sort((a, b) => a - b).map((db) => `${db}=0`);
  return [
    ...(dbs.size > 0 ? [`To move those keys to database 0, pass --map-db ${mappings.join(',')}.`] : []),
    ...(keysInUnassignedSlots > 0 ? ['Give every slot to a node, and take a fresh nodes.conf.'] : []),
  ];
}

export function rewriteRefusal({ losses, format, target, able, unplaced }: RefusedRewrite): Failure {
  const advice = [...(unplaced ? placementAdvice(unplaced) : []), lossAdvice(target, able)].join(' ');
  return lossRefusal(losses, `${unplaced ? 'the shards' : FORMATS[format]} for ${target.name}`, advice);
}

function leftOutWarnings({
  keys,
  functions,
  filteredKeys,
  filteredFunctions,
  expiredKeys,
}: RewriteResult): Finding[] {
  const findings: Finding[] = [];
  if (filteredFunctions > 0) {
    const message = `The filters left out ${plural(filteredFunctions, 'function library', 'function libraries')}.`;
    findings.push(
      finding('data-left-out', message, { advice: 'To keep them, name function in --type too.' }),
    );
  }
  if (keys === 0 && expiredKeys > 0) {
    const advice = 'To load an old backup, pass --drop-expiries or --shift-expiries.';
    findings.push(finding('data-left-out', 'Every key had expired, so the output has none.', { advice }));
  }
  if (keys + expiredKeys === 0 && filteredKeys > 0 && functions === 0)
    findings.push(finding('data-left-out', 'No key passed the filters, so the output has none.'));
  return findings;
}

function clusterDatabaseNeeds({ summary: { highestDb }, target }: RewriteOutcome): Finding[] {
  if (highestDb === 0) return [];
  if (hasClusterDatabases(target))
    return [
      finding(
        'needs-databases',
        `A cluster node needs "cluster-databases ${highestDb + 1}" or more to load it.`,
      ),
    ];
  const message = `The output has keys in database ${highestDb}, and a cluster node has only database 0. It refuses such a snapshot, and lets the keys of such a log overwrite those of database 0.`;
  return [
    finding('needs-databases', message, {
      advice: `For a cluster, pass --map-db ${highestDb}=0, and the same for any other database.`,
    }),
  ];
}

function layoutWarnings({ layout }: RewriteOutcome): Finding[] {
  const findings: Finding[] = [];
  if (layout?.unassigned.length) {
    const message = `No node has slots ${formatSlotRanges(layout.unassigned)}. By default such a cluster serves no key at all.`;
    findings.push(finding('cluster-unsettled', message));
  }
  if (layout?.migrating.length) {
    const message = `Slots ${formatSlotRanges(layout.migrating)} are being moved. Their keys went to the node that they are leaving.`;
    findings.push(
      finding('cluster-unsettled', message, {
        advice: 'Finish the move, and split again by a fresh nodes.conf.',
      }),
    );
  }
  return findings;
}

function renameWarnings({ result, hasRenamedWrites }: RewriteOutcome): Finding[] {
  if (result.format !== 'aof' || !hasRenamedWrites) return [];
  const message =
    'The output has the usual names of commands, so a server that has renamed them may not load it.';
  const advice = 'For that server, write a snapshot with --format rdb. It loads as a single-file AOF too.';
  return [finding('restart-with-care', message, { file: result.output, advice })];
}

function verdictOf(
  { keys, inputs, output, format, target, shards, losses }: RewriteResult,
  options: RewriteOptions,
): string {
  const from = inputs.length > 1 ? ` from ${inputs.length} inputs` : '';
  const to = shards ? `${plural(shards.length, 'shard')} in ${output}, each` : `${output},`;
  const stop = stopInWords(options);
  return [
    `Wrote ${plural(keys, 'key')}${from} to ${to} ${FORMATS[format]} for ${target}, and read ${shards ? 'them' : 'it'} back.`,
    ...(stop === null ? [] : [`${inputs.length > 1 ? 'Each' : 'The'} log was replayed only up to ${stop}.`]),
    ...(losses > 0 ? ['Some data could not be kept.'] : []),
  ].join(' ');
}

export function presentRewrite(outcome: RewriteOutcome, options: RewriteOptions): Report<RewriteResult> {
  const { result, summary } = outcome;
  const isForCluster = result.shards !== null || options.slots !== undefined;
  return {
    command: 'rewrite-offline',
    status: 'done',
    exitCode: Exit.ok,
    verdict: verdictOf(result, options),
    findings: [
      ...outcome.warnings,
      ...lossWarnings(outcome.losses),
      ...moduleNeeds(summary),
      ...(isForCluster ? clusterDatabaseNeeds(outcome) : databaseNeeds(summary)),
      ...layoutWarnings(outcome),
      ...leftOutWarnings(result),
      ...renameWarnings(outcome),
    ],
    result,
    sections: rewriteSections(outcome),
    next: [],
  };
}
