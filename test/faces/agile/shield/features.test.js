import t from 'tap';
import { dbusMissing, Variant } from '../../../helpers/dbus.js';
import { boardWith, errorOf, feature, SHIELD, startShield } from './setup.js';

const [GPS, ADC, LEDS, AIR] = ['GPS', 'ADC', 'LEDs', 'Atmospheric_Sensor'].map(feature);

t.test('the features of the shield', { skip: dbusMissing }, async (t) => {
  const { scampi, call } = await startShield(t);
  async function withBoard(values, registration) {
    const board = await boardWith(scampi, values, registration);
    return { ...board, ask: (...args) => board.during(call(...args)) };
  }

  await t.test('leaves the parts of a position empty that the client lacks', async (t) => {
    const { ask, values } = await withBoard({ '/6/0/0': 1, '/6/0/1': 2 });
    await ask(GPS, 'updateGPS');
    const [gga, rmc] = [await call(GPS, 'getLastGGA'), await call(GPS, 'getLastRMC')];
    t.strictSame(
      [gga.latitude, gga.utc, gga.altitude, rmc.spkn, rmc.date],
      ['0100.0000', '', '', '', ''],
    );
    delete values['/6/0/1'];
    t.equal(await errorOf(ask(GPS, 'updateGPS')), 'iot.agile.Feature.GPS: /6/0/1 holds no number');
  });

  await t.test('converts the lowest instance of each sensor, or names its unit', async (t) => {
    const { ask, values } = await withBoard({
      '/3303/7/5700': 1,
      '/3303/2/5700': 300,
      '/3303/2/5701': 'K',
      '/3304/0/5700': 55,
      '/3315/1/5700': 1013.25,
      '/3315/1/5701': 'hPa',
    });
    const expected = { temperature: 26.85, humidity: 55, pressure: 101_325 };
    t.strictSame(await ask(AIR, 'readAtmosphericSensor'), expected);
    values['/3315/1/5701'] = 'psi';
    t.match(
      await errorOf(ask(AIR, 'readAtmosphericSensor')),
      '/3315/1 is in the unknown unit "psi"',
    );
    await withBoard({});
    t.match(await errorOf(call(AIR, 'readAtmosphericSensor')), /_Sensor: The client has none of/);
  });

  await t.test('sets a light with one Write, and prefers it to a digital output', async (t) => {
    const lights = {
      '/3311/0/5706': '',
      '/3311/0/5850': false,
      '/3311/3/5851': 0,
      '/3311/3/5850': false,
    };
    const { ask, values, requests } = await withBoard({
      ...lights,
      '/3201/0/5550': false,
      '/3201/4/5550': true,
    });
    await ask(LEDS, 'setLedStatus', { led: 'S0', color: [255, 10, 0] });
    await ask(LEDS, 'setLedStatus', { led: 'A3', bright: 128 });
    t.equal(requests.length, 2);
    t.strictSame(Object.values(values), ['#FF0A00', true, 50, true, false, true]);
    t.strictSame(await ask(LEDS, 'getLedStatus', { led: 'led0' }), {
      led: 'led0',
      color: [255, 10, 0],
    });
    t.strictSame(await ask(LEDS, 'getLedStatus', { led: 3 }), { led: 3, bright: 128 });
    t.strictSame(await ask(LEDS, 'getLedStatus', { led: 4 }), { led: 4, bright: 255 });

    await ask(LEDS, 'setLedStatus', { led: 3, bright: 0 });
    t.strictSame([values['/3311/3/5851'], values['/3311/3/5850']], [0, false]);
    values['/3311/0/5706'] = 'red';
    t.match(await errorOf(ask(LEDS, 'getLedStatus', { led: 0 })), '/3311/0/5706 holds no colour');
    values['/3311/0/5850'] = false;
    t.strictSame((await ask(LEDS, 'getLedStatus', { led: 0 })).color, [0, 0, 0]);
    delete values['/3311/3/5851'];
    t.match(await errorOf(ask(LEDS, 'setLedStatus', { led: 3, bright: 9 })), /LEDs: .*4\.04/);
  });

  await t.test('takes every integer type', async (t) => {
    const { ask, values } = await withBoard({ '/3311/1/5706': '', '/3311/1/5850': false });
    for (const [blue, type] of [...'ynqiuxt'].entries()) {
      const color = new Variant(`a${type}`, [1, 2, blue]);
      await ask(LEDS, 'setLedStatus', { led: new Variant(type, 1), color });
      t.equal(values['/3311/1/5706'], `#01020${blue}`, type);
    }
    const color = new Variant(
      'av',
      [...'yqx'].map((type) => new Variant(type, 17)),
    );
    await ask(LEDS, 'setLedStatus', { led: 1, color });
    t.equal(values['/3311/1/5706'], '#111111');
  });

  await t.test('refuses a wrong argument by name, and asks the client nothing', async (t) => {
    const { device } = await withBoard({
      '/3202/0/5600': 1,
      '/3201/0/5550': true,
      '/3201/2/5550': true,
    });
    for (const [target, member, options, message] of [
      [ADC, 'readADC', {}, '"channel" is required'],
      [ADC, 'readADC', { channel: 5 }, '"channel" must be an integer from 1 to 4'],
      [ADC, 'readADC', { channel: 1, mode: 'one_shot' }, 'one of one_shoot, continuous'],
      [
        ADC,
        'readADC',
        { channel: 1, resolution: 10 },
        '"resolution" must be one of 12, 14, 16, 18',
      ],
      [ADC, 'readADC', { channel: 1, pga: 3 }, '"pga" must be'],
      [ADC, 'readADC', { channel: 1, constructor: 3 }, '"constructor" is not known'],
      [LEDS, 'getLedStatus', {}, '"led" is required'],
      [LEDS, 'getLedStatus', { led: 'S2' }, '"led" must be'],
      [LEDS, 'setLedStatus', { led: 0 }, '"color" is required'],
      [LEDS, 'setLedStatus', { led: 0, bright: 1 }, 'LED 0 has "color", not "bright"'],
      [LEDS, 'setLedStatus', { led: 0, color: [1, 2] }, 'three integers'],
      [LEDS, 'setLedStatus', { led: 0, color: [1, 2, 256] }, 'three integers'],
      [LEDS, 'setLedStatus', { led: 2, bright: new Variant('d', 0.5) }, '"bright" must be'],
    ]) {
      const error = await errorOf(call(target, member, options));
      t.ok(
        error.startsWith(target.path.slice(1).replaceAll('/', '.')) && error.includes(message),
        error,
      );
    }
    await device.sync();
    t.same(device.untaken, []);
  });

  await t.test('gives up on a silent client, and queues nothing for one that sleeps', async (t) => {
    const { device } = await withBoard({ '/3202/0/5600': 1 }, { Q: null, lt: 9000 });
    const silent = errorOf(call(ADC, 'readADC', { channel: 1 }));
    await device.nextRequest();
    await scampi.clock.advance({ seconds: 20 });
    t.match(await silent, /^iot.agile.Feature.ADC: .*(answer|sleep)/);
    await scampi.clock.advance({ minutes: 5 });
    t.match(await errorOf(call(ADC, 'readADC', { channel: 1 })), /^iot.agile.Feature.ADC: .*sleep/);
    const { ask, requests } = await withBoard({ '/3202/0/5600': 1, '/3202/1/5600': 2 });
    await ask(ADC, 'readADC', { channel: 2 });
    t.same(
      requests.map(({ path }) => path),
      ['/3202/1/5600'],
    );
  });

  await t.test('reads a channel once, or observes it until Exit', async (t) => {
    const { device, ask, values, requests, serve } = await withBoard({ '/3202/3/5600': 7 });
    const once = await ask(ADC, 'readADC', {
      channel: 4,
      mode: 'one_shoot',
      resolution: 12,
      pga: 8,
    });
    t.strictSame(once, { channel: 4, value: 7 });
    t.same(
      requests.map(({ observe }) => observe),
      [undefined],
    );

    values['/3202/3/5600'] = 8.5;
    const continuous = { channel: 4, mode: 'continuous' };
    t.equal((await ask(ADC, 'readADC', continuous)).value, 8.5);
    const observe = requests.find((request) => request.observe === 0) ?? (await serve());
    await device.sync();
    await scampi.clock.advance({ seconds: 1 });
    await device.notify(observe, 2, '9.25');
    t.equal((await call(ADC, 'readADC', continuous)).value, 9.25);

    await device.deregister();
    t.match(await errorOf(call(ADC, 'readADC', continuous)), 'not registered');
    const next = await withBoard({ '/3202/3/5600': 3 });
    t.equal((await next.ask(ADC, 'readADC', continuous)).value, 3, 'not the earlier value');
    const again = next.requests.find((request) => request.observe === 0) ?? (await next.serve());

    await call(SHIELD, 'Exit');
    t.has(await next.serve(), { token: again.token, observe: 1 });
  });
});
