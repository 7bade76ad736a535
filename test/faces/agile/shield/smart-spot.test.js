import t from 'tap';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { dbusMissing, dbusSendMissing, gdbusMissing } from '../../../helpers/dbus.js';
import { ENDPOINT, errorOf, feature, NAMES, radio, SHIELD, startShield } from './setup.js';

const [GPS, LEDS, AIR] = ['GPS', 'LEDs', 'Atmospheric_Sensor'].map(feature);
const blank = (names) => Object.fromEntries(names.split(' ').map((name) => [name, '']));
const GGA = blank('nsat hdop hog hogUnit dgpsLast dgpsId');
const RMC = blank('angle magneticVar magneticVarDir');

t.test('a simulated Smart Spot as the shield', { skip: dbusMissing }, async (t) => {
  const { dbus, scampi, client, call, untilServed } = await startShield(t);
  const { coapUrl: serverUrl, clock } = scampi;
  const spot = new SimulatedDevice({ endpoint: ENDPOINT, serverUrl, clock, intervalSeconds: 0 });

  await t.test('has its names, and no reading, before the client has come', async (t) => {
    for (const name of ['GPS', 'ADC', 'Atmospheric_Sensor', 'LEDs']) {
      t.equal(await call(feature(name), 'Name'), name);
    }
    t.match(await errorOf(call(GPS, 'updateGPS')), /^iot.agile.Feature.GPS: .*registered/);
    t.match(await errorOf(call(AIR, 'readAtmosphericSensor')), /_Sensor: .*registered/);
    t.match(await errorOf(call(LEDS, 'getLedStatus', { led: 0 })), /LEDs: .*registered/);
    const shared = blank('utc latitude latitudeDir longitude longitudeDir fix');
    const gga = { type: 'GGA', ...shared, ...GGA, ...blank('altitude altitudeUnit') };
    t.strictSame(await call(GPS, 'getLastGGA'), gga);
    const rmc = { type: 'RMC', ...shared, ...RMC, ...blank('status spkn date') };
    t.strictSame(await call(GPS, 'getLastRMC'), rmc);
  });

  await spot.start();

  await t.test('shows one position in both sentences until the next update', async (t) => {
    spot.set('/6/0/0', 37.9925);
    spot.set('/6/0/1', -1.13);
    spot.set('/6/0/6', 10);
    await call(GPS, 'updateGPS');
    spot.set('/6/0/0', -12.5);
    const place = { latitude: '3759.5500', latitudeDir: 'N', longitude: '00107.8000' };
    const shared = { utc: '091500.00', ...place, longitudeDir: 'W' };
    const gga = { type: 'GGA', fix: '1', altitude: '43.0', altitudeUnit: 'M' };
    t.strictSame(await call(GPS, 'getLastGGA'), { ...GGA, ...shared, ...gga });
    const rmc = { type: 'RMC', status: 'A', fix: 'A', spkn: '19.44', date: '020326' };
    t.strictSame(await call(GPS, 'getLastRMC'), { ...RMC, ...shared, ...rmc });

    await call(GPS, 'updateGPS');
    t.has(await call(GPS, 'getLastRMC'), { latitude: '1230.0000', latitudeDir: 'S' });
    spot.set('/6/0/0', 91);
    t.match(await errorOf(call(GPS, 'updateGPS')), '/6/0/0 is 91, beyond ±90 degrees');
    t.equal((await call(GPS, 'getLastGGA')).latitude, '1230.0000');
  });

  await t.test('leaves out the pressure, and has no ADC', async (t) => {
    spot.set('/3303/0/5700', 21.5);
    spot.set('/3304/0/5700', 40);
    t.strictSame(await call(AIR, 'readAtmosphericSensor'), { temperature: 21.5, humidity: 40 });
    const error = await errorOf(call(feature('ADC'), 'readADC', { channel: 1 }));
    t.equal(error, 'iot.agile.Feature.ADC: The client has no /3202/0');
  });

  await t.test('switches its digital outputs as LEDs', async (t) => {
    await call(LEDS, 'setLedStatus', { led: 'S1', color: [0, 1, 0] });
    t.strictSame([spot.get('/3201/0/5550'), spot.get('/3201/1/5550')], [false, true]);
    t.strictSame(await call(LEDS, 'getLedStatus', { led: 1 }), { led: 1, color: [255, 255, 255] });
    await call(LEDS, 'setLedStatus', { led: 'LED1', color: [0, 0, 0] });
    t.strictSame(await call(LEDS, 'getLedStatus', { led: '1' }), { led: '1', color: [0, 0, 0] });
    t.match(
      await errorOf(call(LEDS, 'getLedStatus', { led: 'A2' })),
      'neither /3311/2 nor /3201/2',
    );
  });

  await t.test('answers gdbus', { skip: gdbusMissing }, async (t) => {
    await dbus.gdbusCall(LEDS, 'setLedStatus', "{'led': <'S0'>, 'color': <[255, 0, 0]>}");
    t.equal(spot.get('/3201/0/5550'), true);
    const { stdout } = await dbus.gdbusCall(LEDS, 'getLedStatus', "{'led': <int64 0>}");
    t.equal(stdout, "({'led': <int64 0>, 'color': <[255, 255, 255]>},)\n");
    const { stderr } = await dbus.gdbusCall(radio('LoRaWAN'), 'Connect');
    t.match(stderr, 'iot.agile.Protocol.LoRaWAN: No radio is attached.');
    const tree = await dbus.gdbusIntrospect({ ...GPS, path: '/iot' }, '--recurse');
    t.match(
      tree.stdout,
      /node \/iot\/agile\/Feature\/ADC .*interface iot.agile.Feature {.*readADC/s,
    );
    t.match(tree.stdout, 'node /iot/agile/Protocol/XBee_ZigBee/socket1');
  });

  await t.test('answers dbus-send', { skip: dbusSendMissing }, async (t) => {
    const { stdout } = await dbus.dbusSend(AIR, 'readAtmosphericSensor');
    t.match(stdout, /string "humidity"\s+variant\s+double 40/);
    const { stderr } = await dbus.dbusSend(LEDS, 'getLedStatus', 'string:S0');
    t.match(stderr, /^Error iot.agile.Feature.LEDs: .*a\{sv\}/);
  });

  await spot.stop();

  await t.test('gives up its three names at Exit, until the next start', async (t) => {
    await call(SHIELD, 'Exit');
    await Promise.all(NAMES.map(client.untilFree));
    t.equal(await client.hasOwner('org.eclipse.agail.DeviceManager'), true);
    await scampi.restart();
    await untilServed();
    t.equal(await call(GPS, 'Name'), 'GPS');
  });
});
