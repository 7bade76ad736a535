import { startReceiver } from '../helpers/receiver.js';

export async function observerTests({ test, scampi, simulate }) {
  const device = await simulate('oven');

  await test(
    'an observer posts what its preview shows, and a refused delivery can be resent',
    'devices/oven/observers',
    async (t, user) => {
      const { page, dialog } = user;
      const receiver = await startReceiver(t);
      receiver.respond = (_call, response) => response.writeHead(400).end();
      await user.button('Add observer').click();
      await user.button('Add field').click();
      await user.fill({
        Condition: '>',
        Threshold: '40',
        'Name of field 1': 'heat',
        'Value of field 1': '$value',
        'Sample value': '39',
      });
      await dialog.getByText('does not meet the condition').waitFor();
      await user.fill({ 'Sample value': '41.5' });
      const preview = JSON.parse(
        await dialog.getByLabel('the packet', { exact: true }).textContent(),
      );
      t.strictSame(preview, { heat: 41.5 });
      await user.submit('Save', { 'Destination URL': `${receiver.url}/heat` });
      device.set('/3303/0/5700', 41.5);
      t.hasStrict(await receiver.next(), { url: '/heat', body: preview });

      await user.button('Edit /3303/0/5700').click();
      await user.submit('Save', { Threshold: '50' });
      const [{ ocos }] = (await scampi.api.get('/api/rest/oven/co')).body;
      t.equal(ocos.length, 1);
      t.match(ocos[0], { threshold: /^50/, outputFormat: [{ field: 'heat', value: '$value' }] });

      await user.link('Deliveries').click();
      t.match(await user.row('Given up').textContent(), /answered 400/);
      receiver.respond = (_call, response) => response.end();
      await page.getByRole('button', { name: /^Resend delivery/ }).click();
      t.strictSame((await receiver.next()).body, preview);
    },
  );
}
