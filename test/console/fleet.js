export async function fleetTests({ test, scampi, simulate }) {
  await test(
    'an empty fleet says how to connect, and shows the first device as it comes',
    '',
    async (t, user) => {
      t.equal(
        await user.page.getByLabel('the address', { exact: true }).textContent(),
        scampi.coapUrl,
      );
      await simulate('first');
      t.match(await user.row('first').textContent(), /Online/);
    },
  );

  await test('finds a device by search and by page', '', async (t, user) => {
    const { page } = user;
    const device = await scampi.device();
    for (let number = 10; number < 70; number++) await device.register(`lamp-${number}`);
    await page.getByText('1–50 of 61').waitFor();
    await user.button('Next').click();
    await user.link('lamp-69').waitFor();

    await page.getByLabel('Search by name').fill('MP-42');
    await page.getByText('1 match', { exact: true }).waitFor();
    t.strictSame(await page.getByRole('table').getByRole('link').allTextContents(), ['lamp-42']);
    await user.link('lamp-42').click();
    await user.heading('lamp-42').waitFor();
    await page.goBack();
    t.equal(await page.getByLabel('Search by name').inputValue(), 'MP-42');
  });

  await test(
    'the trace says why a name that is not registered is refused',
    'trace',
    async (t, user) => {
      await scampi.api.put('/api/security/vault', {
        mode: 'psk',
        key: '00112233445566778899aabbccddeeff',
      });
      await user.page.getByLabel('Endpoint name').fill('vault');
      await user.button('Follow').click();
      await user.heading('Listening').waitFor();
      await (await scampi.device()).register('vault');
      const refusal = user.page.locator('summary').filter({ hasText: '4.03' }).first();
      t.match(await refusal.textContent(), /must use DTLS/);
    },
  );
}
