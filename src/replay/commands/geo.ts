import type { Release } from '../../model/target.js';
import type { Call, Handlers } from '../call.js';
import { CommandError, NotReplayable, syntaxError } from '../errors.js';
import {
  box,
  circle,
  distance,
  LATITUDE_LIMIT,
  LONGITUDE_LIMIT,
  pointOfScore,
  polygon,
  scoreOfPoint,
  scoreRanges,
  type Area,
  type Point,
} from '../math/geohash.js';
import { ROUNDED_TRIGONOMETRY } from '../math/trigonometry.js';
import { SortedSet } from '../store/sorted-set.js';
import type { Entry } from '../store/table.js';
import { addMember, parseAddFlags } from './sorted-sets.js';

const METRES = { m: 1, km: 1000, ft: 0.3048, mi: 1609.34 };
const MERIDIAN_SHORTCUT: Release = 700;
/** Before, a search of a missing key left its target alone. */
const EMPTY_SEARCH_STORES: Release = 602;
const HEAP_FOR_MATCH = 64;

interface Search {
  centre: Point | null;
  shape: ((centre: Point) => Area) | null;
  metresInUnit: number;
  /** The index of the key to store in; null for a search that only reads. */
  target: number | null;
  storesDistance: boolean;
  limit: number;
  descending: boolean;
  takesAny: boolean;
}

function parsePoint(call: Call, index: number): Point {
  const [longitude, latitude] = [call.double(index), call.double(index + 1)];
  if (Math.abs(longitude) > LONGITUDE_LIMIT || Math.abs(latitude) > LATITUDE_LIMIT) {
    throw new CommandError('the coordinates are out of range');
  }
  return { longitude, latitude };
}

function pointOfMember(call: Call, source: SortedSet, index: number): Point {
  const score = source.key.isEmpty ? 0 : source.scoreOf(call.arg(index));
  if (score === null) throw new CommandError('the member does not exist');
  return pointOfScore(score);
}

/** Returns the index of the unit, which follows the radius, or the width and the height. */
function parseShape(call: Call, search: Search, index: number, isBox: boolean): number {
  const [across, along] = isBox
    ? [call.double(index) / 2, call.double(++index) / 2]
    : [call.double(index), call.double(index)];
  if (across < 0 || along < 0) throw syntaxError();
  const metres = (search.metresInUnit = METRES[call.oneOf(++index, ['m', 'km', 'ft', 'mi'])]);
  search.shape = (centre) => (isBox ? box(centre, across, along, metres) : circle(centre, metres * across));
  return index;
}

/** Returns the index of the last coordinate. */
function parsePolygon(call: Call, search: Search, index: number): number {
  const count = call.number(index, 3, (call.count - index - 1) / 2);
  const vertices = Array.from({ length: count }, (_, i) => parsePoint(call, index + 1 + 2 * i));
  const area = polygon(vertices, ROUNDED_TRIGONOMETRY);
  search.centre = area.centre;
  search.shape = () => area;
  return index + 2 * count;
}

function parseOptions(
  call: Call,
  search: Search,
  source: SortedSet,
  from: number,
  namesTarget: boolean,
): void {
  for (let i = from; i < call.count; i++) {
    const option = call.command.word(i);
    if (option === 'asc' || option === 'desc') search.descending = option === 'desc';
    else if (option === 'any') search.takesAny = true;
    else if (option === 'count') search.limit = call.number(++i, 1);
    else if (option === 'frommember') search.centre = pointOfMember(call, source, ++i);
    else if (option === 'fromlonlat') search.centre = parsePoint(call, (i += 2) - 1);
    else if (option === 'byradius' || option === 'bybox')
      i = parseShape(call, search, i + 1, option === 'bybox');
    else if (option === 'bypolygon') i = parsePolygon(call, search, i + 1);
    else if (option === 'store' || option === 'storedist') {
      search.storesDistance = option === 'storedist';
      if (namesTarget) search.target = ++i;
    } else call.oneOf(i, ['withdist', 'withhash', 'withcoord']);
  }
}

function findMatches(source: SortedSet, area: Area, limit: number): Entry[] {
  const order = source.order();
  const matches: Entry[] = [];
  for (const range of scoreRanges(area)) {
    const [from, to] = range.map((score) => order.countBefore(score, false));
    for (let rank = from; rank < to && matches.length < limit; rank++) {
      const entry = order.at(rank) as Entry;
      if (area.contains(pointOfScore(source.scoreAt(entry)))) matches.push(entry);
    }
  }
  return matches;
}

function storeMatches(call: Call, source: SortedSet, search: Search): void {
  const { centre, shape, target, limit } = search;
  if (!centre || !shape || (search.takesAny && limit === Infinity)) throw syntaxError();
  if (Math.abs(centre.latitude) > LATITUDE_LIMIT && !source.key.isEmpty)
    throw new NotReplayable('its centre lies beyond the map, where the result is left to chance');
  if (target === null) return;
  const result = new SortedSet(call.draft(target));
  const shortcut = call.release >= MERIDIAN_SHORTCUT;
  let matches = findMatches(source, shape(centre), search.takesAny ? limit : Infinity);
  if (matches.length > limit) {
    call.keyspace.records.memory.needHeap(HEAP_FOR_MATCH * matches.length);
    matches = matches
      .map((entry) => ({ entry, metres: distance(centre, pointOfScore(source.scoreAt(entry)), shortcut) }))
      .sort((a, b) => (search.descending ? b.metres - a.metres : a.metres - b.metres))
      .slice(0, limit)
      .map(({ entry }) => entry);
  }
  for (const entry of matches) {
    const score = source.scoreAt(entry);
    const metres = search.storesDistance
      ? distance(centre, pointOfScore(score), shortcut, ROUNDED_TRIGONOMETRY)
      : null;
    result.addNew(source.nameAt(entry), metres === null ? score : metres / search.metresInUnit);
  }
  result.key.commit();
}

const newSearch = (centre: Point | null, target: number | null): Search => ({
  centre,
  shape: null,
  metresInUnit: 1,
  target,
  storesDistance: false,
  limit: Infinity,
  descending: false,
  takesAny: false,
});

function georadius(call: Call, byMember: boolean): void {
  const source = new SortedSet(call.key(1));
  if (source.key.isEmpty && call.release < EMPTY_SEARCH_STORES) return;
  const search = newSearch(byMember ? pointOfMember(call, source, 2) : parsePoint(call, 2), null);
  // With no member to start from, a server does not read the radius.
  if (byMember && source.key.isEmpty) search.shape = (centre) => circle(centre, 0);
  else parseShape(call, search, byMember ? 3 : 4, false);
  parseOptions(call, search, source, byMember ? 5 : 6, true);
  storeMatches(call, source, search);
}

export const GEO_COMMANDS: Handlers = {
  geoadd(call) {
    const { flags, next } = parseAddFlags(call);
    call.requireGroups(next, 3);
    const scores: number[] = [];
    for (let i = next; i < call.count; i += 3) scores.push(scoreOfPoint(parsePoint(call, i)));
    const set = new SortedSet(call.key(1));
    scores.forEach((score, i) => addMember(set, call.arg(next + 3 * i + 2), score, flags));
  },
  georadius: (call) => georadius(call, false),
  georadiusbymember: (call) => georadius(call, true),
  geosearchstore(call) {
    const source = new SortedSet(call.key(2));
    const search = newSearch(null, 1);
    parseOptions(call, search, source, 3, false);
    storeMatches(call, source, search);
  },
};
