import { tempFolder } from '../helpers/basics.js';
import { FakeClock, START } from '../helpers/clock.js';
import { collect } from '../helpers/store.js';
import {
  delivery,
  entitySaved,
  range,
  registered,
  registration,
  reported,
  sampled,
  seriesKey,
  TEMPERATURE,
} from './changes.js';
import { folded, onBoth, openStore, select } from './databases.js';
import { sampleValues, storedValues } from './inspect.js';

/** In the order of their code points. */
const NAMES = [
  'a',
  'a\0',
  'a\0b',
  'a\x01',
  'a\x01\x01',
  'a\x01\x02',
  'a\x02',
  'a"\'{,}',
  'a\\u0000',
  'a水',
  'a😀',
];
const BROKEN = 'a\ud800b\udc00';
/** It does not compress, as an index would do with a repeated letter. */
const longText = (length) =>
  range(length)
    .map((n) => String.fromCharCode(0x4e00 + ((n * n * 31 + n) % 20_011)))
    .join('');
const documentSaved = (key, record) => ({ kind: 'document-saved', collection: 'c\0', key, record });

onBoth('keeps names apart and in order, whatever control characters they hold', async (t) => {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  for (const name of NAMES) {
    const sent = delivery(name, name);
    Object.assign(sent.delivery, { endpoint: name, service: name, call: { tag: name } });
    await store.commit([
      registered(name),
      reported(name, 1, name, { type: 'STRING' }),
      { kind: 'event', endpoint: name, time: 1, event: name, reason: name },
      { kind: 'observation-saved', endpoint: name, observation: { target: name } },
      { kind: 'request-saved', request: { id: name, endpoint: name, createdAt: 1, details: name } },
      documentSaved(name, name),
      entitySaved(name, 1, name, name),
      sampled(seriesKey(name, { attribute: name }), 1, name, name),
      sent,
    ]);
    await store.devices.setDisplayName(name, name);
    await store.accounts.save({ name, role: 'viewer' });
    await store.audit.append([{ time: 1, account: name, reason: name }]);
  }
  t.strictSame(await store.outbox.waitingDestinations(), NAMES);
  for (const name of NAMES) {
    const [{ id }] = await store.outbox.waiting(name, 1);
    await store.outbox.recordRefusal(id, name);
    const [event] = await collect(store.history.events(name, { to: 1 }));
    const [sample] = await collect(store.context.samples(seriesKey(name, { attribute: name }), {}));
    const [match] = await collect(
      store.deliveries.matching({ endpoint: name, service: name, tag: name }),
    );
    const [found] = await store.deliveries.find([id], { withBody: true });
    const texts = [
      ...(await storedValues(store, name)),
      ...[event.event, event.reason, sample.type, sample.value],
      ...[match.endpoint, match.service, match.destinationKey, found.body, found.lastError],
      (await store.devices.find(name)).displayName,
      (await store.requests.find(name)).details,
      await store.documents.find('c\0', name),
      ...(await store.audit.find({ account: name, limit: 9 })).rows.map(({ reason }) => reason),
    ];
    t.strictSame(texts, Array(14).fill(name));
  }
  await store.close();

  const { devices, documents, context, accounts } = await openStore(t, { dataDir });
  const listed = async (chunks, field) => (await collect(chunks)).map(field);
  t.strictSame(
    (await listed(devices.registered(), (one) => one.observations[0].target)).sort(),
    NAMES,
  );
  t.strictSame((await listed(context.entities(), ({ id }) => id)).sort(), NAMES);
  t.strictSame(await listed(devices.all(), ({ endpoint }) => endpoint), NAMES);
  t.strictSame(await listed(documents.all('c\0'), ({ key }) => key), NAMES);
  t.strictSame(await listed(context.series({ service: 'city' }), ({ id }) => id), NAMES);
  t.strictSame(
    (await accounts.all()).map(({ name }) => name),
    NAMES,
  );
});

onBoth('gives a lone surrogate back in every value and record', async (t) => {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  const text = `${BROKEN}\0\x01`;
  await store.commit([
    registered('a', { links: text }),
    reported('a', 1, { 0: text }, { type: 'STRING' }),
    reported('a', 2, { 1: text }, { type: 'STRING', partial: true }),
    documentSaved('a', { [text]: text }),
    entitySaved('a', 1, 1),
    entitySaved('a', 2, text, 'other'),
    sampled(seriesKey('a'), 1, text),
    delivery('x', text),
  ]);
  await store.close();
  const next = await openStore(t, { dataDir });
  t.strictSame(
    (await collect(next.devices.registered()))[0].registration,
    registration('a', { links: text }),
  );
  t.strictSame((await next.devices.latest('a', TEMPERATURE))[0].value, { 0: text, 1: text });
  t.strictSame(await next.documents.find('c\0', 'a'), { [text]: text });
  t.equal((await collect(next.context.entities()))[0].attributes[1].value, text);
  t.strictSame(await sampleValues(next, seriesKey('a')), [text]);
  t.equal((await next.outbox.waiting('x', 1))[0].body, text);
});

onBoth('takes a lone surrogate in a reason, a target or an error', async (t) => {
  const store = await openStore(t);
  await store.commit([
    registered('a'),
    { kind: 'observation-saved', endpoint: 'a', observation: { target: BROKEN } },
    { kind: 'observation-removed', endpoint: 'a', target: BROKEN },
    { kind: 'event', endpoint: 'a', time: 1, event: 'DECODE_ERROR', reason: BROKEN },
    delivery('x', ''),
  ]);
  await store.outbox.recordFailure(1, BROKEN);
  t.match((await collect(store.history.events('a', { to: 1 })))[0].reason, /^a.+b.+$/);
  t.match((await store.outbox.waiting('x', 1))[0].lastError, /^a.+b.+$/);
  t.equal(await store.devices.find(BROKEN), undefined);
});

onBoth('keeps documents under an empty key and under very long ones', async (t) => {
  const store = await openStore(t);
  const keys = ['', `${longText(9000)}a`, `${longText(9000)}b`];
  await store.commit(keys.map((key, at) => documentSaved(key, at)));
  t.strictSame(await Promise.all(keys.map((key) => store.documents.find('c\0', key))), [0, 1, 2]);
  await store.commit([{ kind: 'document-removed', collection: 'c\0', key: keys[1] }]);
  const left = await collect(store.documents.all('c\0'));
  t.strictSame(
    left.map(({ key }) => keys.indexOf(key)),
    [0, 2],
  );
});

onBoth('takes names of 2,400 bytes, and refuses a far longer one alone', async (t) => {
  const store = await openStore(t);
  const [long, tooLong] = [longText(800), longText(30_000)];
  const good = store.commit([
    reported(long, 1, 1),
    sampled(seriesKey(long), 1, 1),
    delivery(long, ''),
  ]);
  for (const bad of [reported(tooLong, 1, 1), entitySaved(tooLong, 1, 1)]) {
    await t.rejects(store.commit([bad]), { name: 'InputError', message: /too long/ });
  }
  await good;
  t.strictSame(
    [await storedValues(store, long), await sampleValues(store, seriesKey(long))],
    [[1], [1]],
  );
  t.strictSame(await storedValues(store, tooLong), []);
});

onBoth('shows each kind of sample in the view ngsi_history', async (t) => {
  const [dataDir, clock, A] = [tempFolder(), new FakeClock(), seriesKey('a')];
  const store = await openStore(t, { dataDir, clock });
  const iso = (time) => new Date(time).toISOString();
  const cases = [
    [21.5, 'Text', 21.5, null],
    ['25', 'Float', 25, '25'],
    ['25', 'Text', null, '25'],
    ['25', 'String', null, '25'],
    ['0x10', 'Number', null, '0x10'],
    [true, 'Boolean', null, 'true'],
    [null, 'None', null, null],
    [{ a: ['é'] }, 'StructuredValue', null, '{"a":["é"]}'],
    [iso(START + 7), 'DateTime', null, iso(START + 7)],
    [iso(5), 'DateTime', null, iso(5)],
    ['a"\\é\n😀', 'Text', null, 'a"\\é\n😀'],
    ['\ud800', 'Text', null, '"\\ud800"'],
  ];
  await store.commit(cases.map(([value, type]) => sampled(A, START + 7, value, type)));
  await clock.advance({ seconds: 15 });
  await folded(dataDir);
  const columns =
    'service, service_path, entity_type, entity_id, attr_name, time_ms, value_number, value_text';
  t.strictSame(
    await select(dataDir, `SELECT ${columns} FROM ngsi_history`),
    cases.map(([, , ...shown]) => ['city', '/', 'Spot', 'a', 'level', START + 7, ...shown]),
  );
});
