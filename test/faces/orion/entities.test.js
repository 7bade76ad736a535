import t from 'tap';
import { outcome, startBroker } from './v2.js';

const { scampi, tenant } = await startBroker(t);
const ROOM = { id: 'R1', type: 'Room', heat: 21, name: 'hall' };
const BARE = '/entities/R1?options=keyValues';
const TEXT = { 'content-type': 'text/plain' };

t.test('makes an entity once, with the types that its values have', async (t) => {
  const api = await tenant();
  const when = { type: 'DateTime', value: '2026-03-02T10:15+01:00' };
  const entity = {
    id: 'urn:R1',
    n: { value: 1, metadata: { unit: { value: 'C' } } },
    when,
    no: {},
  };
  const made = await api.post('/entities', entity);
  t.equal(made.status, 201);
  t.equal(made.headers.get('location'), '/orion/v2/entities/urn:R1?type=Thing');
  t.strictSame(await api.read('/entities/urn:R1'), {
    id: 'urn:R1',
    type: 'Thing',
    n: { type: 'Number', value: 1, metadata: { unit: { type: 'Text', value: 'C' } } },
    when: { type: 'DateTime', value: '2026-03-02T09:15:00.000Z', metadata: {} },
    no: { type: 'None', value: null, metadata: {} },
  });
  t.equal(outcome(await api.post('/entities', entity)), '422 Unprocessable: Already Exists');
  t.equal(
    (await api.post('/entities?options=upsert,keyValues', { id: 'urn:R1', n: 2 })).status,
    204,
  );
  t.strictSame(await api.read('/entities/urn:R1/attrs?attrs=no,n&options=values'), [null, 2]);
  t.equal((await api.delete('/entities/urn:R1')).status, 204);
  t.match(outcome(await api.delete('/entities/urn:R1')), /^404 NotFound/);
});

t.test('needs the type to tell equal ids apart', async (t) => {
  const api = await tenant(ROOM, { id: 'R1', type: 'Car' });
  t.match(outcome(await api.get('/entities/R1')), /^409 TooManyResults/);
  t.match(outcome(await api.patch('/entities/R1/attrs', { heat: {} })), /^409 TooManyResults/);
  await api.delete('/entities/R1?type=Car');
  await api.patch('/entities/R1/attrs', { heat: { value: 5 } });
  t.strictSame(await api.read(BARE), { ...ROOM, heat: 5 });
});

t.test('appends, updates and replaces attributes', async (t) => {
  const api = await tenant(ROOM);
  const write = async (verb, body, more = '') =>
    outcome(await api[verb](`/entities/R1/attrs?options=keyValues${more}`, body));
  t.equal(await write('post', { heat: 22, lit: true }), '204');
  t.match(await write('post', { heat: 0 }, ',append'), /^422 Unprocessable: .* R1 - \[ heat \]/);
  t.equal(await write('patch', { wet: 1 }), '422 Unprocessable: do not exist: R1 - [ wet ]');
  t.match(await write('patch', { wet: 1, lit: false }), /^422 PartialUpdate/);
  t.strictSame(await api.read(BARE), { ...ROOM, heat: 22, lit: false });
  t.equal(await write('put', { wet: 1 }), '204');
  t.strictSame(await api.read(BARE), { id: 'R1', type: 'Room', wet: 1 });
  t.match(outcome(await api.post('/entities/R2/attrs', { a: {} })), /^404 NotFound/);
});

t.test('keeps the metadata that an update does not name, unless told otherwise', async (t) => {
  const api = await tenant(ROOM);
  const HEAT = '/entities/R1/attrs/heat';
  const names = async () => Object.keys((await api.read(HEAT)).metadata);
  await api.put(HEAT, { value: 1, metadata: { a: { value: 1 } } });
  await api.put(HEAT, { value: 2, metadata: { b: { value: 1 } } });
  await api.put(`${HEAT}/value?options=overrideMetadata`, '3', TEXT);
  t.strictSame(await names(), ['a', 'b']);
  await api.put(`${HEAT}?options=overrideMetadata`, { value: 4, metadata: { c: { value: 1 } } });
  t.strictSame(await names(), ['c']);
  t.equal((await api.delete(HEAT)).status, 204);
  for (const answer of [await api.get(HEAT), await api.put(HEAT, {}), await api.delete(HEAT)]) {
    t.equal(outcome(answer), '404 NotFound: The entity does not have such an attribute');
  }
});

t.test('gives and takes a value as text, or as JSON where it is compound', async (t) => {
  const api = await tenant(ROOM);
  const VALUE = '/entities/R1/attrs/heat/value';
  for (const text of ['"warm"', '-2.5', 'true', 'null']) {
    await api.put(VALUE, `${text}\r\n`, TEXT);
    t.equal(await api.read(VALUE), text);
  }
  t.match(outcome(await api.get(VALUE, undefined, { accept: 'application/json' })), /^406/);
  t.match(outcome(await api.put(VALUE, 'warm', TEXT)), /^400 BadRequest/);
  await api.put(VALUE, { low: [1] });
  t.strictSame(await api.read(VALUE), { low: [1] });
  t.equal(await api.read(VALUE, { accept: 'text/plain' }), '{"low":[1]}');
  t.equal((await api.read('/entities/R1/attrs/heat')).type, 'Number');
});

t.test('shows built-ins only where they are named', async (t) => {
  const api = await tenant(ROOM);
  const dateCreated = new Date(scampi.clock.now()).toISOString();
  await scampi.clock.advance({ seconds: 1 });
  const dateModified = new Date(scampi.clock.now()).toISOString();
  await api.patch('/entities/R1/attrs', { heat: { value: 21 } });
  t.strictSame(await api.read(`${BARE}&attrs=dateCreated,dateModified,servicePath,*`), {
    ...ROOM,
    dateCreated,
    dateModified,
    servicePath: '/',
  });
  const { metadata } = await api.read('/entities/R1/attrs/name?metadata=dateModified');
  t.strictSame(metadata, { dateModified: { type: 'DateTime', value: dateCreated } });
  t.strictSame(await api.ids('q=servicePath==/'), ['R1']);
});

t.test('finds an attribute whose stored name is percent-encoded', async (t) => {
  const api = await tenant({ id: 'R1', 'Battery%20Level': 80, 'Sensor%231': 5 });
  t.equal(await api.read('/entities/R1/attrs/Battery%20Level/value'), '80');
  t.equal(await api.read('/entities/R1/attrs/Battery%2520Level/value'), '80');
  await api.put('/entities/R1/attrs/Sensor%231', { value: 6 });
  t.strictSame(await api.read('/entities/R1?attrs=Sensor%231&options=values'), [6]);
});

t.test('keeps names that JavaScript objects have of their own', async (t) => {
  const api = await tenant();
  const text = '{"id":"R1","type":"__proto__","__proto__":{"__proto__":1},"constructor":2}';
  await api.post('/entities?options=keyValues', text);
  t.equal(JSON.stringify(await api.read(BARE)), text);
  t.strictSame(Object.keys((await api.read('/types/__proto__')).attrs), [
    '__proto__',
    'constructor',
  ]);
});

t.test('selects, filters, orders and pages a list', async (t) => {
  const rooms = Array.from({ length: 120 }, (_, n) => ({ id: `R${n}`, type: 'Room', n, m: n }));
  const api = await tenant({ id: 'C1', type: 'Car' }, ...rooms);
  t.equal((await api.ids()).length, 20);
  t.equal((await api.ids('limit=1000')).length, 121);
  t.strictSame(await api.ids('id=R7,C1,R2&type=Room,Bus'), ['R2', 'R7']);
  t.strictSame(await api.ids('idPattern=^[CR]1$&typePattern=oo'), ['R1']);
  const page = await api.get('/entities?q=n<50&orderBy=!n&offset=1&limit=2&options=count,unique');
  t.strictSame([page.body, page.headers.get('fiware-total-count')], [[[48], [47]], '50']);

  const search = { entities: [{ idPattern: '^R' }], attrs: ['m'], expression: { q: 'n==3' } };
  t.strictSame((await api.post('/op/query?options=keyValues', search)).body, [
    { id: 'R3', type: 'Room', m: 3 },
  ]);
  t.strictSame((await api.post('/op/query?limit=1', {})).body, [{ id: 'C1', type: 'Car' }]);
});

t.test('keeps one location, and shows a Feature as its geometry', async (t) => {
  const api = await tenant(ROOM);
  const geometry = { type: 'Point', coordinates: [-1.2, 38.1] };
  const at = { type: 'geo:json', value: { type: 'Feature', geometry } };
  await api.post('/entities/R1/attrs', { at });
  const near = 'georel=near;maxDistance:10&geometry=point&coords=38.1,-1.2';
  t.strictSame(await api.read(`/entities?${near}&attrs=at&options=values`), [[geometry]]);
  t.match(outcome(await api.post('/entities/R1/attrs', { too: at })), /^413 NoResourcesAvailable/);
});

t.test('lists the types by name', async (t) => {
  const api = await tenant(
    ROOM,
    { id: 'R2', type: 'Room', heat: 'high' },
    { id: 'C', type: 'Car' },
  );
  const attrs = { heat: { types: ['Number', 'Text'] }, name: { types: ['Text'] } };
  t.strictSame(await api.read('/types?offset=1'), [{ type: 'Room', attrs, count: 2 }]);
  t.strictSame(await api.read('/types/Room'), { attrs, count: 2 });
  t.strictSame(await api.read('/types?options=values'), ['Car', 'Room']);
  t.match(outcome(await api.get('/types/Bus')), /^404 NotFound/);
});

t.test('does a batch wholly or not at all', async (t) => {
  const api = await tenant(ROOM);
  const batch = async (actionType, ...entities) =>
    outcome(await api.post('/op/update?options=keyValues', { actionType, entities }));
  const all = () => api.read('/entities?options=keyValues');
  t.match(await batch('update', { id: 'R1', heat: 0 }, { id: 'R2', heat: 0 }), /^422 Unp.*R2/);
  t.match(await batch('APPEND_STRICT', { id: 'R2' }, { id: 'R1', heat: 0 }), /^422 Unp.*heat/);
  t.match(await batch('delete', { id: 'R1' }, { id: 'R1' }), /^422 Unprocessable/);
  t.match(await batch('replace', { id: 'R2' }), /^404 NotFound/);
  t.strictSame(await all(), [ROOM]);

  await batch('append', { id: 'R2', type: 'Room', a: 1 }, { id: 'R2', b: 2 });
  await batch('delete', { id: 'R1' }, { id: 'R2', a: 'any (value)' });
  t.strictSame(await all(), [{ id: 'R2', type: 'Room', b: 2 }]);
});

t.test("appends another broker's notification", async (t) => {
  const api = await tenant(ROOM);
  const data = [{ id: 'R1', type: 'Room', heat: { value: 30 } }];
  t.equal((await api.post('/op/notify', { subscriptionId: 'a', data })).status, 200);
  t.strictSame(await api.read(BARE), { ...ROOM, heat: 30 });
});

t.test('removes an entity at its dateExpires, unless that has moved or gone', async (t) => {
  const api = await tenant();
  const inSeconds = (seconds) => ({
    type: 'DateTime',
    value: new Date(scampi.clock.now() + 1000 * seconds).toISOString(),
  });
  for (const id of ['due', 'moved', 'kept']) {
    await api.post('/entities', { id, dateExpires: inSeconds(10) });
  }
  t.strictSame(await api.read('/entities/due/attrs'), {});
  await api.put('/entities/moved/attrs/dateExpires', inSeconds(20));
  await api.delete('/entities/kept/attrs/dateExpires');
  for (const [seconds, left] of [
    [9, ['due', 'moved', 'kept']],
    [1, ['moved', 'kept']],
    [10, ['kept']],
  ]) {
    await scampi.clock.advance({ seconds });
    t.strictSame(await api.ids(), left);
  }
});
