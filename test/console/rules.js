import { addAccount, PASSWORD } from '../enforcer/callers.js';
import { eventually } from '../helpers/basics.js';
import { faceApi } from '../helpers/fiware.js';

const PHONE = { viewport: { width: 375, height: 740 } };
const MARKUP = '<img src=x onerror=alert(1)>';

const post = (url, more) => ({ type: 'post', parameters: { url, ...more } });
const vat = (heat) => ({
  ...{ id: 'vat-1', type: 'Vat', heat: { type: 'Number', value: heat } },
  note: { type: 'TextUnrestricted', value: MARKUP },
});
const CARDS = [
  {
    type: 'SensorCard',
    sensorData: { measureName: 'heat', dataType: 'Quantity' },
    conditionList: [{ scope: 'OBSERVATION', operator: 'GREATER_THAN', parameterValue: '1' }],
  },
  {
    type: 'ActionCard',
    actionData: { type: 'updateAttribute', userParams: [{ name: 'seen', value: 'yes' }] },
  },
];

const field = (page, label) => page.getByRole('textbox', { name: label, exact: true });
const sent = async (page, type) =>
  JSON.parse(
    await page
      .getByRole('group', { name: `the ${type}` })
      .first()
      .textContent(),
  );

export async function ruleTests({ test, scampi, receiver }) {
  await test('rules are not offered while their face is off', 'rules', async (t, user) => {
    await user.page.getByText('This page needs perseo in SCAMPI_FACES.').waitFor();
    t.equal(await user.link('Rules').count(), 0);
  });

  const restart = (SCAMPI_FACES) =>
    scampi.restart({ SCAMPI_FACES, SCAMPI_HTTP_PORT: new URL(scampi.httpUrl).port });
  await restart('orion,perseo');
  receiver.respond = ({ url }, response) => response.writeHead(url === '/gone' ? 410 : 200).end();
  const plant = faceApi(scampi, '', 'plant', '/vats');
  const append = (entity) =>
    plant.post('/orion/v2/op/update', { actionType: 'append', entities: [entity] });
  const stored = async (name) => (await plant.get(`/perseo/rules/${name}`)).body.data;
  await append({ id: 'door-1', type: 'Door', open: { value: true } });
  await append(vat(20));

  await test(
    'tries a new rule on an entity, then saves it',
    'rules?tenant=plant',
    async (t, user) => {
      const { page } = user;
      await page.reload();
      await page.getByText('This service path has no rules').waitFor();
      await user.button('New rule').click();
      await user.button('Try').click();
      t.match(
        await sent(page, 'update'),
        { entity: { id: 'door-1' } },
        'it starts as one that fires',
      );

      await page.getByLabel('Copy of').selectOption({ label: 'vat-1 (Vat)' });
      await user.heading('Outcome').waitFor({ state: 'detached' });
      t.strictSame(JSON.parse(await field(page, 'Event').inputValue()), vat(20));

      const wrong = 'select *\nfrom iotEvent(id != "🦐") whre heat > 30';
      await field(page, 'Name').fill('hot');
      await field(page, 'EPL').fill(wrong);
      for (const verb of ['Try', 'Save']) {
        await field(page, 'Description').fill(verb);
        await page.getByRole('alert').waitFor({ state: 'detached' });
        await user.button(verb).click();
        t.match(await page.getByRole('alert').textContent(), /line 2, column 26: expected/);
        t.equal(await page.locator('mark').textContent(), 'whre');
      }
      const cursor = await page.locator('textarea:focus').evaluate((area) => area.selectionStart);
      t.equal(cursor, wrong.indexOf('whre'));

      await field(page, 'EPL').fill(wrong.replace('whre', 'where'));
      await field(page, 'Action').fill('{');
      await user.button('Try').click();
      await page.getByText('The action is not JSON').waitFor();
      await user.button('email').click();
      await user.button('Try').click();
      await page.getByText('Does not fire').waitFor();
      await page.getByText(/SCAMPI_SMTP_HOST/).waitFor();

      const headers = { Authorization: 'Bearer s3cret' };
      const count = { name: 'count', type: 'Number', value: '${note}' };
      const actions = [
        post(`${receiver.url}/hot/\${id}`, { headers, json: { note: '${note}' } }),
        { type: 'update', parameters: { attributes: [count] } },
      ];
      await field(page, 'Action').fill(JSON.stringify(actions));
      await field(page, 'Event').fill(JSON.stringify([vat(31), vat(5), vat(32)]));
      await user.button('Try').click();
      await page.getByText('Fires 2 times').waitFor();
      const body = JSON.stringify({ note: MARKUP });
      t.match(await sent(page, 'post'), { url: `${receiver.url}/hot/vat-1`, body });
      await page.getByText(`is no Number: "${MARKUP}"`).first().waitFor();
      t.equal(await stored('hot'), null, 'a trial stores nothing');

      await field(page, 'Action').fill(JSON.stringify(actions[0]));
      await field(page, 'Description').fill(MARKUP);
      await user.button('Save').click();
      t.match(await user.row('hot').textContent(), /onerror.*EPL\s*post0Never/);
    },
  );

  const callsTo = (path) => receiver.calls.filter(({ url }) => url === path);
  const text = 'select * from iotEvent(heat > 30)';
  const mail = { type: 'email', template: 'Hot', parameters: { to: 'a@b.test', from: 'c@b.test' } };
  const nosignal = { attribute: 'heat', id: 'vat-1', reportInterval: 900, checkInterval: 5 };
  const kept = { description: { owner: 'ops' }, misc: [1] };
  await plant.post('/perseo/rules', { name: 'lost', text, action: post(`${receiver.url}/gone`) });
  await plant.post('/perseo/rules', { name: 'quiet', nosignal, action: mail, ...kept });
  await plant.post('/perseo/m2m/vrules', { name: 'drawn', active: 0, cards: CARDS });
  await append(vat(35));
  await eventually(async () => (await stored('lost')).lastError && callsTo('/hot/vat-1').length);

  await test(
    'lists firings and errors, edits and deletes',
    'rules?tenant=plant',
    async (t, user) => {
      const { page } = user;
      t.equal(callsTo('/hot/vat-1').length, 1, 'the trials sent nothing');
      t.match(await user.row('lost').textContent(), /post1(just now|\d+ s ago).*410/);
      t.match(await user.row('quiet').textContent(), /SCAMPI_SMTP_HOST.*No signal/);
      t.match(await user.row('drawn').textContent(), /Visual Inactive/);

      await user.link('hot').click();
      t.match(
        await field(page, 'Event').inputValue(),
        /vat-1/,
        'the entity that the rule is about',
      );
      t.notMatch(await field(page, 'Action').inputValue(), /s3cret/);
      await field(page, 'EPL').fill('select * from iotEvent(heat < 0)');
      await user.button('Save').click();
      await user.link('quiet').click();
      await append(vat(-1));
      const call = await eventually(() => callsTo('/hot/vat-1')[1]);
      t.equal(call.headers.authorization, 'Bearer s3cret', 'an edit keeps the secret');

      await field(page, 'Silence').fill(JSON.stringify({ ...nosignal, reportInterval: 1800 }));
      await user.button('Try').click();
      t.match(await sent(page, 'email'), { to: ['a@b.test'], text: 'Hot' });
      await user.button('Save').click();
      await user.link('drawn').click();
      t.match(await stored('quiet'), { nosignal: { reportInterval: 1800 }, ...kept });

      await field(page, 'Visual rule').fill(JSON.stringify({ active: 1, cards: CARDS }));
      await user.button('Save').click();
      await user.button('Delete lost').click();
      await user.submit('Delete');
      await user.row('lost').waitFor({ state: 'detached' });
      t.match(await stored('drawn'), { VR: { active: 1, cards: CARDS } });
      t.equal(await stored('lost'), null);

      await user.button('New rule').click();
      await field(page, 'Name').fill('hot');
      await user.button('Save').click();
      t.equal(await page.getByRole('alert').textContent(), 'The rule hot exists already');
    },
  );

  const long = 'x'.repeat(50);
  await faceApi(scampi, '', 'plant', `/${long}`).post('/perseo/rules', {
    ...{ name: long, description: 'y'.repeat(500), text },
    action: post(`${receiver.url}/${'z'.repeat(300)}`),
  });
  await addAccount(scampi, 'petra', 'viewer', { services: ['plant'] });
  await restart('perseo');
  await test(
    'a viewer reads and tries rules on a phone, with Perseo as the only face',
    'rules',
    async (t, user) => {
      const { page } = user;
      const buttons = () => page.getByRole('main').getByRole('button').allTextContents();
      const fits = () => page.evaluate(() => document.documentElement.scrollWidth <= innerWidth);
      await user.logIn('petra', PASSWORD);
      await user.link('hot').waitFor();
      t.strictSame(await buttons(), ['Another tenant', 'Another path']);
      await user.button('Another path').click();
      await user.submit('Show', { Path: ` ${long}/ ` });
      await user.link(long).waitFor();
      t.ok(await fits(), 'the list fits');

      await user.link(long).click();
      t.equal(await field(page, 'EPL').isEditable(), false);
      t.strictSame(await buttons(), ['Try']);
      await field(page, 'Event').fill('{"id": "a", "heat": 31}');
      await user.button('Try').click();
      await page.getByText('Fires once').waitFor();
      t.ok(await fits(), 'the rule fits');
    },
    PHONE,
  );
}
