import { text } from 'node:stream/consumers';
import { eventually } from '../helpers/basics.js';
import { SENSOR, sendOf } from '../helpers/device-side.js';

const MARKUP = '<img src=x onerror=alert(1)>';

export async function deviceTests({ test, scampi, simulate }) {
  const { api } = scampi;
  const device = await simulate('spot');

  await test(
    'writes by keyboard, and keeps a refused value with the reason',
    'devices/spot?object=1',
    async (t, user) => {
      const { keyboard } = user.page;
      await user.button('Write Lifetime').press('Enter');
      await user.dialog.waitFor();
      await keyboard.type('soon');
      await keyboard.press('Enter');
      const { body } = await api.put('/api/rest/spot/1/0/1', { value: 'soon' });
      t.equal(await user.dialog.getByRole('alert').textContent(), body.message);
      t.equal(await user.dialog.getByLabel('Value').inputValue(), 'soon');

      await user.submit('Write', { Value: '900' });
      t.equal((await api.get('/api/rest/spot/1/0/1')).body.value, 900);
      t.match(await user.row('Lifetime').filter({ hasText: '900' }).textContent(), /900 s/);
      t.equal(await user.page.locator(':focus').getAttribute('aria-label'), 'Write Lifetime');
    },
  );

  await test('observes and executes in place', 'devices/spot?object=3', async (t, user) => {
    await user.button('Observe Battery Level').click();
    await user.page.getByRole('button', { pressed: true, name: 'Observe Battery Level' }).waitFor();
    device.set('/3/0/9', 37);
    await user.row('Battery Level').getByText('37 %').waitFor();

    const registration = async () => (await api.get('/api/rest/spot')).body.registrationId;
    const before = await registration();
    await user.button('Execute Reboot').click();
    await user.submit('Execute');
    t.ok(await eventually(async () => ![before, undefined].includes(await registration())));
  });

  const sensor = await simulate('sensor');
  await test(
    'a chart follows the device, and exports its range',
    'devices/sensor/history?path=/3303/0/5700',
    async (t, user) => {
      const { page } = user;
      const picture = () =>
        page
          .getByRole('img', { name: /^Chart of Temperature/ })
          .locator('canvas')
          .evaluate((canvas) => canvas.toDataURL());
      const before = await picture();
      sensor.set('/3303/0/5700', -7.25);
      await page.getByText('-7.25').first().waitFor();
      await eventually(async () => (await picture()) !== before);

      const [download] = await Promise.all([
        page.waitForEvent('download'),
        user.button('Export CSV').click(),
      ]);
      t.equal(download.suggestedFilename(), 'sensor-3303-0-5700.csv');
      t.match(await text(await download.createReadStream()), /date,value\r\n[^]*Z,-7\.25\r\n$/);

      await user.button('Custom').click();
      await user.submit('Show', { From: '2020-01-01T00:00', To: '2020-01-02T00:00' });
      await user.heading('No values in this range').waitFor();
    },
  );

  await test("HTML in a device's name and value stays text", '', async (t, user) => {
    const { page } = user;
    const name = `${MARKUP}/#?%`;
    (await simulate(name)).set('/3/0/0', MARKUP);
    const elements = () => page.locator('main img').count();
    await user.link(name).waitFor();
    t.equal(await elements(), 0);
    await user.link(name).click();
    await user.heading(name).waitFor();
    await page.getByRole('button', { name: /^Device/ }).click();
    await user.button('Read Manufacturer').click();
    await user.row('Manufacturer').getByText(MARKUP).waitFor();
    t.equal(await elements(), 0);
    await user.link('History of Manufacturer').click();
    await user.button('Export CSV').waitFor();
    await user.row(MARKUP).waitFor();
    t.equal(await elements(), 0);
  });

  const logger = await scampi.registered('logger', { links: SENSOR, lwm2m: '1.1' });
  for (let hour = 1; hour <= 4; hour++) {
    const records = Array.from({ length: 400 }, (_, index) => ({
      t: -3600 * hour - 9 * index,
      v: hour,
    }));
    await logger.exchange(sendOf([{ bn: '/3303/0/5700', v: 0 }, ...records]));
  }
  await test(
    'a range with many values is charted as averages',
    'devices/logger/history',
    async (t, user) => {
      await user.button('24 h').click();
      await user.page.getByRole('img', { name: /Averages of 15 s$/ }).waitFor();
      t.match(await user.page.getByText('Highest').locator('..').textContent(), /Highest4/);
    },
  );

  await simulate('sleeper', { queueMode: true, awakeSeconds: 1, lifetimeSeconds: 3600 });
  await test(
    'a request to a sleeping device waits, and can be cancelled',
    'devices/sleeper?object=3',
    async (t, user) => {
      await eventually(async () => (await api.get('/api/rest/sleeper')).body.asleep);
      await user.button('Read Battery Level').click();
      await user.page.getByText('The device sleeps').waitFor();
      await user.link('Requests').click();
      await user.button('Cancel read /3/0/9').click();
      await user.heading('No request is waiting').waitFor();
      t.strictSame((await api.get('/api/rest/sleeper/requests')).body, []);
    },
  );
}
