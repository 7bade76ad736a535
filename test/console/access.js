import { addAccount, byPassword, PASSWORD } from '../enforcer/callers.js';

const DESKTOP = { viewport: { width: 1280, height: 720 } };
const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: 'dark' };

export async function accessTests({ test, scampi, simulate }) {
  const { api } = scampi;
  await simulate('shared');
  await addAccount(scampi, 'vera', 'viewer', { endpoints: ['shared'] });

  await test(
    'a login leads to the page asked for, outlasts a reload, and ends',
    'me',
    async (t, user) => {
      const { page } = user;
      const tokens = async () => (await api.get('/api/accounts/vera/tokens')).body;
      await user.logIn('vera', 'not the password');
      t.match(await page.getByRole('alert').textContent(), /password/);
      await user.logIn('vera', PASSWORD);
      await user.heading('vera').waitFor();
      await page.reload();
      await user.heading('vera').waitFor();

      await api.delete(`/api/accounts/vera/tokens/${(await tokens())[0].id}`);
      await page.evaluate(() => (location.hash = '#/deliveries'));
      await page.getByText('Your login has ended').waitFor();

      await user.logIn('vera', PASSWORD);
      await Promise.all([page.waitForResponse('**/api/logout'), user.button('Log out').click()]);
      t.strictSame(await tokens(), []);
    },
    DESKTOP,
  );

  await test(
    'a viewer is offered only what it may do',
    'devices/shared?object=1',
    async (t, user) => {
      const { page } = user;
      await user.logIn('vera', PASSWORD);
      await user.button('Read Lifetime').click();
      await user.row('Lifetime').getByText('120').waitFor();
      t.ok(await user.button('Read Binding').isVisible(), 'the unread rows stay');
      t.equal(await page.getByRole('button', { name: /^(Write|Execute|Observe)/ }).count(), 0);
      const links = await page
        .getByRole('navigation', { name: 'Main' })
        .getByRole('link')
        .allTextContents();
      t.strictSame(links, ['Fleet', 'Trace', 'Deliveries', 'Firmware', 'API reference', 'vera']);

      await page.goto('/#/devices/first');
      t.equal(
        await page.getByRole('alert').locator('div').textContent(),
        (await api.get('/api/rest/first', undefined, byPassword('vera'))).body.message,
      );
    },
    DESKTOP,
  );

  await test(
    'every page loads and fits a phone',
    '',
    async (t, user) => {
      const { page } = user;
      await user.logIn();
      await user.heading('Fleet').waitFor();
      const addresses = await page
        .locator('aside nav a')
        .evaluateAll((links) => links.map(({ hash }) => hash));
      const tabs = ['', 'history', 'observers', 'requests', 'events', 'trace'];
      t.ok(addresses.length > 10);
      for (const address of [...addresses, ...tabs.map((tab) => `#/devices/shared/${tab}`)]) {
        await page.goto(`/${address}`);
        await page.evaluate(() => new Promise(requestAnimationFrame));
        await page.getByText('Loading…').first().waitFor({ state: 'detached' });
        t.strictSame(
          await page.getByRole('alert').allTextContents(),
          [],
          `${address} has no error`,
        );
        t.ok(
          await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
          `${address} fits`,
        );
      }
    },
    PHONE,
  );
}
