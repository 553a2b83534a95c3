import type { Trigonometry } from './trigonometry.js';

export const LONGITUDE_LIMIT = 180;
export const LATITUDE_LIMIT = 85.05112878;
const EARTH_RADIUS = 6372797.560856;
const HALF_EQUATOR = 20037726.37;
const FINEST_STEP = 26;
const RADIANS = Math.PI / 180;

export interface Point {
  longitude: number;
  latitude: number;
}

/** The least and the greatest degrees. */
type Extent = [min: number, max: number];

/** What a search covers. */
export interface Area {
  centre: Point;
  /** Metres, of a circle around the centre that holds it. */
  radius: number;
  longitudes: Extent;
  latitudes: Extent;
  contains(point: Point): boolean;
}

/** Moves 16 bits to the even places of 32. */
function spread(bits: number): number {
  bits = ((bits & 0xffff) | ((bits & 0xffff) << 8)) & 0x00ff00ff;
  bits = (bits | (bits << 4)) & 0x0f0f0f0f;
  bits = (bits | (bits << 2)) & 0x33333333;
  return (bits | (bits << 1)) & 0x55555555;
}

function gather(bits: number): number {
  bits = ((bits & 0x55555555) | ((bits & 0x55555555) >> 1)) & 0x33333333;
  bits = (bits | (bits >> 2)) & 0x0f0f0f0f;
  bits = (bits | (bits >> 4)) & 0x00ff00ff;
  return (bits | (bits >> 8)) & 0xffff;
}

// The map is a grid of 2^step columns and as many rows. A cell's number interleaves the bits of the two.
const cellNumber = (column: number, row: number): number =>
  (2 * spread(column >> 16) + spread(row >> 16)) * 2 ** 32 + (2 * spread(column) + spread(row));
const cellIndex = (degrees: number, limit: number, step: number): number =>
  Math.floor(((degrees + limit) / (2 * limit)) * 2 ** step);
const cellEdge = (index: number, limit: number, step: number): number =>
  -limit + (index / 2 ** step) * (2 * limit);

export const scoreOfPoint = ({ longitude, latitude }: Point): number =>
  cellNumber(
    cellIndex(longitude, LONGITUDE_LIMIT, FINEST_STEP),
    cellIndex(latitude, LATITUDE_LIMIT, FINEST_STEP),
  );

export function pointOfScore(score: number): Point {
  const [high, low] = [Math.trunc(score / 2 ** 32), score >>> 0];
  const middle = (shift: number, limit: number): number => {
    const index = gather(high >>> shift) * 2 ** 16 + gather(low >>> shift);
    return Math.min(
      limit,
      (cellEdge(index, limit, FINEST_STEP) + cellEdge(index + 1, limit, FINEST_STEP)) / 2,
    );
  };
  return { longitude: middle(1, LONGITUDE_LIMIT), latitude: middle(0, LATITUDE_LIMIT) };
}

const meridianDistance = (a: Point, b: Point): number =>
  EARTH_RADIUS * Math.abs(b.latitude * RADIANS - a.latitude * RADIANS);

/** In metres. Since Redis 7.0, two points on one meridian take a shortcut that rounds differently. */
export function distance(a: Point, b: Point, shortcut: boolean, math: Trigonometry = Math): number {
  const across = math.sin((b.longitude * RADIANS - a.longitude * RADIANS) / 2);
  if (across === 0 && shortcut) return meridianDistance(a, b);
  const [from, to] = [a.latitude * RADIANS, b.latitude * RADIANS];
  const along = math.sin((to - from) / 2);
  return (
    2 * EARTH_RADIUS * math.asin(Math.sqrt(along * along + math.cos(from) * math.cos(to) * across * across))
  );
}

function extentsAround(
  { longitude, latitude }: Point,
  halfWidth: number,
  halfHeight: number,
): Pick<Area, 'longitudes' | 'latitudes'> {
  const height = halfHeight / EARTH_RADIUS / RADIANS;
  const polewardEdge = latitude < 0 ? latitude - height : latitude + height;
  const width = halfWidth / EARTH_RADIUS / Math.cos(polewardEdge * RADIANS) / RADIANS;
  return {
    longitudes: [longitude - width, longitude + width],
    latitudes: [latitude - height, latitude + height],
  };
}

/** `radius` is in metres. */
export const circle = (centre: Point, radius: number): Area => ({
  centre,
  radius,
  ...extentsAround(centre, radius, radius),
  contains: (point) => !(distance(centre, point, true) > radius),
});

/** `across` and `along` are half its width and height, in units of `metres`. */
export function box(centre: Point, across: number, along: number, metres: number): Area {
  const [halfWidth, halfHeight] = [metres * across, metres * along];
  return {
    centre,
    radius: metres * Math.sqrt(across * across + along * along),
    ...extentsAround(centre, halfWidth, halfHeight),
    contains(point) {
      const level = { longitude: centre.longitude, latitude: point.latitude };
      return !(meridianDistance(point, centre) > halfHeight || distance(point, level, true) > halfWidth);
    },
  };
}

/** Where the sum of the vertices, as vectors from the middle of the earth, points. */
function centroidOf(vertices: Point[], math: Trigonometry): Point {
  let [x, y, z] = [0, 0, 0];
  for (const { longitude, latitude } of vertices) {
    const fromAxis = math.cos(latitude * RADIANS);
    x += fromAxis * math.cos(longitude * RADIANS);
    y += fromAxis * math.sin(longitude * RADIANS);
    z += math.sin(latitude * RADIANS);
  }
  return {
    longitude: math.atan2(y, x) / RADIANS,
    latitude: math.atan2(z, Math.sqrt(x * x + y * y)) / RADIANS,
  };
}

const extentOf = (degrees: number[]): Extent => [
  degrees.reduce((a, b) => Math.min(a, b)),
  degrees.reduce((a, b) => Math.max(a, b)),
];

/** Its edges are straight on a flat map. A point is inside if a line from it to the east crosses an odd number. */
export function polygon(vertices: Point[], math: Trigonometry): Area {
  const centre = centroidOf(vertices, math);
  const longitudes = extentOf(vertices.map(({ longitude }) => longitude));
  const latitudes = extentOf(vertices.map(({ latitude }) => latitude));
  const corners = longitudes.flatMap((longitude) => latitudes.map((latitude) => ({ longitude, latitude })));
  const crosses = ({ longitude, latitude }: Point, a: Point, b: Point): boolean =>
    a.latitude > latitude !== b.latitude > latitude &&
    longitude <
      ((b.longitude - a.longitude) * (latitude - a.latitude)) / (b.latitude - a.latitude) + a.longitude;
  return {
    centre,
    radius: Math.max(...corners.map((corner) => distance(centre, corner, true))),
    longitudes,
    latitudes,
    contains: (point) =>
      vertices.reduce(
        (inside, vertex, i) => inside !== crosses(point, vertex, vertices.at(i - 1) as Point),
        false,
      ),
  };
}

function estimateStep({ radius, centre }: Area): number {
  if (radius === 0) return FINEST_STEP;
  let step = -1;
  for (let reach = radius; reach < HALF_EQUATOR; reach *= 2) step++;
  for (const polar of [66, 80]) if (Math.abs(centre.latitude) > polar) step--;
  return Math.max(1, Math.min(step, FINEST_STEP));
}

/** One direction of the grid: the centre's cell, and whether those beside it are needed and suffice. */
function axis(degrees: number, [min, max]: Extent, limit: number, step: number): Axis {
  const own = cellIndex(degrees, limit, step);
  const [before, after] = [(own - 1) & (2 ** step - 1), (own + 1) & (2 ** step - 1)];
  return {
    own,
    before: step >= 2 && cellEdge(own, limit, step) < min ? null : before,
    after: step >= 2 && cellEdge(own + 1, limit, step) > max ? null : after,
    fallsShort: cellEdge(after + 1, limit, step) < max || cellEdge(before, limit, step) > min,
  };
}

interface Axis {
  own: number;
  before: number | null;
  after: number | null;
  fallsShort: boolean;
}

/** The score ranges, each without its end, that a server searches for an area, in its order. */
export function scoreRanges(area: Area): [number, number][] {
  const { longitude, latitude } = area.centre;
  const axesAt = (step: number): Axis[] => [
    axis(longitude, area.longitudes, LONGITUDE_LIMIT, step),
    axis(latitude, area.latitudes, LATITUDE_LIMIT, step),
  ];
  let step = estimateStep(area);
  if (step > 1 && axesAt(step).some(({ fallsShort }) => fallsShort)) step--;
  const [{ own: column, before: west, after: east }, { own: row, before: south, after: north }] =
    axesAt(step);
  const columns = [column, column, column, east, west, east, west, east, west];
  const rows = [row, north, south, row, row, north, north, south, south];
  const cells = columns.flatMap((x, i) => (x === null || rows[i] === null ? [] : [cellNumber(x, rows[i])]));
  const size = 4 ** (FINEST_STEP - step);
  return [...new Set(cells)].map((cell) => [cell * size, (cell + 1) * size]);
}
