import fc from 'fast-check';
import t from 'tap';
import { compileExpression } from '#dist/server/context/filters/expression.js';
import { checkLocations } from '#dist/server/context/filters/location.js';
import { entity, isTaken, refusal, SEEDED } from './entities.js';

const at = (type, value, id = 'E') => entity(id, { where: { type: `geo:${type}`, value } });
/** GeoJSON's positions, from pairs with the latitude first. */
const path = (text) => text.split(';').map((pair) => pair.split(',').map(Number).reverse());
const json = (type, coordinates, id) => at('json', { type, coordinates }, id);
const square = (low, high) =>
  `${low},${low};${low},${high};${high},${high};${high},${low};${low},${low}`;

const PLACES = [
  at('point', '1, 2', 'point'),
  at('line', ['8,1', '8,9'], 'line'),
  at('box', ['3,3', '1,1'], 'box'),
  at('polygon', ['20,20', '20,30', '30,20', '20,20'], 'triangle'),
  json('MultiPoint', path('1,1;50,50'), 'points'),
  json('MultiLineString', [path('0,0;0,10'), path('0,0;10,0')], 'lines'),
  json('Polygon', [path(square(-20, 15)), path(square(-5, 12))], 'frame'),
  json('MultiPolygon', [[path(square(40, 41))], [path(square(60, 61))]], 'islands'),
  at(
    'json',
    { type: 'Feature', geometry: { type: 'Point', coordinates: [179.999, 0, 5] } },
    'east',
  ),
  at('point', 'nowhere', 'unreadable'),
  entity('unplaced'),
];

const found = (georel, geometry, coords) =>
  PLACES.filter(compileExpression({ georel, geometry, coords }))
    .map(({ id }) => id)
    .join(' ');

t.test('coveredBy takes the border in, and a bay out', async (t) => {
  t.equal(found('coveredBy', 'box', '0,0;10,10'), 'point line box lines');
  t.equal(found('coveredBy', 'polygon', '0,0;0,10;10,10;5,5;10,0;0,0'), 'point box lines');
  t.equal(found('coveredBy', 'box', '39,39;45,45'), '');
  t.equal(found('coveredBy', 'box', '61,40;40,61'), 'islands');
});

t.test('intersects and disjoint part the entities that have a location', async (t) => {
  t.equal(found('intersects', 'box', '4,4;9,9'), 'line');
  t.equal(
    found('disjoint', 'box', '4,4;9,9'),
    'point box triangle points lines frame islands east',
  );
  t.equal(found('intersects', 'point', '1,2'), 'point box');
  t.equal(found('intersects', 'point', '-10,-10'), 'frame');
  t.equal(found('intersects', 'point', '12,0'), 'frame');
  t.equal(found('intersects', 'line', '25,25;50,50'), 'triangle points islands');
  t.equal(found('intersects', 'polygon', square(55, 65)), 'islands');
});

t.test('equals needs the same points, from any start of a ring', async (t) => {
  t.equal(found('equals', 'point', '1,2'), 'point');
  t.equal(found('equals', 'point', '1,1'), '');
  t.equal(found('equals', 'line', '8,1;8,9'), 'line');
  t.equal(found('equals', 'box', '1,3;3,1'), 'box');
  t.equal(found('equals', 'polygon', '20,30;20,20;30,20;20,30'), 'triangle');
  t.equal(found('equals', 'line', '20,20;20,30;30,20;20,20'), '');
  t.equal(found('equals', 'polygon', square(-20, 15)), '');
});

t.test('near measures metres to the nearest point of a shape', async (t) => {
  // A degree of latitude is 111,319 m on the sphere.
  t.equal(found('near;maxDistance:111320', 'point', '7,5'), 'line');
  t.equal(found('near;maxDistance:111318', 'point', '7,5'), '');
  t.equal(found('near;maxDistance:0', 'point', '22,22'), 'triangle');
  t.equal(found('near;minDistance:1;maxDistance:112000', 'point', '1,2'), 'points lines');
  t.equal(found('near;minDistance:15000000', 'point', '0,0'), 'east');
  t.equal(found('near;maxDistance:223', 'point', '0,-179.999'), 'east');
});

t.test('a query that cannot be read is refused with the cause', async (t) => {
  for (const [georel, geometry, coords, cause] of [
    ['equals', undefined, undefined, '/georel/ used without'],
    [undefined, undefined, '1,2', '/coords/ used without'],
    [undefined, 'point', undefined, '/geometry/ used without'],
    [undefined, 'point', '1,2', 'partial geo expression'],
    ['equals', 'circle', '1,2', 'Invalid selector'],
    ['equals', 'point', '1,2,3', 'invalid point'],
    ['equals', 'point', '1,B', 'invalid coordinates'],
    ['equals', 'point', '91,0', 'latitude'],
    ['equals', 'line', '1,2', 'number of coordinates for /line/'],
    ['equals', 'line', '1,2;'.repeat(1001), '1000 points'],
    ['equals', 'box', '1,2;1,8', 'actual box'],
    ['equals', 'polygon', '0,0;1,1;0,0', 'Too few'],
    ['equals', 'polygon', '0,0;1,1;1,0;0,1', 'First and last'],
    ['equals', 'polygon', '0,0;1,1;1,0;0,1;0,0', 'crosses'],
    ['equals', 'polygon', '0,0;0,0;0,0;0,0', 'crosses'],
    ['within', 'point', '1,2', 'Invalid modifier'],
    ['coveredBy', 'point', '1,2', 'cannot be used with coveredBy'],
    ['near', 'point', '1,2', 'without either'],
    ['near;maxDistance=1', 'point', '1,2', 'Invalid modifier'],
    ['near;maxDistance:-1', 'point', '1,2', 'invalid number'],
    ['near;maxDistance:1;maxDistance:2', 'point', '1,2', 'more than once'],
    ['near;maxDistance:1', 'box', '1,2;3,4', 'different than point'],
  ]) {
    t.throws(() => found(georel, geometry, coords), refusal(cause), cause);
  }
});

t.test('a bad location is a 400, and a second one a 413', async (t) => {
  for (const [{ attributes }, cause] of [
    [at('point', '1 2'), 'format error'],
    [at('point', '100, 2'), 'latitude'],
    [at('line', '1,2'), 'array of strings'],
    [at('line', ['1,2']), 'at least 2'],
    [at('line', Array(10_001).fill('1,2')), '10000 points'],
    [at('box', ['1,2']), 'exactly 2'],
    [at('box', ['0,0', '0,9']), 'actual box'],
    [at('polygon', ['0,0', '0,1', '1,1', '1,0']), 'must match'],
    [at('json', '1,2'), 'needs an object'],
    [at('json', { type: 'FeatureCollection', features: [] }), '0 items'],
    [json('GeometryCollection', []), 'one of Point'],
    [json('Point', ['1', '2']), 'numbers'],
    [json('Point', [2, 100]), 'longitude'],
    [json('Polygon', [path('0,0;0,1;1,1;1,0')]), 'end where it starts'],
    [json('MultiLineString', Array(5001).fill(path('0,0;1,1'))), '10000 points'],
  ]) {
    t.throws(() => checkLocations(attributes), refusal(cause), cause);
  }
  const point = { type: 'geo:point', value: '1,2' };
  const check = (other) => checkLocations(entity('E', { point, other }).attributes);
  t.throws(() => check(point), refusal('more than one', 413));
  t.doesNotThrow(() => check({ ...point, metadata: { ignoreType: { value: true } } }));
  t.doesNotThrow(() => check({ ...point, value: null }));
});

t.test('any GeoJSON is refused, or is found by a query for the whole earth', async (t) => {
  const position = fc.array(fc.integer({ min: -2, max: 2 }), { minLength: 1, maxLength: 3 });
  const nested = (depth) =>
    depth === 0 ? position : fc.array(nested(depth - 1), { maxLength: 3 });
  const type = fc.constantFrom('Point', 'MultiPoint', 'LineString', 'Polygon', 'MultiPolygon');
  const isOnEarth = compileExpression({
    georel: 'coveredBy',
    geometry: 'box',
    coords: '-90,-180;90,180',
  });
  const check = (name, coordinates) => {
    const one = json(name, coordinates);
    return isTaken(() => checkLocations(one.attributes)) === isOnEarth(one);
  };
  const coordinates = fc.oneof(fc.jsonValue(), ...[0, 1, 2, 3].map(nested));
  t.doesNotThrow(() => fc.assert(fc.property(type, coordinates, check), SEEDED));
});

t.test('a line is covered by a polygon just where all of its points meet it', async (t) => {
  // On so small a grid, lines often run through corners and along sides.
  const spot = fc.tuple(fc.nat(4), fc.nat(4));
  const angle = ([a, b]) => Math.atan2(a - 2.1, b - 1.8);
  const STEPS = 256;
  const outcomes = { true: 0, false: 0 };
  const check = (corners, isClockwise, from, to) => {
    const ring = corners.toSorted((a, b) => (isClockwise ? 1 : -1) * (angle(a) - angle(b)));
    const area = { geometry: 'polygon', coords: [...ring, ring[0]].join(';') };
    if (!isTaken(() => compileExpression({ georel: 'equals', ...area }))) return true;
    const meets = compileExpression({ georel: 'intersects', ...area });
    const isWithin = Array.from({ length: STEPS + 1 }, (_, step) =>
      from.map((start, axis) => start + ((to[axis] - start) * step) / STEPS),
    ).every((point) =>
      meets({ attributes: [{ type: 'geo:point', value: `${point}`, metadata: [] }] }),
    );
    outcomes[isWithin]++;
    const isCovered = compileExpression({ georel: 'coveredBy', ...area });
    return isCovered(at('line', [`${from}`, `${to}`])) === isWithin;
  };
  const corners = fc.array(spot, { minLength: 4, maxLength: 10 });
  fc.assert(fc.property(corners, fc.boolean(), spot, spot, check), { ...SEEDED, numRuns: 2000 });
  t.ok(outcomes.true > 100 && outcomes.false > 100);
});
