import { once } from 'node:events';
import { createServer } from 'node:net';
import t from 'tap';
import { eventually } from '../../../helpers/basics.js';
import { startSmtp } from '../../../helpers/smtp.js';
import { email, startRules } from './helpers.js';

const smtp = await startSmtp(t, { user: 'scampi', pass: 'servers-password' });
const rules = await startRules(t, smtp.env);

t.test('sends a mail in which no value adds a header', async (t) => {
  const rule = await rules.add('plain', email({ subject: 'Año ${CO}' }));
  t.notOk(rule.warning);
  await rules.fire('plain', { CO: '2\r\n.\r\nBcc: eve@example.org' });
  const mail = await smtp.next();
  t.strictSame(
    [mail.from, mail.to, mail.user],
    ['alerts@example.org', ['ana@example.org'], 'scampi'],
  );
  t.equal(mail.subject, 'Año 2  .  Bcc: eve@example.org');
  t.equal(mail.text, 'CO is 2\r\n.\r\nBcc: eve@example.org');
  t.notOk(mail.headers.bcc);
});

t.test('escapes values in HTML', async (t) => {
  await rules.add('html', email({}, '<p>${CO}</p>'));
  await rules.fire('html', { CO: '<b>' });
  t.match(await smtp.next(), { text: '<p>&#60;b&#62;</p>', headers: { 'content-type': /html/ } });
});

t.test('lets no value add a recipient, or keep the mail from the others', async (t) => {
  await rules.add('comma', email({ to: '${owner}; ana@example.org' }));
  await rules.fire('comma', { owner: 'bo@example.org,eve@example.org' });
  await rules.failed(/not one mail address/, 'dead');
  const { to, headers } = await smtp.next();
  t.strictSame([to, headers.to], [['ana@example.org'], 'ana@example.org']);
});

t.test('keeps a value in the name of a sender or a recipient a name', async (t) => {
  await rules.add(
    'names',
    email({ from: '${v} <park@example.org>', to: '${v} <ana@example.org>' }),
  );
  await rules.fire('names', { v: 'a", eve@example.org\r\nBcc: eve@example.org' });
  const { from, to, headers } = await smtp.next();
  t.strictSame([from, to, headers.bcc], ['park@example.org', ['ana@example.org'], undefined]);
  t.equal(headers.to, '"a\\", eve@example.org  Bcc: eve@example.org" <ana@example.org>');
});

t.test('retries only the recipient whose refusal passes', async (t) => {
  const codes = { 'gone@example.org': 550, 'full@example.org': 452 };
  smtp.refuse = (address) => codes[address];
  const before = smtp.messages.length;
  await rules.add('some', email({ to: 'gone@example.org, full@example.org, ana@example.org' }));
  await rules.fire('some');
  await rules.failed(/answered 550/, 'dead');
  const first = await smtp.next();
  const waiting = await rules.failed(/answered 452/);
  t.match(await rules.errorOf('some'), /mail server answered/);
  delete codes['full@example.org'];
  await rules.retry(waiting);
  const second = await smtp.next();
  t.strictSame([first.to, second.to], [['ana@example.org'], ['full@example.org']]);
  t.equal(second.headers['message-id'], first.headers['message-id']);
  t.equal(smtp.messages.length, before + 2);
});

t.test("gives a rule's own server none of the server's credentials", async (t) => {
  const own = await startSmtp(t);
  await rules.add('own', email({ smtp: { host: own.host, port: own.port } }));
  await rules.fire('own', { CO: 1 });
  t.equal((await own.next()).text, 'CO is 1');
  t.strictSame(own.logins, []);
});

t.test("hides a rule's password, and keeps it only for the same server", async (t) => {
  const { host, port, logins } = await startSmtp(t, { user: 'bo', pass: 'another' });
  const using = (pass, more) =>
    email({ smtp: { host, port, auth: { user: 'bo', pass }, ...more } });
  const rule = await rules.add('login', using('rules-password'));
  t.strictSame([rule.action].flat(), [using('***')]);
  t.equal((await rules.replace('login', using('***', { port: smtp.port }))).status, 400);
  t.equal((await rules.replace('login', using('***'))).status, 200);
  await rules.fire('login');
  const { id } = await rules.failed(/refused the login with 535/);
  t.strictSame(logins, [{ user: 'bo', pass: 'rules-password' }]);
  const { body } = await rules.scampi.api.get(`/api/deliveries/${id}`);
  t.equal(body.origin, `smtp://${host}:${port}`);
  t.notMatch(JSON.stringify(body), 'rules-password');
});

t.test('sends nothing to a server whose certificate is not trusted', async (t) => {
  for (const [name, options] of Object.entries({
    tls: { secure: true },
    starttls: { disabledCommands: [] },
  })) {
    const { host, port, messages } = await startSmtp(t, options);
    await rules.add(name, email({ smtp: { host, port, secure: !!options.secure } }));
    await rules.fire(name);
    t.match(await rules.errorOf(name), /certificate/);
    t.strictSame(messages, []);
  }
});

t.test('gives up on a server that stays silent', async (t) => {
  const silent = createServer().listen(0, '127.0.0.1');
  await once(silent, 'listening');
  t.teardown(() => silent.close());
  await rules.add('silent', email({ smtp: { host: '127.0.0.1', port: silent.address().port } }));
  await Promise.all([once(silent, 'connection'), rules.fire('silent')]);
  await eventually(async () => {
    await rules.scampi.clock.advance({ seconds: 30 });
    return (await rules.read('silent')).lastError;
  });
  t.match(await rules.errorOf('silent'), /No answer in 30 s/);
});
