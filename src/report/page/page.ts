import { createHash } from 'node:crypto';
import script from '#embedded/analysis-page.browser';
import style from '#embedded/analysis-page.css';
import { accessRows, expiryRows, keyLabel, roughDuration } from '../../model/analysis-labels.js';
import type { Analysis, KeySummary, Prefix, SlotSkew, Usage } from '../../model/analysis.js';
import { percent } from '../../model/figures.js';
import type { Report } from '../../model/report.js';
import { escapeControls, formatCount, formatSize, formatTime, plural } from '../../model/text.js';
import { html, Markup } from './markup.js';
import {
  barChart,
  card,
  columnChart,
  countCell,
  shareCell,
  sizeCell,
  tableCard,
  type Cell,
} from './widgets.js';

type Cards = (Markup | null)[];

const marked = (label: string, approximate: boolean): string => (approximate ? `${label} ~` : label);
const usageCells = ({ keys, memory }: Usage): Cell[] => [countCell(keys), sizeCell(memory)];
const flattened = (prefixes: Prefix[]): Prefix[] =>
  prefixes.flatMap((node) => [node, ...flattened(node.children)]);

function keyCard(title: string, keys: KeySummary[]): Markup | null {
  const hasIdle = keys.some(({ idleSeconds }) => idleSeconds !== null);
  const hasFrequency = keys.some(({ frequency }) => frequency !== null);
  const optional = (value: number | null, text: (value: number) => string): Cell =>
    value === null ? { text: '', value: -1 } : { text: text(value), value };
  const rows = keys.map((key) => [
    keyLabel(key),
    countCell(key.db),
    key.type,
    key.encoding,
    sizeCell(key.memory),
    countCell(key.elements),
    key.expiresAt === null ? { text: 'never', value: Infinity } : optional(key.expiresAt, formatTime),
    ...(hasIdle ? [optional(key.idleSeconds, roughDuration)] : []),
    ...(hasFrequency ? [optional(key.frequency, String)] : []),
  ]);
  const head = ['Key', 'Db', 'Type', 'Encoding', 'Memory', 'Elements', 'Expires'];
  return tableCard(
    title,
    [...head, ...(hasIdle ? ['Idle'] : []), ...(hasFrequency ? ['Frequency'] : [])],
    rows,
    'full',
  );
}

function slotCards({ usedSlots, skew, ranges, largestSlots, largestTags }: SlotSkew): Cards {
  const columns = ranges.map((range) => ({ ...range, label: `slots ${range.from} to ${range.to}` }));
  const chart = html`<p>
      ${plural(usedSlots, 'slot')} in use. The largest has ${skew.toFixed(1)} times the average.
    </p>
    ${columnChart(columns, ['slot 0', `slot ${ranges[ranges.length - 1].to}`])}`;
  const slots = largestSlots.map((row) => [{ text: String(row.slot), value: row.slot }, ...usageCells(row)]);
  const tags = largestTags.map((row) => [
    marked(`{${row.tag}}`, row.approximate),
    { text: String(row.slot), value: row.slot },
    ...usageCells(row),
  ]);
  return [
    card('Memory by slot', chart, 'full'),
    tableCard('Largest slots', ['Slot', 'Keys', 'Memory'], slots),
    tableCard('Largest hash tags', ['Tag', 'Slot', 'Keys', 'Memory'], tags),
  ];
}

function cardsOf(analysis: Analysis): Cards {
  const { keyMemory, prefixes, encodings, databases, access, expiry, cluster } = analysis;
  const treemap = html`<nav id="trail" aria-label="Zoom"></nav>
    <div id="treemap" data-prefixes="${JSON.stringify(prefixes)}"></div>
    <p class="faint">
      Area is memory. Click a prefix to zoom in. The darker a box, the more of it never expires.
    </p>`;
  const prefixRows = flattened(prefixes).map((node) => [
    marked(node.prefix, node.approximate),
    ...usageCells(node),
    shareCell(node.memory / keyMemory),
    shareCell(node.neverExpiringShare),
  ]);
  const bursts = expiry.bursts.map((burst) => [
    marked(formatTime(burst.at), burst.approximate),
    countCell(burst.seconds),
    ...usageCells(burst),
  ]);
  const byEncoding = encodings.map((row) => ({ ...row, label: `${row.type}, ${row.encoding}` }));
  const byDatabase = databases.map((row) => ({ ...row, label: `db ${row.db}` }));
  return [
    card('Memory by prefix', treemap, 'full'),
    card('Types and encodings', barChart(byEncoding, keyMemory)),
    card(
      `Expiry, counted from ${formatTime(expiry.from - (expiry.from % 1000))}`,
      barChart(expiryRows(expiry), keyMemory),
    ),
    card('Databases', html`<div class="scroll">${barChart(byDatabase, keyMemory)}</div>`),
    access && card('Hot and cold data', barChart(accessRows(access), keyMemory)),
    tableCard('Bursts in which many keys expire at once', ['Start', 'Seconds', 'Keys', 'Memory'], bursts),
    tableCard('Prefixes', ['Prefix', 'Keys', 'Memory', 'Share', 'Never expires'], prefixRows, 'full'),
    keyCard('Largest keys by memory', analysis.largestByMemory),
    keyCard('Largest keys by elements', analysis.largestByElements),
    keyCard('Hottest keys', access?.hottest ?? []),
    ...(cluster ? slotCards(cluster) : []),
  ];
}

/** Lets the browser run this text, and nothing else that might get into the page. */
const allowed = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** The report of `analyze` as one HTML page, which loads nothing from anywhere. */
export function renderAnalysisPage({ verdict, findings, result, sections }: Report<Analysis>): string {
  const { keys, memory, keyMemory, expiry, server } = result;
  const policy = `default-src 'none'; script-src ${allowed(script)}; style-src ${allowed(style)}`;
  const figure = (value: string, label: string): Markup =>
    html`<div><strong>${value}</strong> ${label}</div>`;
  const paragraph = (text: string, kind = ''): Markup => html`<p class="${kind}">${escapeControls(text)}</p>`;
  const notes = sections.flatMap((section) => ('lines' in section ? section : [])).slice(-1);
  const cards = [
    ...(keys > 0 ? cardsOf(result) : []),
    ...notes.map(({ title, lines }) => card(title, html`${lines.map((line) => paragraph(line))}`, 'full')),
  ];
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${policy}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>kvtool analyze</title>
        ${new Markup(`<style>${style}</style>`)}
      </head>
      <body>
        <header>
          <h1>Where the memory goes</h1>
          ${paragraph(verdict)} ${findings.map(({ message }) => paragraph(message, 'warning'))}
          <div class="figures">
            ${figure(formatSize(memory), `on ${server.release}`)}
            ${figure(formatCount(keys), keys === 1 ? 'key' : 'keys')}
            ${figure(formatSize(keyMemory), 'by MEMORY USAGE')}
            ${figure(percent(expiry.never.memory / keyMemory), 'of that never expires')}
          </div>
        </header>
        <main>${cards.filter((each) => each !== null)}</main>
        ${new Markup(`<script>${script}</script>`)}
      </body>
    </html>`.source;
}
