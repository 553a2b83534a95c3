import { Span } from '../../model/span.js';
import { parseFloatingPoint, type Call, type Handlers } from '../call.js';
import { CommandError } from '../errors.js';
import { Kind, type Key } from '../store/key.js';
import type { Database } from '../store/keyspace.js';
import { List } from '../store/list.js';
import { MemberSet } from '../store/member-set.js';
import { SortedSet } from '../store/sorted-set.js';
import { Table } from '../store/table.js';

const HEAP_FOR_ITEM = 256;
const NO_BYTES = new Span();

/** A BY or GET pattern: an item takes the place of its star, to name a string or a field of a hash. */
export interface Pattern {
  prefix: Buffer;
  suffix: Buffer;
  field: Span | null;
}

/** Null if it has no star. A server looks no further than a zero byte. */
export function parsePattern(text: Buffer): Pattern | null {
  const visible = text.includes(0) ? text.subarray(0, text.indexOf(0)) : text;
  const star = visible.indexOf('*');
  if (star < 0) return null;
  const arrow = visible.indexOf('->', star + 1);
  const namesField = arrow >= 0 && arrow + 2 < visible.length;
  return {
    prefix: text.subarray(0, star),
    suffix: text.subarray(star + 1, namesField ? arrow : text.length),
    field: namesField ? Span.of(text.subarray(arrow + 2)) : null,
  };
}

function lookUp(db: Database, { prefix, suffix, field }: Pattern, item: Span): Span | null {
  const key = db.key(Span.of(Buffer.concat([prefix, item.view(), suffix])));
  if (field) return key.kind === Kind.hash ? new Table(key, Kind.hash).get(field) : null;
  return key.kind === Kind.string ? key.bytes() : null;
}

interface SortOptions {
  descending: boolean;
  alphabetic: boolean;
  keepsOrder: boolean;
  by: Pattern | null;
  /** The indexes of the GET patterns. */
  outputs: number[];
  skipped: number;
  limit: number;
  target: number | null;
}

function parseOptions(call: Call): SortOptions {
  const options: SortOptions = {
    descending: false,
    alphabetic: false,
    keepsOrder: false,
    by: null,
    outputs: [],
    skipped: 0,
    limit: -1,
    target: null,
  };
  for (let i = 2; i < call.count; i++) {
    const option = call.oneOf(i, ['asc', 'desc', 'alpha', 'limit', 'store', 'by', 'get']);
    if (option === 'alpha') options.alphabetic = true;
    else if (option === 'limit')
      [options.skipped, options.limit] = [Math.max(0, call.number(++i)), call.number(++i)];
    else if (option === 'store') options.target = ++i;
    else if (option === 'get') options.outputs.push(++i);
    else if (option === 'by') {
      options.by = parsePattern(call.arg(++i).view());
      options.keepsOrder ||= options.by === null;
    } else options.descending = option === 'desc';
  }
  return options;
}

/** They point into the source, which does not change before the result is whole. */
function itemsOf(key: Key): Span[] {
  const items: Span[] = [];
  const keep = ({ buffer, start, end }: Span): void => void items.push(new Span().point(buffer, start, end));
  const source =
    key.kind === Kind.zset ? new SortedSet(key) : key.kind === Kind.set ? new MemberSet(key) : new List(key);
  key.records.memory.needHeap(HEAP_FOR_ITEM * (source instanceof List ? source.length : source.size));
  if (source instanceof SortedSet) source.order().forEach((entry) => keep(source.nameAt(entry)));
  else source.forEach(keep);
  return items;
}

function toNumber(weight: Span | null): number {
  if (!weight || weight.length === 0) return 0;
  let value = parseFloatingPoint(weight);
  if (Number.isNaN(value))
    value = parseFloatingPoint(Span.of(weight.latin1().split('\0')[0].trimStart() || '0'));
  if (Number.isNaN(value)) throw new CommandError('an item cannot be sorted as a number');
  return value;
}

function sorted(db: Database, items: Span[], { by, alphabetic, descending }: SortOptions): Span[] {
  const weighed = items.map((item) => {
    const weight = by ? lookUp(db, by, item) : item;
    return { item, weight, number: alphabetic ? 0 : toNumber(weight) };
  });
  type Weighed = (typeof weighed)[number];
  const compare = (a: Weighed, b: Weighed): number => {
    if (!alphabetic) return a.number === b.number ? a.item.compare(b.item) : a.number < b.number ? -1 : 1;
    return a.weight && b.weight
      ? a.weight.compare(b.weight)
      : Number(a.weight !== null) - Number(b.weight !== null);
  };
  return weighed.sort(descending ? (a, b) => compare(b, a) : compare).map(({ item }) => item);
}

function sort(call: Call): void {
  const options = parseOptions(call);
  const { target, skipped, limit } = options;
  if (target === null) return;
  const source = call.key(1);
  const outputs = options.outputs.map((index): ((item: Span) => Span | null) => {
    const pattern = parsePattern(call.arg(index).view());
    if (pattern) return (item) => lookUp(call.db, pattern, item);
    return call.is(index, '#') ? (item) => item : () => null;
  });
  const result = new List(call.draft(target));
  let items = itemsOf(source);
  if (!options.keepsOrder) items = sorted(call.db, items, options);
  // A set has no order to keep.
  else if (source.kind === Kind.set)
    items = sorted(call.db, items, { ...options, by: null, alphabetic: true });
  else if (options.descending) items.reverse();
  for (const item of items.slice(skipped, limit < 0 ? undefined : skipped + limit)) {
    if (outputs.length === 0) result.push(item);
    for (const output of outputs) result.push(output(item) ?? NO_BYTES);
  }
  result.key.commit();
}

export const SORT_COMMANDS: Handlers = { sort };
