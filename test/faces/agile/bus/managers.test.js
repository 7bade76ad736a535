import t from 'tap';
import { RETRY_MS } from '#dist/server/faces/agile/bus/connection.js';
import { eventually } from '../../../helpers/basics.js';
import { dbusMissing, gdbusMissing, Variant } from '../../../helpers/dbus.js';
import { deviceAt, ID, MANAGER, NOT_FOUND, propertiesOf, PROTOCOL, PROTOCOLS } from './gateway.js';
import { SPOT, startGateway } from './gateway.js';
import { standard } from './lamp.js';

const DEFINITION = '(ssssssa(ss))';
const OVERVIEW = ['spot-1', PROTOCOL, 'spot-1', 'CONNECTED'];
const STRANGER = ['stranger', '', '', ''];

t.test('the managers on the bus', { skip: dbusMissing }, async (t) => {
  const { dbus, scampi, client, withSpot } = await startGateway(t);
  const manager = (...call) => client.call(MANAGER, ...call);
  const protocols = (...call) => client.call(PROTOCOLS, ...call);
  const found = await client.signals('FoundNewDeviceSignal');
  const changes = await client.signals('DevicesChanged');

  await t.test('list nothing at first, and claim no name of the shield', async (t) => {
    t.same([await manager('Devices'), await protocols('Devices')], [[], []]);
    t.equal(await client.hasOwner('iot.agile.MakersShield'), false);
  });

  await t.test(
    'let gdbus walk the tree while it has no device',
    { skip: gdbusMissing },
    async (t) => {
      const { stdout, stderr } = await dbus.gdbusIntrospect({ ...MANAGER, path: '/' }, '--recurse');
      t.equal(stderr, '');
      t.match(stdout, 'node /org/eclipse/agail/Device {');
    },
  );

  await withSpot(async () => {
    await t.test('signal a client that registers, and list it', async (t) => {
      await eventually(() => found.length > 0 && changes.length > 0, 'both signals');
      const definition = await manager('Read', 's', ID);
      t.same(definition.slice(0, 6), [ID, 'spot-1', 'spot-1', '', PROTOCOL, SPOT.path]);
      t.same(await manager('Devices'), [definition]);
      t.same(await protocols('Devices'), [OVERVIEW]);
      const path = '/org/eclipse/agail/NewDevice';
      t.same(found, [
        { path, interface: PROTOCOLS.interface, signature: '(ssss)', body: [OVERVIEW] },
      ]);
      const signature = `a${DEFINITION}`;
      t.same(changes, [
        { path: MANAGER.path, interface: MANAGER.interface, signature, body: [[definition]] },
      ]);
    });

    await t.test('keep a name and a description, and signal once a second', async (t) => {
      for (const name of ['Porch', 'Roof']) {
        await manager('Update', `s${DEFINITION}`, ID, [ID, '', name, 'Up high', '', '', []]);
      }
      t.same((await manager('Read', 's', ID)).slice(2, 4), ['Roof', 'Up high']);
      t.equal(changes.length, 1);
      await scampi.clock.advance({ seconds: 1 });
      await eventually(() => changes.length === 2);
      t.equal(changes[1].body[0][0][2], 'Roof');
      const unnamed = manager('Update', `s${DEFINITION}`, ID, [ID, '', '', '', '', '', []]);
      await t.rejects(unnamed, standard('InvalidArgs'));
    });

    await t.test('take a device off the list and the bus, and list it again', async (t) => {
      await manager('Delete', 's', ID);
      t.same(await manager('Devices'), []);
      await t.rejects(manager('Read', 's', ID), NOT_FOUND);
      await t.rejects(client.call(SPOT, 'Id'), NOT_FOUND);

      t.same(await manager('MatchingDeviceTypes', '(ssss)', OVERVIEW), ['LwM2M']);
      t.same(await manager('MatchingDeviceTypes', '(ssss)', STRANGER), []);
      await t.rejects(manager('Register', '(ssss)s', STRANGER, 'LwM2M'), NOT_FOUND);
      t.equal((await manager('Register', '(ssss)s', OVERVIEW, 'LwM2M'))[0], ID);
      t.equal(await client.call(SPOT, 'Id'), ID);
    });

    await t.test('have one protocol, whose discovery always runs', async (t) => {
      t.same(await protocols('Protocols'), [['LwM2M', 'LwM2M', PROTOCOL, 'AVAILABLE']]);
      for (const member of ['StartDiscovery', 'StopDiscovery']) {
        await protocols(member);
        t.same(await protocols('DiscoveryStatus'), [['LwM2M', 'RUNNING']]);
      }
    });

    await t.test('give their lists through Properties too', async (t) => {
      for (const [target, name, signature] of [
        [MANAGER, 'Devices', `a${DEFINITION}`],
        [PROTOCOLS, 'Devices', 'a(ssss)'],
        [PROTOCOLS, 'Protocols', 'a(ssss)'],
      ]) {
        const got = await client.call(propertiesOf(target), 'Get', 'ss', target.interface, name);
        t.strictSame(got, new Variant(signature, await client.call(target, name)));
      }
    });

    await t.test('say what is not supported', async (t) => {
      await t.rejects(manager('Find'), standard('NotSupported'));
      await t.rejects(manager('Batch', 'ss', 'read', ''), standard('NotSupported'));
      await t.rejects(protocols('Add', 's', 'BLE'), standard('NotSupported'));
      await t.rejects(protocols('Remove', 's', 'LwM2M'), standard('NotSupported'));
    });

    await t.test('take a struct from gdbus', { skip: gdbusMissing }, async (t) => {
      const overview = "('spot-1', '', '', '')";
      const { stdout } = await dbus.gdbusCall(MANAGER, 'Register', overview, 'LwM2M');
      t.match(stdout, `(('${ID}', 'spot-1', 'Roof', 'Up high', '${PROTOCOL}', '${SPOT.path}', [(`);
    });
  });
});

t.test(
  'runs on while the bus is away, and signals again later',
  { skip: dbusMissing },
  async (t) => {
    const { dbus, scampi, connect, client: earlier } = await startGateway(t);
    await earlier.call(MANAGER, 'Devices');
    await dbus.stop();
    await eventually(() => scampi.clock.pending.includes(RETRY_MS), 'a retry to be planned');
    await scampi.registered('meanwhile');
    t.equal((await scampi.api.get('/api/rest/meanwhile')).status, 200);

    await dbus.start();
    await scampi.clock.advance({ ms: RETRY_MS });
    const client = await connect();
    const found = await client.signals('FoundNewDeviceSignal');
    await scampi.registered('after');
    await eventually(() => found.length > 0);
    const listed = await client.call(MANAGER, 'Devices');
    t.same(
      listed.map(([id]) => id),
      ['lwm2mafter', 'lwm2mmeanwhile'],
    );
    t.same(
      found.map(({ body }) => body[0][0]),
      ['after'],
    );
  },
);

for (const target of [MANAGER, PROTOCOLS]) {
  t.test(
    `signals no registration until ${target.interface} is called`,
    { skip: dbusMissing },
    async (t) => {
      const { scampi, client } = await startGateway(t);
      const found = await client.signals('FoundNewDeviceSignal');
      const changes = await client.signals('DevicesChanged');
      await scampi.registered('early');
      t.equal(await client.call(deviceAt('lwm2mearly'), 'Name'), 'early');
      await scampi.registered('later');

      t.equal((await client.call(target, 'Devices')).length, 2);
      await scampi.registered('wanted');
      await eventually(() => found.length > 0 && changes.length > 0, 'both signals');
      t.same(
        found.map(({ body }) => body[0][0]),
        ['wanted'],
      );
      t.same(
        changes.map(({ body }) => body[0].length),
        [3],
      );
    },
  );
}
