import type { Int64 } from '../../model/numbers.js';
import type { Section } from '../../model/report.js';
import { Span } from '../../model/span.js';
import { formatCount, formatSize, formatTime, plural, quoted, type JsonBytes } from '../../model/text.js';
import type { Difference } from '../../compare/comparison.js';
import {
  excerptOf,
  firstDifference,
  type ItemDifference,
  type ShownValue,
  type VectorExcerpt,
} from '../../compare/details.js';
import type { DiffResult, DiffSide, PatchResult } from './result.js';

const MARKS = { added: '+', removed: '-', changed: '~' };
const ITEM_WORDS: Partial<Record<ItemDifference['item'], string>> = {
  score: 'member',
  string: 'value',
  cursor: 'next index',
  vector: 'element',
  attributes: 'attributes of',
};
const LONGEST_VALUE = 40;
const MOST_PARTS = 6;
/** Enough to tell any two single-precision floats apart. */
const SINGLE_DIGITS = 9;

const bytesOf = (json: JsonBytes): Buffer =>
  typeof json === 'string' ? Buffer.from(json) : Buffer.from(json.base64, 'base64');
const expiryText = (time: Int64 | null): string => (time === null ? 'never' : formatTime(time));

/** Escapes take four columns a byte, so fewer of those are shown. */
function brief(bytes: Buffer): string {
  let length = LONGEST_VALUE;
  while (quoted(bytes, length).length > LONGEST_VALUE + '"..."'.length) length--;
  return quoted(bytes, length);
}

function vectorText({ dimensions, offset, components }: VectorExcerpt): string {
  const numbers = components.map((each) =>
    typeof each === 'number' ? Number(each.toPrecision(SINGLE_DIGITS)) : each,
  );
  const more = offset + components.length < dimensions ? ' ...' : '';
  return `[${offset > 0 ? `from ${formatCount(offset)}: ` : ''}${numbers.join(' ')}${more}]`;
}

/** A path and a value of a JSON document bring their own quotes. */
function jsonText(shown: ShownValue, longest: number): string {
  if (typeof shown !== 'string') return text(shown);
  const characters = [...shown];
  return characters.length > longest ? `${characters.slice(0, longest).join('')}...` : shown;
}

function text(shown: ShownValue): string {
  if (typeof shown === 'number') return String(shown);
  if (Array.isArray(shown))
    return shown.slice(0, MOST_PARTS).map(text).join(' ') + (shown.length > MOST_PARTS ? ' ...' : '');
  if (typeof shown === 'string' || 'base64' in shown) return brief(bytesOf(shown));
  if ('components' in shown) return vectorText(shown);
  return `${text(shown.excerpt)} (from byte ${formatCount(shown.offset)} of ${formatCount(shown.length)})`;
}

function valueText(item: ItemDifference['item'], shown: ShownValue): string {
  if (item === 'json-path') return jsonText(shown, LONGEST_VALUE);
  if (item === 'hyperloglog') return `${plural(Number(shown), 'register')} set`;
  if (item !== 'pending' || !Array.isArray(shown)) return text(shown);
  const [deliveries, consumer] = shown;
  return `${consumer === undefined ? 'released' : `with ${text(consumer)}`}, delivered ${plural(Number(deliveries), 'time')}`;
}

/** Two strings that begin alike are shown from just before they part. */
function fromDifference(a: ShownValue | undefined, b: ShownValue | undefined): (ShownValue | undefined)[] {
  const isBytes = (shown: ShownValue | undefined): shown is JsonBytes =>
    typeof shown === 'string' || (typeof shown === 'object' && 'base64' in shown);
  if (!isBytes(a) || !isBytes(b)) return [a, b];
  const both = [a, b].map(bytesOf);
  if (brief(both[0]) !== brief(both[1]) || both[0].equals(both[1])) return [a, b];
  const from = firstDifference(Span.of(both[0]), Span.of(both[1]));
  return both.map((bytes) => excerptOf(bytes, from));
}

function detailLine({ change, item, name, a, b, aExpiresAt, bExpiresAt }: ItemDifference): string {
  const values = fromDifference(a, b).flatMap((shown) =>
    shown === undefined ? [] : [valueText(item, shown)],
  );
  const expiry =
    aExpiresAt === undefined
      ? []
      : [`expires ${expiryText(aExpiresAt)} -> ${expiryText(bExpiresAt ?? null)}`];
  const onlyExpiry = expiry.length > 0 && JSON.stringify(a) === JSON.stringify(b);
  const said = [...(onlyExpiry || values.length === 0 ? [] : [values.join(' -> ')]), ...expiry].join(', ');
  const subject =
    item === 'json-path'
      ? jsonText(name ?? '', Infinity)
      : (ITEM_WORDS[item] ?? item.replace('-', ' ')) + (name === undefined ? '' : ` ${text(name)}`);
  return `    ${MARKS[change]} ${subject}${said && `: ${said}`}`;
}

function differenceLines(difference: Difference): string[] {
  const mark = MARKS[difference.change];
  if ('function' in difference) return [`${mark} function library ${difference.function}`];
  const { db, key, a, b, aspects = [], items, details = [] } = difference;
  const types = [...new Set([a?.type, b?.type].filter(Boolean))].join(' -> ');
  const lines = [`${mark} ${quoted(bytesOf(key))} (${types}, db ${db})`];
  if (a && b && aspects.includes('expiry'))
    lines.push(`    ~ expires ${expiryText(a.expiresAt)} -> ${expiryText(b.expiresAt)}`);
  for (const detail of details) lines.push(detailLine(detail));
  if (items && items.added + items.removed + items.changed > details.length) {
    const [added, removed, changed] = [items.added, items.removed, items.changed].map(formatCount);
    lines.push(`    In all: ${added} added, ${removed} removed, ${changed} changed.`);
  }
  return lines;
}

/** With a and b the wrong way round a patch does harm, so this says what it will do. */
function patchSection({ path, commands, bytes, target, keys }: PatchResult): Section {
  const effect = `deletes ${plural(keys.removed, 'key')}, replaces ${formatCount(keys.changed)} and adds ${formatCount(keys.added)}`;
  return {
    title: 'Patch',
    facts: [
      ['File', `${path} (${plural(commands, 'command')}, ${formatSize(bytes)}, for ${target})`],
      ['Effect', effect],
      ['Send it to', "the server that holds a; give redis-cli that server's -h and -p"],
    ],
  };
}

/** The table form: the counts, the prefixes, then some keys in detail. */
export function diffSections({
  a,
  b,
  counts,
  prefixes,
  differences,
  unlisted,
  patch,
}: DiffResult): Section[] {
  const side = ({ inputs, upTo, keys }: DiffSide): string =>
    `${inputs.join(', ')}${upTo === null ? '' : ` up to ${upTo}`} (${plural(keys, 'key')})`;
  const facts: [string, string][] = [
    ['a', side(a)],
    ['b', side(b)],
    ['Added (only in b)', formatCount(counts.added)],
    ['Removed (only in a)', formatCount(counts.removed)],
    ['Changed', formatCount(counts.changed)],
    ['Same', formatCount(counts.same)],
  ];
  const more =
    unlisted > 0 ? [`${formatCount(unlisted)} not shown; raise --limit, or use --format jsonl.`] : [];
  return [
    { title: 'Keys', facts },
    {
      title: 'By prefix',
      head: ['Prefix', 'Added', 'Removed', 'Changed'],
      rows: (prefixes[0]?.prefix === '*' ? [] : prefixes).map(({ prefix, added, removed, changed }) => [
        prefix === '*' ? '(others)' : prefix,
        ...[added, removed, changed].map(formatCount),
      ]),
    },
    { title: 'Differences', lines: [...differences.flatMap(differenceLines), ...more] },
    ...(patch ? [patchSection(patch)] : []),
  ];
}
