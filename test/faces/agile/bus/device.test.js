import t from 'tap';
import { eventually } from '../../../helpers/basics.js';
import { START } from '../../../helpers/clock.js';
import { dbusMissing, dbusSendMissing, gdbusMissing, Variant } from '../../../helpers/dbus.js';
import { text } from '../../../helpers/device-side.js';
import { deviceAt, ID, NO_RESULT, NOT_FOUND, propertiesOf, PROTOCOL } from './gateway.js';
import { SPOT, startGateway } from './gateway.js';
import { standard } from './lamp.js';

const NOW = BigInt(START);
const TEMPERATURE = '3303_0_5700';
const celsius = (value, id = TEMPERATURE) => [ID, id, value, 'Cel', 'FLOAT', NOW];

t.test('a simulated Smart Spot on the bus', { skip: dbusMissing }, async (t) => {
  const { dbus, scampi, client, withSpot } = await startGateway(t);
  const call = (member, ...texts) => client.call(SPOT, member, 's'.repeat(texts.length), ...texts);

  await withSpot(async (spot) => {
    await t.test('tells what it is', async (t) => {
      t.equal(await call('Id'), ID);
      t.equal(await call('Name'), 'spot-1');
      t.equal(await call('Protocol'), PROTOCOL);
      t.same(await call('Status'), ['CONNECTED']);
      t.equal(await call('LastSeen'), NOW);
      const shown = await scampi.api.get('/api/rest/spot-1');
      t.same(JSON.parse(await call('Configuration')), shown.body);
      const profile = await call('Profile');
      t.ok(profile.some(([id]) => id === TEMPERATURE));
      t.same(await call('Definition'), [ID, 'spot-1', 'spot-1', '', PROTOCOL, SPOT.path, profile]);
      await t.resolves(call('Connect'));
    });

    await t.test('has no result before a value is seen', async (t) => {
      await t.rejects(call('LastUpdate', TEMPERATURE), NO_RESULT);
      await t.rejects(call('Data'), NO_RESULT);
      t.same(await call('LastUpdateAll'), []);
      const all = await client.call(propertiesOf(SPOT), 'GetAll', 's', SPOT.interface);
      t.has(all, { Id: { value: ID }, Status: { signature: '(s)', value: ['CONNECTED'] } });
      t.notOk('Data' in all);
    });

    await t.test('reads from the device, and gives the last value from the cache', async (t) => {
      spot.set('/3303/0/5700', 21.5);
      t.strictSame(await call('Read', 'Temperature'), celsius('21.5', 'Temperature'));
      spot.set('/3303/0/5700', 22.25);
      t.strictSame(await call('LastUpdate', TEMPERATURE), celsius('21.5'));
      t.strictSame(await call('Data'), celsius('21.5'));
      t.strictSame((await call('LastUpdateAll'))[0], celsius('21.5'));
      const all = await call('ReadAll');
      t.strictSame(
        all.find(([, id]) => id === TEMPERATURE),
        celsius('22.25'),
      );
      t.equal(all.find(([, id]) => id === '3_0_1')[2], 'SmartSpot');
    });

    await t.test('gives each property alike as a method and through Properties', async (t) => {
      const all = await client.call(propertiesOf(SPOT), 'GetAll', 's', SPOT.interface);
      const names = 'Configuration Data Definition Id LastSeen Name Profile Protocol Status';
      t.same(Object.keys(all).sort(), names.split(' '));
      for (const [name, { signature }] of Object.entries(all)) {
        const got = await client.call(propertiesOf(SPOT), 'Get', 'ss', SPOT.interface, name);
        t.strictSame(got, new Variant(signature, await call(name)), name);
      }
    });

    await t.test('writes and executes', async (t) => {
      await call('Write', '3201_0_5550', 'true');
      t.equal(spot.get('/3201/0/5550'), true);
      t.ok((await call('Commands')).includes('3_0_4'));
      spot.set('/3303/0/5601', -3);
      await call('Execute', '3303_0_5605');
      t.equal(spot.get('/3303/0/5601'), 22.25);
    });

    await t.test('names what is wrong', async (t) => {
      await t.rejects(call('Read', 'Nothing'), NO_RESULT);
      await t.rejects(call('Execute', TEMPERATURE), NO_RESULT);
      await t.rejects(call('Write', '3201_0_5550', 'perhaps'), standard('InvalidArgs'));
      await t.rejects(call('Read'), standard('InvalidArgs'));
      await t.rejects(client.call(deviceAt('lwm2mother'), 'Id'), NOT_FOUND);
      await t.rejects(client.call(deviceAt(`${ID}/below`), 'Id'), NOT_FOUND);
    });

    for (const ending of [['Unsubscribe', TEMPERATURE], ['Disconnect'], ['Stop']]) {
      await t.test(`signals a subscribed value until ${ending[0]}`, async (t) => {
        const listener = await dbus.client(t);
        const shared = await listener.signals('NewSubscribeValueSignal');
        const own = await listener.signals('DataChanged');
        spot.set('/3303/0/5700', 20.5);
        await call('Subscribe', TEMPERATURE);
        await eventually(() => own.length === 1, 'the first value');
        spot.set('/3303/0/5700', 24.5);
        await eventually(() => own.length === 2, 'the second value');
        const signal = {
          interface: SPOT.interface,
          signature: '(sssssx)',
          body: [celsius('24.5')],
        };
        t.strictSame(own[1], { ...signal, path: SPOT.path });
        t.strictSame(shared[1], { ...signal, path: '/org/eclipse/agail/NewRecord/Subscribe' });

        await call(...ending);
        const observations = async () =>
          (await scampi.api.get('/api/rest/spot-1/observations')).body;
        await eventually(async () => (await observations()).length === 0, 'the end of the Observe');
        spot.set('/3303/0/5700', 26.5);
        t.equal((await listener.call(SPOT, 'Read', 's', TEMPERATURE))[2], '26.5');
        t.same([own.length, shared.length], [2, 2]);
      });
    }

    await t.test('answers dbus-send', { skip: dbusSendMissing }, async (t) => {
      await dbus.dbusSend(SPOT, 'Write', 'string:10000_0_0', 'string:https://example.org/ñ');
      t.equal(spot.get('/10000/0/0'), 'https://example.org/ñ');
      const { stdout } = await dbus.dbusSend(SPOT, 'Read', 'string:Temperature');
      t.match(stdout, /string "26.5"\s+string "Cel"\s+string "FLOAT"\s+int64 \d{13}/);
      const wrong = await dbus.dbusSend(SPOT, 'Read', 'int32:3');
      t.match(wrong.stderr, 'InvalidArgs: Read takes the signature "s", but got "i"');
    });

    await t.test('answers gdbus', { skip: gdbusMissing }, async (t) => {
      t.equal((await dbus.gdbusCall(SPOT, 'Status')).stdout, "(('CONNECTED',),)\n");
      t.match((await dbus.gdbusCall(deviceAt('lwm2mother'), 'Id')).stderr, NOT_FOUND.type);
      const { stdout } = await dbus.gdbusIntrospect({ ...SPOT, path: '/' }, '--recurse');
      t.match(stdout, `node ${SPOT.path} {`);
      t.match(stdout, `readonly s Id = '${ID}'`);
      t.match(stdout, 'Profile(out a(ss) return)');
      t.match(stdout, 'interface org.eclipse.agail.ProtocolManager');
    });
  });

  await t.test('is disconnected once it has left, and keeps its last values', async (t) => {
    t.same(await call('Status'), ['DISCONNECTED']);
    await t.rejects(call('Connect'), standard('Timeout'));
    await t.rejects(call('Read', TEMPERATURE), standard('Timeout'));
    t.equal((await call('LastUpdate', TEMPERATURE))[2], '26.5');
  });
});

t.test('a device that misbehaves', { skip: dbusMissing }, async (t) => {
  const { scampi, client } = await startGateway(t);
  const device = await scampi.registered('odd');
  const read = () => client.call(deviceAt('lwm2modd'), 'Read', 's', '3_0_0');

  const [record] = await Promise.all([read(), device.serve(text('a\0b'))]);
  t.equal(record[2], 'a\uFFFDb', 'has a NUL in its text replaced');

  await Promise.all([t.rejects(read(), standard('Failed')), device.serve({ code: '4.01' })]);

  const silence = t.rejects(read(), standard('Timeout'));
  await device.nextRequest();
  await scampi.clock.advance({ seconds: 20 });
  await silence;
});

t.test('answers a call that waits for a device when it stops', { skip: dbusMissing }, async (t) => {
  const { scampi, client } = await startGateway(t);
  const device = await scampi.registered('slow');
  const cutOff = t.rejects(client.call(deviceAt('lwm2mslow'), 'ReadAll'), standard('Timeout'));
  await device.nextRequest();
  await scampi.restart();
  await cutOff;
  t.same(scampi.errors, []);
});
