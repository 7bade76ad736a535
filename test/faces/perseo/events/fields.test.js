import fc from 'fast-check';
import t from 'tap';
import { eventOfChange } from '#dist/server/faces/perseo/events/event.js';
import { attributesNamed, fieldsOf } from '#dist/server/faces/perseo/events/fields.js';
import { toUtm } from '#dist/server/faces/perseo/events/utm.js';
import { TimeZone } from '#dist/server/support/dates.js';
import { compile, SEEDED } from '../epl/queries.js';

const ZONE = new TimeZone('Europe/Madrid');
const PLACE = { service: 'city', servicePath: '/parks' };

const attribute = (name, type, value, ...metadata) => ({ name, type, value, metadata });
const entity = (...attributes) => ({ ...PLACE, id: 'spot-1', type: 'Spot', attributes });
const noticed = (...attributes) =>
  fieldsOf({ ...PLACE, kind: 'notice', entity: entity(...attributes) }, 5000, ZONE);
const flat = (fields) => Object.fromEntries([...fields.names()].map((n) => [n, fields.get(n)]));

t.test('an entity is flattened, with its metadata and what is nested', async (t) => {
  const value = { a: [1, { b: null }] };
  const fields = noticed(attribute('x', 'Thing', value, { name: 'm', type: 'T', value: { k: 2 } }));
  const { noticeId, ...rest } = flat(fields);
  t.match(noticeId, /^[\da-f-]{36}$/);
  t.equal(fields.get('noticeId'), noticeId, 'each rule sees the same');
  t.strictSame(rest, {
    ...{ id: 'spot-1', type: 'Spot', service: 'city', subservice: '/parks', noticeTS: 5000 },
    ...{ x: value, x__type: 'Thing', x__a: value.a, x__a__0: 1, x__a__1: { b: null } },
    ...{ x__a__1__b: null, x__metadata__m: { k: 2 }, x__metadata__m__k: 2 },
    x__metadata__m__type: 'T',
  });
  for (const name of ['y', 'x__a__2', 'x__a__length', 'x__constructor', 'x____proto__']) {
    t.equal(fields.get(name), undefined, name);
  }
});

t.test('a name may hold the separator, or a dot that is written as one', async (t) => {
  const fields = noticed(attribute('a__b', 'T', { c__d: 1 }), attribute('e.f', 'Number', 2));
  const values = ['a__b__c__d', 'e.f', 'e__f', 'e__f__type'].map((name) => fields.get(name));
  t.strictSame(values, [1, 2, 2, 'Number']);
});

t.test('a name is followed through 32 separators', async (t) => {
  const nested = (depth) => (depth === 0 ? 'core' : [nested(depth - 1)]);
  const at = (depth) => noticed(attribute('a', 'T', nested(depth))).get(`a${'__0'.repeat(depth)}`);
  t.strictSame([at(32), at(33)], ['core', undefined]);
});

t.test("a time adds its parts, in the server's zone and in UTC", async (t) => {
  const time = '2025-12-31T23:30:15.250Z';
  const fields = noticed(
    attribute('at', 'DateTime', time),
    attribute('a', 'Text', time, { name: 'TimeInstant', type: 'Text', value: time }),
    attribute('wrong', 'DateTime', 'soon'),
  );
  const parts = (suffix) =>
    ['year', 'month', 'day', 'hour', 'minute', 'second'].map((p) =>
      fields.get(`at__${p}${suffix}`),
    );
  t.strictSame(parts(''), [2026, 1, 1, 0, 30, 15]);
  t.strictSame(parts('UTC'), [2025, 12, 31, 23, 30, 15]);
  t.strictSame(
    ['at__ts', 'a__metadata__TimeInstant__ts', 'a__ts', 'wrong__ts'].map((n) => fields.get(n)),
    [Date.parse(time), Date.parse(time), undefined, undefined],
  );
});

t.test('a point adds its coordinates, in each way of writing it', async (t) => {
  const fields = noticed(
    attribute('a', 'geo:point', '40.4, -3.7'),
    attribute('b', 'geo:json', { type: 'Point', coordinates: [-3.7, 40.4] }),
    attribute('c', 'coords', '40.4,-3.7', { name: 'location', type: 'string', value: 'WGS84' }),
    attribute('text', 'Text', '40.4, -3.7'),
    attribute('wrong', 'geo:point', '91, 0'),
  );
  const point = (name) => ['lat', 'lon', 'x', 'y'].map((key) => fields.get(`${name}__${key}`));
  const { x, y } = toUtm(40.4, -3.7);
  for (const name of 'abc') t.strictSame(point(name), [40.4, -3.7, x, y]);
  for (const name of ['text', 'wrong']) t.strictSame(point(name), Array(4).fill(undefined));
});

t.test('UTM metres are those of WGS 84', async (t) => {
  const metres = (lat, lon) => Object.values(toUtm(lat, lon)).map(Math.round);
  t.strictSame(metres(0, 3), [500_000, 0]);
  t.strictSame(metres(0, 0), [166_021, 0]);
  t.strictSame(metres(0, 180), [833_979, 0]);
  t.strictSame(metres(45, 9), [500_000, 4_982_950]);
  t.strictSame(metres(-45, -69), [500_000, 5_017_050]);
  t.strictSame(metres(90, 10), [500_000, 9_997_965]);
  t.strictSame(metres(43.642567, -79.387139), [630_084, 4_833_439]);
});

t.test('a change names what is new, different or gone, and has the previous values', async (t) => {
  const [same, gone] = [attribute('same', 'T', 0), attribute('gone', 'T', 0)];
  const changed = [attribute('a', 'Number', 2), attribute('b.c', 'Number', 3)];
  const write = {
    change: { kind: 'entity-saved', removed: ['gone', 'unknown'] },
    before: entity(attribute('a', 'Number', 1), same, gone),
    after: entity(same, ...changed),
    changed,
  };
  const event = eventOfChange(write);
  t.strictSame(event.changed, ['a', 'b.c', 'gone', 'b__c']);
  const fields = fieldsOf(event, 0, ZONE);
  t.has(flat(fields), { same: 0, a: 2, a__metadata__previousValue: 1 });
  t.equal(fields.get('b__c__metadata__previousValue'), undefined);

  t.equal(eventOfChange({ ...write, change: { kind: 'entity-saved' }, changed: [] }), undefined);
  t.equal(
    eventOfChange({ ...write, change: { kind: 'entity-removed' }, after: undefined }),
    undefined,
  );
});

t.test("a rule names the attributes of its fields, and none by the event's own", async (t) => {
  const named = (items) => attributesNamed(compile(`select ${items} from iotEvent`).fields);
  t.equal(named('*, id, ev.type?, noticeTS').size, 0);
  t.ok(named('a__metadata__m?').has('a'));
  t.ok(named('cast(stripped?, java.util.Map).get("b")').has('b'));
});

t.test('stripped gives a key of the entity as it was notified', async (t) => {
  const fields = noticed(attribute('a', 'Number', 1, { name: 'm', type: 'Text', value: 'x' }));
  function stripped(key) {
    const { selected } = compile(
      `select cast(stripped?,java.util.Map).get("${key}") as v from iotEvent`,
    );
    return selected.get('v')({ fields });
  }
  const a = { type: 'Number', value: 1, metadata: { m: { type: 'Text', value: 'x' } } };
  t.strictSame(['id', 'a', 'b'].map(stripped), ['spot-1', a, null]);
});

t.test('a flat event is taken as it is', async (t) => {
  const given = { id: 7, a: { b: 1 }, c__type: 'T' };
  const fields = fieldsOf({ ...PLACE, kind: 'flat', fields: given }, 0, ZONE);
  t.strictSame(flat(fields), given);
  for (const name of ['a__b', 'noticeId', 'toString']) t.equal(fields.get(name), undefined);
});

t.test('each path into a value is a field with what lies there', async (t) => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.jsonValue({ maxDepth: 0 }),
      fc.array(tie('tree'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom('k', 'a_b', 'x__y', '_z', 'length'), tie('tree')),
    ),
  }));
  const isFound = (fields, name, value) =>
    fields.get(name) === value &&
    Object.entries(typeof value === 'object' ? (value ?? {}) : {}).every(([key, inner]) =>
      isFound(fields, `${name}__${key}`, inner),
    );
  const check = (value) => isFound(noticed(attribute('a', 'T', value)), 'a', value);
  t.doesNotThrow(() => fc.assert(fc.property(tree, check), SEEDED));
});
