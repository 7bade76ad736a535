import { file } from './browser.js';

export async function firmwareTests({ test, scampi, simulate }) {
  await simulate('pump-1');
  await simulate('pump-2');

  await test('takes an image through a campaign', 'firmware', async (t, user) => {
    const { page } = user;
    await user.button('Upload image').click();
    await user.fill({ File: file('huge.bin', Buffer.alloc(8_000_000)) });
    await user.button('Upload').click();
    t.match(await user.dialog.getByRole('alert').textContent(), /100,?000/, 'names the limit');
    await user.submit('Upload', { File: file('pump.bin', Buffer.alloc(3000, 1)) });
    await user.button('New campaign').click();
    await user.dialog.getByLabel('Begin paused').check();
    await user.submit('Start', { Devices: 'pump-*', Name: 'Spring update' });
    await user.heading('Spring update').waitFor();
    t.match(await user.row('pump-2').textContent(), /Pending/);

    await user.button('Resume').click();
    await page.getByRole('img', { name: '2 of 2 succeeded' }).waitFor();
    await user.row('pump-2').getByText('Succeeded').waitFor();
    t.hasStrict((await scampi.api.get('/api/campaigns')).body, [
      { counts: { succeeded: 2 }, image: { size: 3000 } },
    ]);
  });
}
