import { type LabelledUsage } from '../../model/analysis-labels.js';
import { percent } from '../../model/figures.js';
import { formatCount, formatSize, plural } from '../../model/text.js';
import { html, type Markup } from './markup.js';

/** Text, or a figure with the number that it sorts by. */
export type Cell = string | { text: string; value: number };

export const countCell = (value: number): Cell => ({ text: formatCount(value), value });
export const sizeCell = (value: number): Cell => ({ text: formatSize(value), value });
export const shareCell = (value: number): Cell => ({ text: percent(value), value });

export const card = (title: string, content: Markup, width: 'half' | 'full' = 'half'): Markup =>
  html`<section class="${width}">
    <h2>${title}</h2>
    ${content}
  </section>`;

/** Nothing if there are no rows. The page's script sorts it. */
export function tableCard(
  title: string,
  head: string[],
  rows: Cell[][],
  width?: 'half' | 'full',
): Markup | null {
  if (rows.length === 0) return null;
  const heading = (name: string, column: number): Markup =>
    html`<th class="${typeof rows[0][column] === 'string' ? 'text' : 'figure'}">
      <button>${name}</button>
    </th>`;
  const cell = (each: Cell): Markup =>
    typeof each === 'string'
      ? html`<td class="text">${each}</td>`
      : html`<td class="figure" data-value="${each.value}">${each.text}</td>`;
  // prettier-ignore
  const table = html`<table><thead><tr>${head.map(heading)}</tr></thead><tbody>${rows.map((row) => html`<tr>${row.map(cell)}</tr>\n`)}</tbody></table>`;
  return card(title, html`<div class="scroll">${table}</div>`, width);
}

/** A bar for each row, as long as its share of the memory. */
export function barChart(rows: LabelledUsage[], total: number): Markup {
  const row = ({ label, keys, memory }: LabelledUsage): Markup => html`
    <span>${label}</span>
    <svg role="img" aria-label="${percent(memory / total)}">
      <rect width="${((100 * memory) / total).toFixed(2)}%" height="100%" />
    </svg>
    <span class="figure">${formatSize(memory)}</span>
    <span class="figure faint">${plural(keys, 'key')}</span>
  `;
  return html`<div class="bars">${rows.map(row)}</div>`;
}

/** A column for each row, of which the tallest fills the chart. */
export function columnChart(rows: LabelledUsage[], ends: [left: string, right: string]): Markup {
  const most = Math.max(1, ...rows.map(({ memory }) => memory));
  const column = ({ label, keys, memory }: LabelledUsage, index: number): Markup =>
    html`<rect x="${index}" width="0.85" y="${1 - memory / most}" height="${memory / most}">
      <title>${label}: ${formatSize(memory)}, ${plural(keys, 'key')}</title>
    </rect>`;
  return html`<svg class="columns" viewBox="0 0 ${rows.length} 1" preserveAspectRatio="none">
      ${rows.map(column)}
    </svg>
    <div class="axis faint">
      <span>${ends[0]}</span><span>tallest: ${formatSize(most)}</span><span>${ends[1]}</span>
    </div>`;
}
