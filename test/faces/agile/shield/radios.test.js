import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { dbusMissing } from '../../../helpers/dbus.js';
import { errorOf, radio, startShield } from './setup.js';

const KEY = '0102030405060708090A0B0C0D0E0F00';
const [LORA, ZIGBEE] = [radio('LoRaWAN'), radio('XBee_ZigBee')];
const LORAWAN = { baudrate: 57_600, save: false, mode: 'LoRaWAN', join: 'OTAA' };
const XBEE = { baudrate: 9600, apiMode2: false };

t.test('the radio sockets of the shield', { skip: dbusMissing }, async (t) => {
  const { scampi, client, call, untilServed } = await startShield(t);
  async function setUp(target, settings) {
    await call(target, 'Setup', settings);
    return call(target, 'GetConfiguration');
  }

  await t.test('say that they are empty', async (t) => {
    for (const name of ['XBee_802_15_4', 'XBee_ZigBee', 'LoRaWAN']) {
      for (const target of [radio(name), radio(name, 'socket1')]) {
        const facts = ['Name', 'Driver', 'Connected', 'GetConfiguration'].map((one) =>
          call(target, one),
        );
        t.strictSame(await Promise.all(facts), [
          name,
          'No driver.',
          false,
          name === 'LoRaWAN' ? LORAWAN : XBEE,
        ]);
        const calls = [
          ...['Connect', 'Disconnect', 'Receive'].map((member) => call(target, member)),
          ...['Send', 'SetConfiguration', 'Discover', 'Subscribe'].map((member) =>
            call(target, member, {}),
          ),
          client.call(target, 'Exec', 'sa{sv}', 'reset', {}),
        ];
        t.strictSame(await Promise.all(calls.map(errorOf)), [
          ...Array(5).fill(`iot.agile.Protocol.${name}: No radio is attached.`),
          ...Array(3).fill(`iot.agile.Protocol.${name}: Function not supported.`),
        ]);
      }
    }
    t.match(await errorOf(call(radio('LoRaWAN', 'socket2'), 'Name')), /UnknownObject/);
  });

  await t.test('fill in the defaults of a mode, in place of earlier settings', async (t) => {
    const lora = { baudrate: 57_600, save: false, mode: 'LoRa', cr: '4/5', bw: '125', crc: 'on' };
    const given = { freq: '433050000', sf: 'sf7', pwr: '-3' };
    t.strictSame(await setUp(LORA, { mode: 'LoRa', ...given }), { ...lora, ...given });
    const defaults = { ...lora, freq: '868100000', sf: 'sf12', pwr: '13' };
    t.strictSame(await setUp(LORA, { mode: 'lora', bw: 125 }), defaults);
  });

  await t.test('refuse a wrong setting by name, never with its value', async (t) => {
    const before = await setUp(LORA, { save: true });
    for (const [target, name, value] of [
      [LORA, 'appkey', `${KEY}00`],
      [LORA, 'nwkskey', `${KEY.slice(1)}G`],
      [LORA, 'appKey', KEY],
      [LORA, 'devaddr', '010203'],
      [LORA, 'baudrate', 9601],
      [LORA, 'save', 'sure'],
      [LORA, 'join', 'open'],
      [LORA, 'freq', '434790001'],
      [LORA, 'pwr', '16'],
      [LORA, 'sf', 'sf6'],
      [ZIGBEE, 'KY', `0x${KEY}`],
      [ZIGBEE, 'PAN', 'A1B2'],
      [ZIGBEE, 'apiMode2', 77],
    ]) {
      const error = await errorOf(call(target, 'Setup', { [name]: value }));
      t.match(error, new RegExp(`^iot.agile.Protocol.\\w+: "${name}" (must be|is not known)`));
      t.notOk(error.includes(value));
    }
    t.strictSame(await call(LORA, 'GetConfiguration'), before);
  });

  await t.test('keep their settings apart and over a restart, without any key', async (t) => {
    const abp = { join: 'ABP', devaddr: '01020304' };
    await call(LORA, 'Setup', { ...abp, appkey: KEY, nwkskey: KEY, appskey: KEY });
    await call(ZIGBEE, 'Setup', { baudrate: 115_200, ID: 'A1B2C3D4', d0: '5', ky: KEY, NK: KEY });
    await scampi.restart({}, () => {
      const files = readdirSync(scampi.dataDir, { withFileTypes: true }).filter((one) =>
        one.isFile(),
      );
      const stored = Buffer.concat(
        files.map(({ name }) => readFileSync(join(scampi.dataDir, name))),
      );
      t.strictSame([stored.includes('A1B2C3D4'), stored.includes(KEY)], [true, false]);
    });
    await untilServed();
    t.strictSame(await call(LORA, 'GetConfiguration'), { ...LORAWAN, ...abp });
    const zigbee = { ...XBEE, baudrate: 115_200, ID: 'A1B2C3D4', D0: '5' };
    t.strictSame(await call(ZIGBEE, 'GetConfiguration'), zigbee);
    t.strictSame(await call(radio('XBee_ZigBee', 'socket1'), 'GetConfiguration'), XBEE);
  });
});
