// A client that this project did not write.
import NGSI from 'ngsijs';
import t from 'tap';
import { AS_ADMIN } from '../../helpers/api.js';
import { startReceiver } from '../../helpers/receiver.js';
import { startBroker } from './v2.js';

const { scampi } = await startBroker(t);
const connect = (service) =>
  new NGSI.Connection(`${scampi.httpUrl}/orion`, { service, headers: { ...AS_ADMIN } }).v2;
const keyValues = true;

t.test('ngsijs makes, reads, changes and removes an entity', async (t) => {
  const v2 = connect('entities');
  const room = { id: 'urn:room:1', type: 'Room' };
  await v2.createEntity({ ...room, heat: 21 }, { keyValues });
  await t.rejects(v2.createEntity(room), { name: 'AlreadyExists' });
  await v2.appendEntityAttributes({ ...room, lit: { value: true }, plan: { value: {} } });
  await v2.updateEntityAttributes({ ...room, heat: 22 }, { keyValues });
  await v2.replaceEntityAttribute({ id: room.id, attribute: 'lit', value: false });
  await v2.replaceEntityAttributeValue({ ...room, attribute: 'plan', value: { doors: 2 } });
  t.same((await v2.getEntity({ ...room, keyValues })).entity, {
    ...room,
    heat: 22,
    lit: false,
    plan: { doors: 2 },
  });
  t.same((await v2.getEntityAttributeValue({ ...room, attribute: 'plan' })).value, { doors: 2 });
  t.equal((await v2.getEntityAttribute({ ...room, attribute: 'heat' })).attribute.type, 'Number');

  await v2.replaceEntityAttributes({ ...room, a: 1, b: 2 }, { keyValues });
  await v2.deleteEntityAttribute({ ...room, attribute: 'a' });
  t.same((await v2.getEntityAttributes({ ...room, keyValues })).attributes, { b: 2 });
  await v2.createEntity({ ...room, type: 'Hall' });
  await t.rejects(v2.getEntity(room.id), { name: 'TooManyResults' });
  await v2.deleteEntity(room);
  await t.rejects(v2.getEntity(room), { name: 'NotFound' });
});

t.test('ngsijs writes a batch, and lists entities and types', async (t) => {
  const v2 = connect('batches');
  const entities = [1, 2, 3].map((n) => ({ id: `R${n}`, type: 'Room', n }));
  await v2.batchUpdate({ actionType: 'append', entities }, { keyValues });
  const list = await v2.listEntities({ q: 'n>1', orderBy: '!n', limit: 1, count: true, keyValues });
  t.same([list.results, list.count], [[entities[2]], 2]);
  const found = await v2.batchQuery({ entities: [{ idPattern: '1$' }] }, { keyValues });
  t.same(found.results, [entities[0]]);
  const room = { attrs: { n: { types: ['Number'] } }, count: 3 };
  t.same((await v2.listTypes()).results, [{ type: 'Room', ...room }]);
  t.same((await v2.getType('Room')).type, room);
});

t.test('ngsijs subscribes, and its receiver is notified', async (t) => {
  const [v2, receiver] = [connect('subscriptions'), await startReceiver(t)];
  const { subscription } = await v2.createSubscription({
    subject: { entities: [{ idPattern: '.*', type: 'Room' }] },
    notification: { http: { url: receiver.url }, attrsFormat: 'keyValues' },
  });
  const { id } = subscription;
  const room = { id: 'R1', type: 'Room', heat: 21 };
  await v2.createEntity(room, { keyValues });
  t.same((await receiver.next()).body, { subscriptionId: id, data: [room] });

  await v2.updateSubscription({ id, description: 'rooms' });
  t.equal((await v2.getSubscription(id)).subscription.description, 'rooms');
  t.equal((await v2.listSubscriptions({ count: true })).count, 1);
  await v2.deleteSubscription(id);
  await t.rejects(v2.getSubscription(id), { name: 'NotFound' });
});
