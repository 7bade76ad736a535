import t from 'tap';
import { addAccount } from '../../enforcer/callers.js';
import { startFaces } from '../../helpers/fiware.js';
import { bad, element, float, list, newV1Tenant, NOT_FOUND, OK } from './v1.js';

const scampi = await startFaces(t, { SCAMPI_FACES: 'orion' });
const idsIn = ({ contextResponses }) => contextResponses.map((one) => one.contextElement.id);

async function withRooms(t) {
  const tenant = await newV1Tenant(t, scampi);
  await tenant.update('APPEND', [
    element('Room1', [float('temperature', 23), float('pressure', '720')]),
    element('Room2', [float('temperature', 21)]),
    element('Car1', [float('speed', 90)], 'Car'),
  ]);
  return tenant;
}

t.test('updateContext answers with empty values, and stores what v2 reads', async (t) => {
  const { v1, v2 } = await newV1Tenant(t, scampi);
  const metadatas = [float('accuracy', 0.5)];
  const given = (a, b) => [
    { ...float('temperature', a), metadatas },
    { name: 'doors', type: 'List', value: b },
  ];
  const body = { contextElements: [element('Room1', given(23, [true]))], updateAction: 'append' };
  t.strictSame(await v1.post('/updateContext', body), list(element('Room1', given('', ''))));
  t.strictSame(await v1.get('/contextEntities'), list(element('Room1', given(23, [true]))));
  t.strictSame((await v2.get('/entities/Room1/attrs/temperature')).body, {
    type: 'Float',
    value: 23,
    metadata: { accuracy: { type: 'Float', value: 0.5 } },
  });
});

t.test('each action has its effect, and each element its own outcome', async (t) => {
  const { v2, update } = await withRooms(t);
  const values = async () => (await v2.get('/entities?type=Room&options=keyValues')).body;
  const hot = [float('temperature', 30)];
  t.match(
    await update('UPDATE', [
      element('Room9', hot),
      element('Room1', [...hot, float('noise', 1)]),
      element('Room 1', hot),
      { id: 'Room2', attributes: hot },
    ]),
    [NOT_FOUND, { ...NOT_FOUND, details: 'noise' }, bad('Invalid characters in entity id'), OK],
  );
  t.match(await values(), [{ temperature: 23 }, { temperature: 30 }]);
  t.match(await update('APPEND_STRICT', [element('Room1', hot), element('Room3', hot)]), [
    bad('already exist'),
    OK,
  ]);
  await update('Replace', [element('Room2', [float('noise', 1)])]);
  const blank = { name: 'pressure', type: 'DateTime', value: '' };
  t.strictSame(await update('DELETE', [element('Room1', [blank]), element('Room3')]), [OK, OK]);
  t.strictSame(await values(), [
    { id: 'Room1', type: 'Room', temperature: 23 },
    { id: 'Room2', type: 'Room', noise: 1 },
  ]);
});

t.test('an element that cannot be read names the cause, and is not stored', async (t) => {
  const { v1, update } = await newV1Tenant(t, scampi);
  const a = float('a', 1);
  const faults = [
    [{ type: 'Room' }, 'id is required'],
    [{ id: 'R.*', isPattern: 'true' }, 'no pattern'],
    [{ id: '.*' }, 'no pattern'],
    [{ id: 'R', attributeDomainName: 'd' }, 'attributeDomainName is not allowed'],
    [element('R', [{ ...a, isDomain: 'true' }]), 'domains are not supported'],
    [element('R', [{ ...a, metadata: {} }]), 'metadata is not allowed'],
    [element('R', [{ ...a, metadatas: [{ ...a, unit: 1 }] }]), 'unit is not allowed'],
    [element('R', [null]), 'must be a JSON object'],
    [element('R', [a, a]), 'duplicated attribute /a/'],
    [element('R', [{ ...a, metadatas: [a, a] }]), 'duplicated metadata /a/'],
    [element('R', [{ value: 1 }]), 'attribute name length'],
    [element('R', [float('a', '<b>')]), 'Invalid characters in attribute value'],
    [element('R', [float('a', { $inc: 1 })]), '$inc'],
  ];
  t.match(
    await update(
      'APPEND',
      faults.map(([given]) => given),
    ),
    faults.map(([, cause]) => bad(cause)),
  );
  t.strictSame(await v1.get('/contextEntities'), { errorCode: NOT_FOUND });
});

t.test('queryContext picks by id, pattern, type and attribute', async (t) => {
  const { v1 } = await withRooms(t);
  const query = (entities, attributes) => v1.post('/queryContext', { entities, attributes });
  t.strictSame(await query([element('Room2')]), list(element('Room2', [float('temperature', 21)])));
  t.strictSame(
    idsIn(
      await query([
        { id: '[2-9]$', isPattern: true },
        { id: 'Car1', type: '' },
      ]),
    ),
    ['Room2', 'Car1'],
  );
  t.strictSame(idsIn(await query([element('.*')])), ['Room1', 'Room2']);
  t.strictSame(
    await query([{ id: '.*' }], ['pressure', 'noise']),
    list(element('Room1', [float('pressure', '720')])),
  );
  t.strictSame(await query([element('Room.')]), { errorCode: NOT_FOUND });
  t.strictSame(await query([element('Room2')], ['pressure']), { errorCode: NOT_FOUND });
  t.match(await query([{ id: '(', isPattern: 'true' }]), { errorCode: bad('Invalid regex') });
  t.match(await query([]), { errorCode: bad('entities must contain') });
});

t.test('a list has pages, a count and an order, and a batch keeps its order', async (t) => {
  const { v1, update } = await newV1Tenant(t, scampi);
  const many = Array.from({ length: 150 }, (_, at) => element(`R${at}`, [float('n', at)]));
  await update('APPEND', [...many, element('R149', [float('n', -1)])]);
  t.equal(idsIn(await v1.get('/contextEntities')).length, 20);
  t.strictSame(await v1.get('/contextEntities?limit=100&offset=1'), list(...many.slice(1, 101)));
  t.strictSame(await v1.get('/contextEntityTypes/Room?limit=60&details=on'), {
    ...list(...many.slice(0, 60)),
    errorCode: { ...OK, details: 'Count: 150' },
  });
  t.strictSame(idsIn(await v1.get('/contextEntities?orderBy=n&limit=2')), ['R149', 'R0']);
  t.match(await v1.get('/contextEntities?limit=1001'), { errorCode: bad('max: 1000') });
});

t.test('the short routes read an entity, an attribute and a type', async (t) => {
  const { v1, update } = await withRooms(t);
  const room2 = element('Room2', [float('temperature', 21)]);
  t.strictSame(await v1.get('/contextEntities/Room2/'), { contextElement: room2, statusCode: OK });
  t.strictSame(await v1.get('/contextEntities/Room9'), {
    contextElement: element('Room9', undefined, ''),
    statusCode: NOT_FOUND,
  });
  const attribute = (name) => v1.get(`/contextEntities/Room2/attributes/${name}`);
  t.strictSame(await attribute('temperature'), { attributes: room2.attributes, statusCode: OK });
  t.strictSame(await attribute('pressure'), { statusCode: NOT_FOUND });
  t.strictSame(idsIn(await v1.get('/contextEntityTypes/Room')), ['Room1', 'Room2']);
  t.strictSame(idsIn(await v1.get('/contextEntityTypes/Room/attributes/pressure')), ['Room1']);
  t.strictSame(await v1.get('/contextEntityTypes/Bus'), { errorCode: NOT_FOUND });

  await update('APPEND', [element('Room2', [float('Battery%20Level', 9)], 'Hall')]);
  t.match(await attribute('temperature'), { statusCode: { code: '409' } });
  t.match(await attribute('Battery%20Level?entity::type=Hall'), { attributes: [{ value: 9 }] });
});

t.test('attributeFormat=object gives attributes by name, and a write takes them so', async (t) => {
  const { v1 } = await newV1Tenant(t, scampi);
  const attributes = JSON.parse('{"__proto__": {"type": "Float", "value": 1}}');
  const written = await v1.post('/contextEntities/R?attributeFormat=object', { attributes });
  t.strictSame(Object.keys(written.contextResponses[0].attributes), ['__proto__']);
  const read = await v1.get('/contextEntities?attributesFormat=object');
  t.equal(JSON.stringify(read), JSON.stringify(list(element('R', attributes, 'Thing'))));
  t.match(await v1.get('/contextEntities?attributeFormat=map'), { errorCode: bad('object or') });
});

t.test('the short routes create, append, update and delete', async (t) => {
  const { v1, v2 } = await newV1Tenant(t, scampi);
  const body = (name, value) => ({ attributes: [float(name, value)] });
  const done = (name) => ({
    ...element('R'),
    contextResponses: [{ ...body(name, ''), statusCode: OK }],
  });
  const failed = (statusCode) => ({ errorCode: statusCode, contextResponses: [{ statusCode }] });
  t.strictSame(await v1.post('/contextEntities/R/attributes', body('a', 1)), failed(NOT_FOUND));
  t.strictSame(await v1.put('/contextEntities/R', body('a', 1)), failed(NOT_FOUND));
  t.strictSame(await v1.post('/contextEntities', element('R', [float('a', 1)])), done('a'));
  t.strictSame(await v1.post('/contextEntities/R', body('b', 2)), done('b'));
  t.strictSame(await v1.post('/contextEntities/R/attributes', body('c', 3)), done('c'));
  t.strictSame(await v1.put('/contextEntities/R', body('a', 4)), done('a'));
  t.strictSame(await v1.put('/contextEntities/R/attributes', body('b', 5)), done('b'));
  t.match(await v1.put('/contextEntities/R', body('z', 5)), failed(NOT_FOUND));
  t.match(await v1.post('/contextEntities/R', element('S')), failed(bad('id differs')));
  t.match(await v1.post('/contextEntities', body('a', 1)), failed(bad('id is required')));

  t.strictSame(await v1.delete('/contextEntities/R/attributes/c'), OK);
  t.strictSame(await v1.delete('/contextEntities/R/attributes/c'), NOT_FOUND);
  t.strictSame((await v2.get('/entities/R/attrs?options=keyValues')).body, { a: 4, b: 5 });
  t.strictSame(await v1.delete('/contextEntities/R?entity::type=Car'), NOT_FOUND);
  t.strictSame(await v1.delete('/contextEntities/R'), OK);
  t.equal((await v2.get('/entities/R')).status, 404);
});

t.test('types are listed with the names of their attributes', async (t) => {
  const { v1 } = await withRooms(t);
  const room = { name: 'Room', attributes: ['temperature', 'pressure'] };
  const types = [{ name: 'Car', attributes: ['speed'] }, room];
  t.strictSame(await v1.get('/contextTypes'), { types, statusCode: OK });
  t.strictSame(await v1.get('/contextTypes?offset=1&collapse=true&details=on'), {
    types: [{ name: 'Room' }],
    statusCode: { ...OK, details: 'Count: 2' },
  });
  t.strictSame(await v1.get('/contextTypes?offset=2'), { statusCode: NOT_FOUND });
  t.strictSame(await v1.get('/contextTypes/Room'), { ...room, statusCode: OK });
  t.strictSame((await v1.get('/contextTypes/Room?limit=1')).attributes, ['temperature']);
  t.strictSame(await v1.get('/contextTypes/Bus'), { name: 'Bus', statusCode: NOT_FOUND });
});

t.test('tenants and service paths keep entities apart', async (t) => {
  const { v1, update } = await withRooms(t);
  const under = (path) => ({ 'fiware-servicepath': path });
  await update('APPEND', [element('Bench')], under('/parks/north'));
  t.strictSame(idsIn(await v1.get('/contextEntities', undefined, under('/parks/#'))), ['Bench']);
  t.strictSame(await update('DELETE', [element('Bench')]), [NOT_FOUND]);
  const other = await newV1Tenant(t, scampi);
  t.strictSame(await other.v1.get('/contextEntities'), { errorCode: NOT_FOUND });
  t.match(await v1.get('/contextEntities', undefined, under('parks')), {
    errorCode: bad('absolute'),
  });
  t.match(await v1.get('/contextTypes', undefined, { 'fiware-service': 'a-b' }), {
    statusCode: bad('tenant name'),
  });
});

t.test('a bad request, and what is left out, is refused by name in the body', async (t) => {
  const { v1 } = await withRooms(t);
  const entities = [element('Room1')];
  const refuses = async (answer, errorCode) => t.match(await answer, { errorCode });
  await refuses(v1.post('/queryContext'), bad('body is required'));
  await refuses(v1.post('/queryContext', '{'), bad('not valid JSON'));
  await refuses(v1.post('/queryContext', []), bad('body must be'));
  await refuses(v1.post('/updateContext', { contextElements: entities }), bad('updateAction'));
  await refuses(
    v1.post('/updateContext', { contextElements: entities, updateAction: 'MERGE' }),
    bad('APPEND_STRICT'),
  );
  const restriction = { scopes: [{ type: 'FIWARE::Location', value: {} }] };
  await refuses(v1.post('/queryContext', { entities, restriction }), bad('restriction scopes'));
  await refuses(v1.get('/contextEntities?limit='), bad('/limit/'));
  await refuses(
    v1.post('/updateContext', { contextElements: [null], updateAction: 'APPEND' }),
    bad('must be an object'),
  );
  await refuses(v1.get('/contextEntities?!exist=entity::type'), bad('!exist'));
  await refuses(v1.post('/queryContext', '<queryContextRequest/>'), {
    code: '415',
    details: 'XML',
  });
  await refuses(v1.get('/contextEntities', undefined, { accept: 'application/xml' }), {
    code: '406',
    details: 'XML',
  });
  await refuses(v1.post('/notifyContext', {}), bad('POST /v1/notifyContext is not supported'));
  await refuses(v1.put('/contextEntities/R/attributes/a', {}), bad('PUT /v1/contextEntities/R/'));
  const lax = { entities, restriction: { scopes: [] } };
  t.strictSame(idsIn(await v1.post('/queryContext', lax, { 'content-type': 'text/plain' })), [
    'Room1',
  ]);
});

t.test('a refusal of the caller, or of too much, keeps its HTTP status', async (t) => {
  const { raw, service } = await withRooms(t);
  const stranger = await raw.get('/contextEntities', undefined, { authorization: '' });
  t.match(stranger, { status: 401, body: { errorCode: { code: '401' } } });
  t.ok(stranger.headers.get('www-authenticate'));

  const viewer = await addAccount(scampi, 'vera', 'viewer', { services: [service] });
  const entities = [element('Room1')];
  t.strictSame(idsIn((await raw.post('/queryContext', { entities }, viewer)).body), ['Room1']);
  const append = (contextElements, headers) =>
    raw.post('/updateContext', { contextElements, updateAction: 'APPEND' }, headers);
  t.match(await append(entities, viewer), { status: 403, body: { errorCode: { code: '403' } } });

  const large = element('R', [float('a', 'x'.repeat(2 ** 20))]);
  t.match(await append([large]), { status: 413, body: { errorCode: { code: '413' } } });
  t.match(await append(Array(5001).fill({})), {
    status: 413,
    body: { errorCode: { details: '5000 elements' } },
  });
  const places = ['a', 'b'].map((name) => ({ name, type: 'geo:point', value: '1, 2' }));
  t.match(await append([element('R', places), element('S')]), {
    status: 413,
    body: { contextResponses: [{ statusCode: { code: '413' } }, { statusCode: OK }] },
  });
});

t.test('entities outlast a restart', async (t) => {
  const { v1 } = await withRooms(t);
  const before = await v1.get('/contextEntities');
  await scampi.restart();
  t.strictSame(await v1.get('/contextEntities'), before);
  t.equal(idsIn(before).length, 3);
});

t.test('an update takes a break after a slow element', async (t) => {
  const { v2, update } = await newV1Tenant(t, scampi);
  // Each reading of the stopwatch is slow, and the date of an entity tells its turn of the event loop.
  let [elapsed, time] = [performance.now(), scampi.clock.now()];
  let ticker = setImmediate(function tick() {
    time++;
    ticker = setImmediate(tick);
  });
  performance.now = () => (elapsed += 10);
  scampi.clock.now = () => time;
  try {
    t.strictSame(await update('APPEND', [element('a'), element('b'), element('c')]), [OK, OK, OK]);
  } finally {
    clearImmediate(ticker);
    delete performance.now;
    delete scampi.clock.now;
  }
  const { body } = await v2.get('/entities?attrs=dateCreated&options=values');
  t.equal(new Set(body.flat()).size, 3);
});
