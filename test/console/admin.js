import { bearer, PASSWORD } from '../enforcer/callers.js';
import { file } from './browser.js';

const KEY = '8f1c2b3a4d5e6f708192a3b4c5d6e7f8';
const MODEL = `<LWM2M><Object><Name>Kettle</Name><ObjectID>32769</ObjectID><Resources>
<Item ID="1"><Name>Water level</Name><Operations>R</Operations><Type>Integer</Type></Item>
</Resources></Object></LWM2M>`;

export async function adminTests({ test, scampi: { api } }) {
  await test('adds, imports and removes credentials', 'credentials', async (t, user) => {
    await user.button('Add credentials').click();
    await user.submit('Save', { 'Endpoint name': 'lock-1', Identity: 'front door' });
    t.hasStrict((await api.get('/api/security/lock-1')).body, {
      mode: 'psk',
      identity: 'front door',
    });

    await user.button('Import CSV').click();
    await user.fill({ 'CSV file': file('keys.csv', 'endpoint,key\nlock-2,xy\nlock-3,zz\n') });
    await user.button('Import').click();
    t.match(await user.dialog.getByRole('alert').textContent(), /Row 2[^]*Row 3/);
    await user.submit('Import', { 'CSV file': file('keys.csv', `endpoint,key\nlock-2,${KEY}\n`) });

    await user.button('Remove lock-2').click();
    await user.submit('Remove');
    t.equal((await api.get('/api/security/lock-2')).status, 404);
  });

  await test(
    'edits a bootstrap configuration, and keeps what has no field',
    'bootstrap',
    async (t, user) => {
      await user.button('Add configuration').click();
      await user.submit('Save', { 'Name or pattern': 'HOP?*', 'Further keys': '{"pmin": 7}' });
      await user.button('Edit HOP?*').click();
      await user.submit('Save', { 'Lifetime in seconds': '60' });
      t.hasStrict((await api.get('/api/bootstrap')).body, [
        { endpoint: 'HOP?*', lifetime: 60, pmin: 7 },
      ]);
    },
  );

  await test('uploads an object model', 'models', async (t, user) => {
    await user.button('Upload model').click();
    await user.submit('Upload', { 'XML file': file('32769.xml', MODEL) });
    await user.button('Resources of Kettle').click();
    t.match(await user.row('Water level').textContent(), /Integer/);
  });

  await test('adds and changes an account, and makes it a token', 'accounts', async (t, user) => {
    await user.button('Add account').click();
    await user.submit('Save', { Name: 'wall', Password: PASSWORD, Devices: 'a-*, b' });
    await user.button('Edit wall').click();
    await user.submit('Save', { Role: 'operator' });
    await user.link('Tokens and password of wall').click();
    await user.button('New token').click();
    await user.submit('Make token', { 'Days until it ends': '2' });
    const token = await user.page.getByLabel('the token', { exact: true }).textContent();
    t.hasStrict((await api.get('/api/me', undefined, bearer(token))).body, {
      name: 'wall',
      role: 'operator',
      endpoints: ['a-*', 'b'],
    });
  });
}
