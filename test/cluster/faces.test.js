import { join } from 'node:path';
import t from 'tap';
import { FILE_SINK, sinkCalls, valuesIn } from '../faces/cygnus/sinks/setup.js';
import * as agent from '../faces/iot-agent/setup.js';
import { eventually } from '../helpers/basics.js';
import { clusterMissing, startCluster, startServices, untilMembers } from '../helpers/cluster.js';
import { TestDevice } from '../helpers/device.js';
import { faceApi } from '../helpers/fiware.js';
import { startReceiver } from '../helpers/receiver.js';
import { apiAt } from '../helpers/scampi.js';

const { at, BATTERY, HUMIDITY, observed, REBOOT, SENSOR_LINKS, TEMPERATURE, text } = agent;
const SUM = at('sum', undefined, { expression: 'temperature + humidity' });
const MAC = '001122334455';
const ENV = {
  SCAMPI_FACES: 'all',
  SCAMPI_AUTO_OBSERVE: '',
  SCAMPI_ORION_PORT: '0',
  SCAMPI_URL_MANAGER_PORT: '0',
};

t.setTimeout(120_000);

t.test('the FIWARE faces on two nodes', { skip: clusterMissing, timeout: 120_000 }, async (t) => {
  const nodes = await startCluster(t, await startServices(t), ENV);
  const [leader, other] = nodes;
  const { clock } = nodes;
  const drained = ({ api } = leader) =>
    eventually(async () => (await api.get('/api/deliveries/counts')).body.waiting === 0);

  /** A tenant with a group, as each node shows it. Its calls go to the node that does not lead. */
  async function openTenant(t, service, group = { attributes: [TEMPERATURE] }) {
    const tenant = agent.tenantOf(other, service);
    await tenant.addGroup({ timestamp: false, ...group });
    const receiver = await startReceiver(t);
    /** A client of the group that has answered its first Observe, and can go to another node. */
    async function spotAt(node, name, firstValue = 0) {
      const route = { coapUrl: node.coapUrl };
      const device = await TestDevice.open(t, route);
      const register = () =>
        device.register(name, { links: SENSOR_LINKS, path: [service, 'rd'], lt: 0 });
      await register();
      const observe = await observed(device, firstValue);
      const id = `${name}:Spot`;
      await tenant.reaches(id, { temperature: firstValue });
      let number = 1;
      return {
        ...{ device, id, register },
        measure: (value, of = observe) => device.notify(of, ++number, String(value)),
        goTo: ({ coapUrl }) => device.move().then(() => (route.coapUrl = coapUrl)),
      };
    }
    async function subscribe(more, url = receiver.url) {
      const { headers } = await tenant.orion.post('/subscriptions', {
        subject: { entities: [{ idPattern: '.*' }] },
        notification: { http: { url } },
        ...more,
      });
      return `/subscriptions/${headers.get('location').split('/').at(-1)}`;
    }
    const atLeader = agent.tenantOf(leader, service);
    const fiware = faceApi(other, '', service, '/path');
    return { ...tenant, atLeader, fiware, receiver, spotAt, subscribe };
  }

  t.test('provisions a client of the other node, and serves all its attributes', async (t) => {
    const group = { attributes: [TEMPERATURE], lazy: [BATTERY], commands: [REBOOT] };
    const { atLeader, fiware, spotAt } = await openTenant(t, 'way', group);
    const { device, id, measure } = await spotAt(other, 'way', 20);
    t.match((await atLeader.iot.get('/iot/devices')).body, { count: 1 });
    await clock.advance({ seconds: 1 });
    await measure(21);
    t.same(await atLeader.values(id, 'temperature'), { temperature: 21 });
    const history = await fiware.get(`/quantumleap/v2/entities/${id}/attrs/temperature`);
    t.strictSame(history.body.values, [20, 21]);

    const lazy = atLeader.values(id, 'battery');
    await device.serve(text(87));
    t.same(await lazy, { battery: 87 });
    t.equal((await atLeader.set(id, 'reboot', '', 'command')).status, 204);
    t.same(await atLeader.values(id, 'reboot_status'), { reboot_status: 'PENDING' });
    t.equal((await device.serve({ code: '2.04' })).path, '/3/0/4');
    await atLeader.reaches(id, { reboot_status: 'OK' });
  });

  t.test('remembers the values of expressions at whichever node needs them', async (t) => {
    const offset = at('offset', '/3/0/9', { expression: 'offset + temperature' });
    const limit = { name: 'limit', object_id: '/3/0/4', expression: 'limit + temperature' };
    const group = { attributes: [TEMPERATURE, HUMIDITY, SUM], lazy: [offset], commands: [limit] };
    const { atLeader, reaches, spotAt, set } = await openTenant(t, 'sums', group);
    const { device, id, measure, goTo, register } = await spotAt(other, 'sums', 10);
    const humidity = await observed(device, 40);
    await reaches(id, { sum: 50 });

    const lazy = atLeader.values(id, 'offset');
    await device.serve(text(5));
    t.same(await lazy, { offset: 15 });
    await measure(11);
    await set(id, 'limit', 100, 'command');
    const write = await device.serve({ code: '2.04' });
    t.equal(String(write.payload), '111');

    await measure(41, humidity);
    await goTo(leader);
    await measure(12);
    t.same(await atLeader.values(id, 'sum'), { sum: 53 });
    await measure(50, humidity);
    await goTo(other);
    await register();
    const observe = await device.nextRequest();
    await other.api.get('/api/rest/cached/sums/3303/0/5700');
    device.reply(observe, { observe: 1, ...text(13) });
    await reaches(id, { sum: 63 });
  });

  t.test('has an expression that is added later build on what the node has seen', async (t) => {
    const attributes = [TEMPERATURE, HUMIDITY];
    const { iot, groupPath, reaches, spotAt } = await openTenant(t, 'later', { attributes });
    const { device, id, measure } = await spotAt(other, 'later', 10);
    await observed(device, 40);
    await reaches(id, { humidity: 40 });
    await iot.put(groupPath, { attributes: [...attributes, SUM] });
    await reaches(id, { sum: 50 });
    await measure(11);
    await reaches(id, { sum: 51 });
  });

  t.test('fires a subscription once for a write at either node, and counts both', async (t) => {
    const { orion, atLeader, receiver, spotAt, set, subscribe } = await openTenant(t, 'subs');
    const { id, measure } = await spotAt(other, 'subs');
    const path = await subscribe();
    await orion.get(path);
    await measure(1);
    await set(id, 'temperature', 2);
    await drained();
    const values = receiver.calls.map(({ body }) => body.data[0].temperature.value);
    t.strictSame(values, [1, 2]);
    for (const api of [atLeader.orion, orion]) {
      const { notification } = await eventually(async () => {
        await clock.advance({ seconds: 5 });
        const { body } = await api.get(path);
        return body.notification.timesSent >= 2 && body;
      });
      t.has(notification, { timesSent: 2, lastSuccessCode: 200 });
    }
  });

  for (const [kind, more] of Object.entries({
    oneshot: { status: 'oneshot' },
    throttled: { throttling: 60 },
  })) {
    t.test(`fires a ${kind} subscription once for writes at both nodes at once`, async (t) => {
      const { orion, receiver, spotAt, set, subscribe, values } = await openTenant(t, kind);
      const spots = [await spotAt(leader, `${kind}1`), await spotAt(other, `${kind}2`)];
      await orion.get(await subscribe(more));
      const [{ status }] = await Promise.all([
        set(spots[0].id, 'temperature', 7),
        ...spots.map(({ measure }) => measure(7)),
      ]);
      t.equal(status, 204);
      for (const { id } of spots) t.same(await values(id, 'temperature'), { temperature: 7 });
      for (const { measure } of spots) await measure(8);
      await drained();
      t.equal(receiver.calls.length, 1);
    });
  }

  t.test('keeps each sample once where the other node is notified of it', async (t) => {
    const { fiware, orion, spotAt, subscribe } = await openTenant(t, 'echo');
    const { id, measure } = await spotAt(other, 'echo');
    await orion.get(await subscribe({}, `${other.httpUrl}/quantumleap/v2/notify`));
    await clock.advance({ seconds: 1 });
    await measure(1);
    await drained();
    const history = await fiware.get(`/quantumleap/v2/entities/${id}/attrs/temperature`);
    t.strictSame(history.body.values, [0, 1]);
  });

  t.test('shows in SQL the columns that either node has begun', async (t) => {
    const group = { attributes: [TEMPERATURE, HUMIDITY], commands: [REBOOT] };
    const { fiware, reaches, spotAt } = await openTenant(t, 'columns', group);
    const columns = async () =>
      (await fiware.get('/quantumleap/_sql')).body.rows.slice(4).map((row) => row[2]);
    const { device, id } = await spotAt(other, 'columns');
    t.strictSame(await columns(), ['temperature']);
    await observed(device, 40);
    await reaches(id, { humidity: 40 });
    await spotAt(other, 'columns2');
    await fiware.post('/quantumleap/v2/notify', { data: [{ id, type: 'Spot', co: { value: 1 } }] });
    t.strictSame(await columns(), ['co', 'humidity', 'temperature']);
  });

  t.test("gives Cygnus's sinks the writes of both nodes", async (t) => {
    const { spotAt, set } = await openTenant(t, 'sunk');
    const { id, measure } = await spotAt(other, 'sunk');
    const { run } = sinkCalls(other);
    await run({ file: FILE_SINK });
    await measure(1);
    await set(id, 'temperature', 2);
    await drained();
    const file = join(leader.dataDir, 'cygnus', 'sunk', 'path_sunk_spot_spot.jsonl');
    t.strictSame(valuesIn(file), ['1', '2']);
    await run({});
  });

  t.test('answers on the own ports of the other node as on those of the leader', async (t) => {
    const json = { 'content-type': 'application/json' };
    const portOf = (setting) => `http://127.0.0.1:${other.server.facePorts[setting]}`;
    const orion = apiAt(() => portOf('SCAMPI_ORION_PORT'));
    const made = await orion.post('/v2/entities', { id: 'Room', type: 'Room' }, json);
    t.equal(made.headers.get('location'), '/v2/entities/Room?type=Room');
    t.has(await orion.post('/v2/entities', { id: 'Room', type: 'Room' }, json), {
      status: 422,
      body: { error: 'Unprocessable' },
    });
    t.has((await orion.post('/v2/entities', '{', json)).body, { error: 'ParseError' });
    const stranger = await orion.post('/v2/entities', {}, { ...json, authorization: '' });
    t.match(stranger, { status: 401, body: { error: String, description: String } });

    const urls = apiAt(() => portOf('SCAMPI_URL_MANAGER_PORT'));
    const entry = { mac: MAC, external_url: 'https://example.org/' };
    const added = await urls.post('/api/v1/devices', entry);
    t.strictSame((await urls.get(added.headers.get('location'))).body, entry);
    t.equal((await urls.get(`/${MAC}`)).headers.get('location'), entry.external_url);
    t.strictSame((await urls.get('/ffffffffffff')).body, { detail: 'Device Not Found' });
  });

  t.test('sets the level of the log at each node', async (t) => {
    t.equal((await other.api.put('/admin/log?level=ERROR')).status, 200);
    for (const { api } of nodes) {
      await eventually(async () => (await api.get('/admin/log')).body.level === 'ERROR');
    }
  });

  t.test('carries on with rules, expiries and redirects under a new leader', async (t) => {
    const { fiware, orion, receiver, spotAt, set } = await openTenant(t, 'rules');
    const { id, measure } = await spotAt(other, 'rules');
    const action = (template) => ({ type: 'post', template, parameters: { url: receiver.url } });
    const text = 'select sum(temperature) as sum from iotEvent#length_batch(3)';
    const nosignal = { attribute: 'temperature', reportInterval: 90, checkInterval: 1, id };
    await fiware.post('/perseo/rules', { name: 'sum', text, action: action('sum ${sum}') });
    await fiware.post('/perseo/rules', { name: 'quiet', nosignal, action: action('quiet') });
    for (const seconds of [1, 100]) {
      const dateExpires = { type: 'DateTime', value: new Date(clock.now() + 1000 * seconds) };
      const elsewhere = { 'fiware-servicepath': '/other' };
      await orion.post('/entities', { id: `brief${seconds}`, dateExpires }, elsewhere);
    }
    const briefOnes = async () =>
      (await orion.get('/entities', undefined, { 'fiware-servicepath': '/other' })).body;

    await measure(1);
    await set(id, 'temperature', 2);
    await measure(4);
    await measure(8);
    await drained();
    await clock.advance({ seconds: 2 });
    await eventually(async () => (await briefOnes()).length === 1);
    await leader.server.stop(0);
    await measure(16);
    await untilMembers(other, 1);
    await measure(32);
    await drained(other);
    for (let minutes = 0; minutes < 4; minutes++) await clock.advance({ seconds: 60 });
    await eventually(() => receiver.calls.length >= 3);
    await drained(other);
    const bodies = receiver.calls.map(({ body }) => body);
    t.strictSame(bodies, ['sum 7', 'sum 56', 'quiet']);
    t.equal((await fiware.get('/perseo/rules/sum')).body.data.timesFired, 2);
    t.strictSame(await briefOnes(), []);
    t.equal((await other.api.get(`/${MAC}`)).status, 302);
    t.has((await other.api.get(`/api/v1/devices/${MAC}/stats`)).body, { visits: 2 });
  });
});
