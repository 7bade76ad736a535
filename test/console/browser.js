import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { ADMIN_PASSWORD } from '../helpers/api.js';

const executablePath = (process.env.PATH ?? '')
  .split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find((file) => existsSync(file));

export const chromiumMissing = executablePath ? false : 'chromium is not on the PATH';

export const launch = () =>
  chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });

/**
 * A fresh visitor. `faults` gathers what no page may ever cause: a script error, a breach of the
 * policy, a request to another origin, a Basic challenge, or a dialog of the browser's.
 */
export async function visit(browser, httpUrl, options) {
  const context = await browser.newContext({ baseURL: httpUrl, locale: 'en-GB', ...options });
  const page = await context.newPage();
  const faults = [];
  await page.exposeFunction('noteFault', (fault) => faults.push(fault));
  await page.addInitScript(() =>
    addEventListener('securitypolicyviolation', ({ violatedDirective }) =>
      window.noteFault(`Policy: ${violatedDirective}`),
    ),
  );
  page.on('pageerror', (error) => faults.push(`Script: ${error.stack}`));
  page.on('dialog', (dialog) => {
    faults.push(`Dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== httpUrl) faults.push(`Outside: ${request.url()}`);
  });
  page.on('response', (response) => {
    if (response.headers()['www-authenticate']?.startsWith('Basic'))
      faults.push(`Basic: ${response.url()}`);
  });

  const user = {
    page,
    faults,
    close: () => context.close(),
    button: (name, within = page) => within.getByRole('button', { name, exact: true }),
    link: (name) => page.getByRole('link', { name, exact: true }),
    heading: (name) => page.getByRole('heading', { name, exact: true }),
    row: (text) => page.getByRole('row').filter({ hasText: text }),
    dialog: page.getByRole('dialog'),
    /** Fills the open dialog's fields by their labels. An object is a file. */
    async fill(fields, within = user.dialog) {
      for (const [label, value] of Object.entries(fields)) {
        const field = within.getByLabel(label, { exact: true });
        if (typeof value === 'object') await field.setInputFiles(value);
        else if (await field.evaluate(({ tagName }) => tagName === 'SELECT'))
          await field.selectOption(value);
        else await field.fill(value);
      }
    },
    /** Sends the open dialog, and waits until it has gone. */
    async submit(verb, fields = {}) {
      await user.fill(fields);
      await user.button(verb, user.dialog).click();
      await user.dialog.waitFor({ state: 'detached' });
    },
    async logIn(Name = 'admin', Password = ADMIN_PASSWORD) {
      await user.fill({ Name, Password }, page);
      await page.keyboard.press('Enter');
    },
  };
  return user;
}

export const file = (name, content) => ({
  name,
  mimeType: 'application/octet-stream',
  buffer: Buffer.from(content),
});
