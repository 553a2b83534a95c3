import { Exit, type Finding } from '../model/finding.js';
import type { Report, Section } from '../model/report.js';
import { escapeControls, plural } from '../model/text.js';
import { fitColumns, hanging, widthOf, wrap, WIDTH } from './layout.js';

const MOST_OF_ONE_CODE = 5;
const BYTES_IN_ROW = 16;
const GAP = 2;
const BORDERS = ['top', 'bottom', 'left', 'right', 'mid'].flatMap((side) =>
  ['', '-mid', '-left', '-right'].map((corner) => side + corner),
);

type Paint = (text: string) => string;
type Palette = Record<'red' | 'yellow' | 'green' | 'bold', Paint>;

async function loadPalette(colour: boolean): Promise<Palette> {
  const plain: Paint = (text) => text;
  if (!colour) return { red: plain, yellow: plain, green: plain, bold: plain };
  const { Chalk } = await import('chalk');
  return new Chalk({ level: 1 });
}

function hexRows({ offset, at, hex }: NonNullable<Finding['excerpt']>): string[] {
  const bytes = Buffer.from(hex, 'hex');
  const digits = String(offset + bytes.length).length;
  const rows: string[] = [];
  for (let start = 0; start < bytes.length || offset + start <= at; start += BYTES_IN_ROW) {
    const row = bytes.subarray(start, start + BYTES_IN_ROW);
    const pairs = row.toString('hex').replace(/../g, '$& ');
    const label = `  ${String(offset + start).padStart(digits)} `;
    rows.push(`${label}${pairs.padEnd(3 * BYTES_IN_ROW)}${row.toString('latin1').replace(/[^ -~]/g, '.')}`);
    const column = at - offset - start;
    if (column >= 0 && column < BYTES_IN_ROW) {
      rows.push(
        `${' '.repeat(label.length + 3 * column)}^^${at === offset + bytes.length ? ' end of file' : ''}`,
      );
    }
  }
  return rows;
}

function findingLines(finding: Finding, verdict: string, palette: Palette): string[] {
  const { severity, code, file, offset, message, cause, advice, excerpt } = finding;
  const location = [file, offset === undefined ? '' : `offset ${offset}`].filter(Boolean).join(', ');
  return [
    (severity === 'error' ? palette.red : palette.yellow)(`${severity}: ${code}`),
    ...(message === verdict ? [] : hanging('  ', message)),
    ...(location ? hanging('  At: ', location) : []),
    ...(cause ? hanging('  Likely cause: ', cause) : []),
    ...(excerpt ? hexRows(excerpt) : []),
    ...(advice ? hanging('  ', advice) : []),
  ];
}

function findingBlocks({ findings, verdict }: Report, palette: Palette): string[][] {
  const seen = new Map<string, number>();
  const blocks: string[][] = [];
  for (const finding of findings) {
    const earlier = seen.get(finding.code) ?? 0;
    seen.set(finding.code, earlier + 1);
    const shown = earlier === 0 ? finding : { ...finding, excerpt: undefined };
    if (earlier < MOST_OF_ONE_CODE) blocks.push(findingLines(shown, verdict, palette));
  }
  const hidden = [...seen].filter(([, count]) => count > MOST_OF_ONE_CODE);
  const note = ([code, count]: [string, number]): string[] =>
    wrap(`And ${plural(count - MOST_OF_ONE_CODE, `more ${code} finding`)}; --json lists them.`, WIDTH);
  return [...blocks, ...hidden.map(note)];
}

async function gridLines(head: string[], rows: string[][]): Promise<string[]> {
  const widths = fitColumns([head, ...rows], WIDTH - GAP * head.length);
  const { default: Table } = await import('cli-table3');
  const lines: string[] = [];
  // The library's layout is quadratic in the rows, and the widths are fixed anyway.
  for (let start = -1; start < rows.length; start += 50) {
    const table = new Table({
      chars: { ...Object.fromEntries(BORDERS.map((border) => [border, ''])), middle: '' },
      style: { head: [], border: [], 'padding-left': GAP, 'padding-right': 0 },
      colWidths: widths.map((width) => width + GAP),
    });
    const batch = start < 0 ? [head, ...rows.slice(0, 49)] : rows.slice(start, start + 50);
    table.push(...batch.map((row) => row.map((cell, column) => wrap(cell, widths[column]).join('\n'))));
    lines.push(...table.toString().split('\n'));
  }
  return lines.map((line) => line.trimEnd());
}

/** A line that wraps goes on under its first word, after any indent or step number. */
function paragraphLines(line: string): string[] {
  const label = /^ *(\d+\. )?/.exec(line)?.[0] ?? '';
  return hanging(`  ${label}`, line.slice(label.length));
}

async function sectionLines(section: Section): Promise<string[]> {
  if ('lines' in section) return section.lines.flatMap(paragraphLines);
  if ('rows' in section) return section.rows.length > 0 ? gridLines(section.head, section.rows) : [];
  const labelWidth = Math.max(...section.facts.map(([label]) => widthOf(escapeControls(label)))) + GAP;
  const padded = (label: string): string => label + ' '.repeat(labelWidth - widthOf(label));
  return section.facts.flatMap(([label, value]) => hanging(`  ${padded(escapeControls(label))}`, value));
}

/** After a change in place, the only command is the one that reverts it. It must not read as the next step. */
const isChanged = ({ status, result }: Report): boolean =>
  (status === 'repaired' || status === 'done') && 'backup' in result;

/** The report for people: the verdict first, the command to run next last. */
export async function renderTable(report: Report, colour: boolean): Promise<string> {
  const palette = await loadPalette(colour);
  const { status, exitCode, verdict, next } = report;
  const isCaution = status === 'planned' || exitCode === Exit.unsupported || exitCode === Exit.refused;
  const paint = isCaution ? palette.yellow : exitCode === Exit.ok ? palette.green : palette.red;
  const headline = wrap(`${status.replaceAll('-', ' ').toUpperCase()}: ${verdict}`, WIDTH);
  const blocks = [headline.map((line) => palette.bold(paint(line))), ...findingBlocks(report, palette)];
  for (const section of report.sections) {
    const lines = await sectionLines(section);
    if (lines.length > 0)
      blocks.push([...wrap(section.title, WIDTH).map((line) => palette.bold(line)), ...lines]);
  }
  if (next.length > 0)
    blocks.push([
      palette.bold(isChanged(report) ? 'To take the change back' : 'Next'),
      ...next.flatMap(commandLines),
    ]);
  return `${blocks.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

const SHELL_WORD = /(?:\$'(?:\\.|[^'\\])*'|'[^']*'|\\.|[^ '\\])+/g;

/** Breaks a command only between its words, with a backslash, so that it can still be pasted. */
function commandLines(command: string): string[] {
  const lines: string[] = [];
  for (const word of escapeControls(command).match(SHELL_WORD) ?? []) {
    const last = lines.at(-1);
    if (last !== undefined && widthOf(last) + widthOf(word) + 3 <= WIDTH)
      lines[lines.length - 1] += ` ${word}`;
    else lines.push(`${last === undefined ? '  ' : '    '}${word}`);
  }
  return lines.map((line, index) => (index < lines.length - 1 ? `${line} \\` : line));
}
