import t from 'tap';
import { MANAGER } from '../faces/agile/bus/gateway.js';
import { ENV, openSocket } from '../faces/agile/setup.js';
import { feature, NAMES } from '../faces/agile/shield/setup.js';
import { observed, text } from '../faces/iot-agent/setup.js';
import { eventually } from '../helpers/basics.js';
import { clusterMissing, startCluster, startServices, untilMembers } from '../helpers/cluster.js';
import { serve } from '../helpers/command.js';
import { dbusMissing, startDbus, Variant } from '../helpers/dbus.js';
import { apiAt, startScampi, testEnv } from '../helpers/scampi.js';

const COMPONENT = '3303_0_5700';
const links = '</3/0>,</3303/0>,</3202/0>';

const agileAt = ({ httpUrl }) => apiAt(() => `${httpUrl}/agile-core/api`);
const valuesOf = (records) => records.map(({ value }) => value);

/** The next Observe or Cancel. A read of a unit is refused meanwhile. */
async function nextObserve(device) {
  for (;;) {
    const request = await device.nextRequest();
    if (request.observe !== undefined) return request;
    device.reply(request, { code: '4.04' });
  }
}

async function observedAt(device, value) {
  const request = await nextObserve(device);
  device.reply(request, { observe: 1, ...text(value) });
  return request;
}

async function isCancelled(device) {
  const request = await nextObserve(device);
  device.reply(request, text(0));
  return request.observe === 1;
}

t.setTimeout(120_000);

t.test('the AGILE face on several nodes', { skip: clusterMissing, timeout: 120_000 }, async (t) => {
  const nodes = await startCluster(t, await startServices(t), ENV);
  const [first, second] = nodes;
  /** Its unit is cached, so nothing but Observes and Cancels will come. */
  async function sensorAt(node, name) {
    const device = await node.registered(name, { links });
    const unit = node.api.get(`/api/rest/${name}/3303/0/5701`);
    await device.serve(text('Cel'));
    await unit;
    return device;
  }

  t.test('has the node of a device observe what is subscribed at another', async (t) => {
    const device = await sensorAt(second, 'kept');
    const path = `/device/lwm2mkept/${COMPONENT}/subscribe`;
    t.equal((await agileAt(first).post(path)).status, 204);
    t.equal((await observedAt(device, 20)).path, '/3303/0/5700');
    t.equal((await agileAt(second).delete(path)).status, 204);
    t.ok(await isCancelled(device));
  });

  t.test('keeps the subscriptions that two nodes make at once', async (t) => {
    const device = await sensorAt(second, 'both');
    const subscribe = (node, component) =>
      agileAt(node).post(`/device/lwm2mboth/${component}/subscribe`);
    const answers = await Promise.all([subscribe(first, COMPONENT), subscribe(second, '3_0_9')]);
    t.match(answers, [{ status: 204 }, { status: 204 }]);
    const paths = [(await observedAt(device, 1)).path, (await observedAt(device, 1)).path];
    t.strictSame(paths.sort(), ['/3/0/9', '/3303/0/5700']);
  });

  t.test('sends a socket the notifications of a far device, and no reads', async (t) => {
    const device = await sensorAt(second, 'far');
    const { socket, records } = await openSocket(first.httpUrl, `lwm2mfar/${COMPONENT}/subscribe`);
    const observe = await observedAt(device, 20);
    const read = agileAt(first).get(`/device/lwm2mfar/${COMPONENT}`);
    await device.serve(text(99));
    t.match(await read, { status: 200, body: { value: '99' } });
    await device.notify(observe, 2, '21');
    await eventually(() => records.length >= 2);
    t.strictSame(valuesOf(records), ['20', '21']);
    t.has(records[1], { deviceID: 'lwm2mfar', componentID: COMPONENT, unit: 'Cel' });
    socket.close();
    t.ok(await isCancelled(device), 'the wish ends with the socket');
  });

  t.test('shows a description and a deletion everywhere, and closes far sockets', async (t) => {
    const device = await sensorAt(second, 'gone');
    const { closed } = await openSocket(first.httpUrl, `lwm2mgone/${COMPONENT}/subscribe`);
    await observedAt(device, 20);
    await agileAt(first).put('/devices/lwm2mgone', { name: 'Roof', description: 'Up high' });
    const shown = await agileAt(second).get('/devices/lwm2mgone');
    t.has(shown.body, { name: 'Roof', description: 'Up high' });
    t.equal((await agileAt(second).delete('/devices/lwm2mgone')).status, 204);
    t.equal((await agileAt(first).get('/devices/lwm2mgone')).status, 404);
    t.equal(await closed, 1000);
    t.ok(await isCancelled(device));
  });

  t.test('grants a wish that is older than the node, until its own node dies', async (t) => {
    await second.registered('late', { links }).then((device) => device.deregister());
    await second.server.stop(0);
    const doomed = await serve(t, testEnv(nodes.env));
    const { records } = await openSocket(doomed.httpUrl, `lwm2mlate/${COMPONENT}/subscribe`);
    const device = await (await nodes.add()).registered('late', { links, lt: 0 });
    await observedAt(device, 20);
    await eventually(() => records.length === 1);
    await doomed.stop('SIGKILL');
    t.ok(await isCancelled(device));
  });

  t.test('serves the whole fleet on the bus of one node', { skip: dbusMissing }, async (t) => {
    const dbus = await startDbus(t);
    const env = {
      ...nodes.env,
      SCAMPI_DBUS_ADDRESS: dbus.address,
      SCAMPI_SHIELD_ENDPOINT: 'board',
    };
    await untilMembers(await startScampi(t, env, { clock: nodes.clock }), 3);
    const client = await dbus.client();
    await Promise.all([MANAGER.destination, ...NAMES].map(client.untilOwned));
    const found = await client.signals('FoundNewDeviceSignal');
    const lists = await client.signals('DevicesChanged');
    const records = await client.signals('DataChanged');
    await client.call(MANAGER, 'Devices');

    const device = await sensorAt(first, 'board');
    await eventually(() => found.length > 0 && lists.length > 0);
    t.equal(found[0].body[0][0], 'board');
    await agileAt(first).put('/devices/lwm2mboard', { description: 'On the desk' });
    await eventually(async () => {
      await nodes.clock.advance({ seconds: 1 });
      return JSON.stringify(lists.at(-1).body).includes('On the desk');
    });

    const options = { channel: new Variant('i', 1), mode: new Variant('s', 'continuous') };
    const readAdc = () => client.call(feature('ADC'), 'readADC', 'a{sv}', options);
    const firstReading = readAdc();
    const serveEither = async () => {
      const request = await device.nextRequest();
      device.reply(request, { ...text(1.5), observe: request.observe === 0 ? 1 : undefined });
      return request;
    };
    const observe = [await serveEither(), await serveEither()].find((one) => one.observe === 0);
    t.equal((await firstReading).value.value, 1.5);
    await device.notify(observe, 2, '2.5');

    await agileAt(first).post(`/device/lwm2mboard/${COMPONENT}/subscribe`);
    await observed(device, 20);
    await eventually(() => records.length > 0);
    t.strictSame(
      records.map(({ body }) => body[0].slice(0, 3)),
      [['lwm2mboard', COMPONENT, '20']],
    );
    t.equal((await readAdc()).value.value, 2.5, 'the shield has it without a read');
  });
});
