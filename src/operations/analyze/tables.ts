import {
  accessRows,
  expiryRows,
  keyLabel,
  roughDuration,
  type LabelledUsage,
} from '../../model/analysis-labels.js';
import type { Analysis, KeySummary, Prefix, SlotSkew } from '../../model/analysis.js';
import { percent } from '../../model/figures.js';
import type { Section } from '../../model/report.js';
import { formatCount, formatSize, formatTime, plural } from '../../model/text.js';

const BAR_WIDTH = 10;
const EIGHTHS = ['', ...'▏▎▍▌▋▊▉'];
const LONGEST_KEY = 60;

function bar(share: number): string {
  const eighths = Math.max(share > 0 ? 1 : 0, Math.round(8 * BAR_WIDTH * share));
  return `${percent(share).padStart(4)} ${'█'.repeat(eighths >> 3)}${EIGHTHS[eighths & 7]}`;
}

/** Figures stand to the right. */
function table(title: string, head: string[], rows: string[][], figures: number[]): Section {
  const widths = head.map((name, column) =>
    rows.reduce((most, row) => Math.max(most, row[column].length), name.length),
  );
  const aligned = (row: string[]): string[] =>
    row.map((cell, column) => (figures.includes(column) ? cell.padStart(widths[column]) : cell));
  return { title, head: aligned(head), rows: rows.map(aligned) };
}

const usageTable = (title: string, what: string, rows: LabelledUsage[], total: number): Section =>
  table(
    title,
    [what, 'Keys', 'Memory', 'Share'],
    rows.map(({ label, keys, memory }) => [
      label,
      formatCount(keys),
      formatSize(memory),
      bar(memory / total),
    ]),
    [1, 2],
  );

const marked = (label: string, approximate: boolean): string => (approximate ? `${label} ~` : label);

/** The largest nodes of the tree, each under its parent. */
function prefixTable({ prefixes, keyMemory }: Analysis, top: number): Section {
  const shown = new Set<Prefix>();
  const waiting = prefixes.slice(0, top);
  for (let next; shown.size < 2 * top && (next = waiting.sort((a, b) => a.memory - b.memory).pop());) {
    shown.add(next);
    waiting.push(...next.children.slice(0, top));
  }
  const rowsOf = (nodes: Prefix[], indent: string): string[][] =>
    nodes
      .filter((node) => shown.has(node))
      .flatMap(({ prefix, approximate, keys, memory, neverExpiringShare, children }) => [
        [
          indent + marked(prefix || '""', approximate),
          formatCount(keys),
          formatSize(memory),
          percent(neverExpiringShare),
          bar(memory / keyMemory),
        ],
        ...rowsOf(children, `${indent}  `),
      ]);
  const isCut = waiting.length > 0 || prefixes.length > top;
  const head = ['Prefix', 'Keys', 'Memory', 'No expiry', 'Share'];
  return table(isCut ? 'Largest prefixes' : 'Prefixes', head, rowsOf(prefixes, ''), [1, 2, 3]);
}

function keyTable(
  title: string,
  keys: KeySummary[],
  column: string,
  figure: (key: KeySummary) => string,
): Section {
  const rows = keys.map((key) => [
    keyLabel(key, LONGEST_KEY),
    String(key.db),
    key.type,
    formatSize(key.memory),
    figure(key),
  ]);
  return table(title, ['Key', 'Db', 'Type', 'Memory', column], rows, [1, 3, 4]);
}

function accessTables({ access, keyMemory }: Analysis): Section[] {
  if (!access) return [];
  const use = ({ frequency, idleSeconds }: KeySummary): string =>
    String(frequency ?? roughDuration(idleSeconds ?? 0));
  return [
    keyTable('Hottest keys', access.hottest, access.frequencies ? 'Frequency' : 'Idle', use),
    usageTable('Hot and cold data', 'Use', accessRows(access), keyMemory),
  ];
}

function expiryTables({ expiry, keys, keyMemory }: Analysis): Section[] {
  if (expiry.never.keys === keys) return [{ title: 'Expiry', lines: ['No key expires.'] }];
  const rows = expiryRows(expiry).filter((row) => row.keys > 0);
  const bursts = expiry.bursts.map((burst) => ({
    ...burst,
    label: marked(`${formatTime(burst.at)}, ${plural(burst.seconds, 'second')}`, burst.approximate),
  }));
  return [
    usageTable(
      `Expiry, counted from ${formatTime(expiry.from - (expiry.from % 1000))}`,
      'When',
      rows,
      keyMemory,
    ),
    usageTable('Bursts in which many keys expire at once', 'When', bursts, keyMemory),
  ];
}

function slotTables({ usedSlots, skew, largestSlots, largestTags }: SlotSkew, total: number): Section[] {
  const title = `Largest of ${plural(usedSlots, 'slot')} in use: the first has ${skew.toFixed(1)} times the average`;
  const tags = largestTags.map((row) => ({
    ...row,
    label: marked(`{${row.tag}} in slot ${row.slot}`, row.approximate),
  }));
  return [
    usageTable(
      title,
      'Slot',
      largestSlots.map((row) => ({ ...row, label: String(row.slot) })),
      total,
    ),
    usageTable('Largest hash tags', 'Tag', tags, total),
  ];
}

export function analysisTables(analysis: Analysis, top: number): Section[] {
  const { keyMemory, databases, types, encodings, cluster } = analysis;
  const byType = types.flatMap((row) => {
    const own = encodings.filter(({ type }) => type === row.type);
    if (own.length === 1) return { ...row, label: `${row.type}, ${own[0].encoding}` };
    return [{ ...row, label: row.type }, ...own.map((each) => ({ ...each, label: `  ${each.encoding}` }))];
  });
  const byDatabase = databases.toSorted((a, b) => b.memory - a.memory).slice(0, top);
  const elements = (key: KeySummary): string => formatCount(key.elements);
  return [
    usageTable(
      databases.length > top ? 'Largest databases' : 'Databases',
      'Db',
      byDatabase.map((row) => ({ ...row, label: String(row.db) })),
      keyMemory,
    ),
    usageTable('Types and encodings', 'Type', byType, keyMemory),
    prefixTable(analysis, top),
    keyTable('Largest keys by memory', analysis.largestByMemory, 'Elements', elements),
    keyTable('Largest keys by elements', analysis.largestByElements, 'Elements', elements),
    ...accessTables(analysis),
    ...expiryTables(analysis),
    ...(cluster ? slotTables(cluster, keyMemory) : []),
  ];
}
