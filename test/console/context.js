import { addAccount, PASSWORD } from '../enforcer/callers.js';
import { eventually } from '../helpers/basics.js';
import { faceApi } from '../helpers/fiware.js';

const PHONE = { viewport: { width: 375, height: 740 } };
const MINUTE_MS = 60_000;
const ODD = { id: 'a%2F,b+[c]:\\*', type: 'T,%+' };
const MARKUP = '<img src=x onerror=alert(1)>';

const cells = (page, heading) => page.locator(`td[data-heading="${heading}"]`).allTextContents();
const fact = (page, name) => page.locator(`dt:text-is("${name}") + dd`);

export async function contextTests({ test, scampi, simulate, receiver }) {
  await test('pages for faces that are off are not offered', 'entities', async (t, user) => {
    await user.page.getByText('This page needs orion in SCAMPI_FACES.').waitFor();
    t.equal(await user.link('Entities').count(), 0);
  });

  const restart = (SCAMPI_FACES) =>
    scampi.restart({ SCAMPI_FACES, SCAMPI_HTTP_PORT: new URL(scampi.httpUrl).port });
  await restart('all');
  const town = faceApi(scampi, '', 'town', '/lamps');
  const park = faceApi(scampi, '', 'park');
  const append = (api, entities) =>
    api.post('/orion/v2/op/update', { actionType: 'append', entities });
  const lamp = (id, level) => ({ id, type: 'Lamp', level: { value: level } });
  await append(
    town,
    Array.from({ length: 55 }, (_, number) => lamp(`lamp-${number}`, number)),
  );
  await append(faceApi(scampi, '', 'town', '/attic'), [lamp('lamp-1', -1)]);
  await append(town, [
    { ...ODD, 'flow%20rate': { value: 1 }, note: { type: 'TextUnrestricted', value: MARKUP } },
  ]);
  await append(park, [lamp('..', 7)]);

  await test('finds entities by tenant, page, type, id and query', 'entities', async (t, user) => {
    const { page } = user;
    await page.reload();
    await user.link('..').click();
    await user.row('level').getByText('7', { exact: true }).waitFor();
    await user.link('← Entities').click();
    await page.getByLabel('Tenant').selectOption('town');
    await user.button('Next').click();
    await page.getByText('51–57 of 57').waitFor();

    await page.getByLabel('Type').selectOption(ODD.type);
    await page.getByText('1 entity', { exact: true }).waitFor();
    await page.getByLabel('Type').selectOption('Lamp');
    await page.getByLabel('Search by id').fill('MP-1');
    await page.getByLabel('Query').fill('level<2');
    await page.getByText('2 entities', { exact: true }).waitFor();
    t.strictSame(await cells(page, 'Service path'), ['/lamps', '/attic']);

    await page.getByLabel('Query').fill('level~=(');
    t.match(await page.getByRole('alert').textContent(), /regex/);
    await page.getByLabel('Query').fill('level<0');
    await user.link('lamp-1').click();
    await user.heading('lamp-1').waitFor();
    await user.row('level').waitFor();
    t.strictSame(await cells(page, 'Value'), ['-1'], 'not its namesake under the other path');
  });

  await test(
    'an entity is kept fresh, and its device read only when asked',
    'entities?tenant=farm',
    async (t, user) => {
      const { page } = user;
      const farm = faceApi(scampi, '', 'farm', '/');
      const device = await simulate('silo');
      device.set('/3/0/9', 77);
      const unit = { unitCode: { type: 'Text', value: 'CEL' } };
      const attributes = [
        { name: 'heat', type: 'Number', object_id: '/3303/0/5700', metadata: unit },
      ];
      const lazy = [{ name: 'battery', type: 'Number', object_id: '/3/0/9' }];
      await farm.post('/iot/devices', {
        devices: [{ device_id: 'silo', entity_name: 'Silo', attributes, lazy }],
      });
      await page.reload();
      await user.link('Silo').click();
      await user.row('heat').getByText('unitCode (Text): CEL').waitFor();
      device.set('/3303/0/5700', 23.25);
      await user.row('heat').getByText('23.25').waitFor();
      t.equal((await scampi.api.get('/api/rest/cached/silo/3/0/9')).status, 404, 'never read');

      await user.button('Read lazy attributes').click();
      t.match(await user.row('battery').textContent(), /Lazy.*77/);
      t.equal((await scampi.api.get('/api/rest/cached/silo/3/0/9')).status, 200);
    },
  );

  // Two values a minute, for 800 minutes up to two hours ago.
  const start = Math.floor(Date.now() / MINUTE_MS - 920) * MINUTE_MS;
  const data = Array.from({ length: 1600 }, (_, index) => {
    const TimeInstant = {
      type: 'DateTime',
      value: new Date(start + (index * MINUTE_MS) / 2).toISOString(),
    };
    return {
      ...ODD,
      'flow%20rate': { type: 'Number', value: `${10 + index}`, metadata: { TimeInstant } },
    };
  });
  await town.post('/quantumleap/v2/notify', { subscriptionId: 'outside', data });

  for (const faces of ['orion,quantumleap', 'orion,sth']) {
    await restart(faces);
    await test(
      `charts and lists a history with ${faces}`,
      'entities?tenant=town&id=[c]',
      async (t, user) => {
        const { page } = user;
        await page.reload();
        await user.link(ODD.id).click();
        await user.row('note').getByText(MARKUP).waitFor();
        await user.link('History of flow%20rate').click();
        await page.getByRole('img', { name: 'Chart of flow%20rate: 1 value' }).waitFor();
        t.strictSame(await cells(page, 'Value'), ['1']);

        await user.button('24 h').click();
        await page.getByRole('img', { name: /Averages of 1 min/ }).waitFor();
        t.equal((await fact(page, 'Highest').textContent()).trim(), '1608.5');
        t.strictSame((await cells(page, 'Value')).slice(0, 3), ['1', '1609', '1608']);

        await page.getByLabel('Attribute', { exact: true }).selectOption('note');
        await page.getByRole('img', { name: /^Chart/ }).waitFor({ state: 'detached' });
        t.strictSame(await cells(page, 'Value'), [MARKUP]);
      },
    );
  }

  const subscribe = (description, path) =>
    town.post('/orion/v2/subscriptions', {
      description,
      subject: { entities: [{ id: 'lamp-2' }], condition: { attrs: ['level'] } },
      notification: { http: { url: receiver.url + path } },
    });
  const subscriptions = async () => (await town.get('/orion/v2/subscriptions')).body;
  receiver.respond = ({ url }, response) => response.writeHead(url === '/down' ? 503 : 200).end();
  await subscribe('Sound', '/up');
  await subscribe('Broken', '/down');
  await append(town, [lamp('lamp-2', 100)]);
  await eventually(async () => (await subscriptions())[1].status === 'failed');

  await test(
    'pauses, resumes and deletes subscriptions',
    'entities?tenant=town',
    async (t, user) => {
      await user.page.getByText('57 entities').waitFor();
      await user.link('Subscriptions').click();
      t.match(await user.row('Broken').textContent(), /level of lamp-2Failed.*\/down1.*503/);
      await user.button('Pause Sound').click();
      await user.row('Sound').getByText('Inactive').waitFor();
      await user.button('Resume Sound').click();
      await user.button('Pause Sound').waitFor();
      await user.button('Delete Broken').click();
      await user.submit('Delete');
      t.match(await subscriptions(), { length: 1, 0: { description: 'Sound', status: 'active' } });
    },
  );

  await addAccount(scampi, 'tessa', 'viewer', { services: ['town'] });
  await test(
    'a viewer sees only its tenants, changes nothing, and each page fits a phone',
    'subscriptions',
    async (t, user) => {
      const { page } = user;
      const fits = async (what) =>
        t.ok(
          await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
          `${what} fits`,
        );
      await user.logIn('tessa', PASSWORD);
      t.strictSame(await user.row('Sound').getByRole('button').first().textContent(), 'Show');
      t.equal(await user.row('Sound').getByRole('button').count(), 1);
      t.strictSame(await page.getByRole('option').allTextContents(), ['Tenant town']);
      await fits('the subscriptions');

      const [id, type] = ['x'.repeat(256), 'y'.repeat(256)];
      await append(town, [{ id, type, ['z'.repeat(256)]: { value: 1 } }]);
      await page.goto('/#/entities?id=xxx');
      await user.link(id).waitFor();
      await fits('the list');
      await user.link(id).click();
      await user.row('zzz').waitFor();
      await fits('the entity');
      await user.link('History').click();
      await page.getByRole('img', { name: /^Chart/ }).waitFor();
      await fits('its history');

      await user.link('← Entities').click();
      await user.button('Another tenant').click();
      await user.submit('Show', { Name: ' Park ' });
      t.match(await page.getByRole('alert').textContent(), /may not read/);
      t.equal(await page.getByRole('table').count(), 0);
    },
    PHONE,
  );
}
