import fc from 'fast-check';
import codes from 'smpp';
import t from 'tap';
import { smsParts } from '#dist/workers/channels/sms-parts.js';
import { freeTcpPort } from '../../../helpers/basics.js';
import { startReceiver } from '../../../helpers/receiver.js';
import { startSmpp } from '../../../helpers/smpp.js';
import { startRules } from './helpers.js';

const [centre, gateway] = [await startSmpp(t), await startReceiver(t)];
const rules = await startRules(t, {
  ...centre.env,
  SCAMPI_SMS_URL: `${gateway.url}/servers`,
  SCAMPI_SMS_API_KEY: 'key',
  SCAMPI_SMS_API_SECRET: 'secret',
  SCAMPI_SMS_FROM: 'tel:100',
});
const sms = (parameters) => ({ type: 'sms', template: '${text}', parameters });

t.test('sends over SMPP, in UCS-2 and in parts where the text needs it', async (t) => {
  await rules.add('one', sms({ to: '+34600111222' }));
  for (const [text, coding, count] of [
    ['x'.repeat(160), 0, 1],
    ['x'.repeat(161), 0, 2],
    ['25 °C at a_b', 8, 1],
    [`${'ñ'.repeat(66)}🦐${'ñ'.repeat(66)}`, 8, 3],
  ]) {
    await rules.fire('one', { text });
    const { parts, ...got } = await centre.next();
    t.strictSame(got, { from: '346000', to: '34600111222', text });
    t.strictSame([parts[0].data_coding, parts.length, parts[0].dest_addr_ton], [coding, count, 1]);
  }
  t.equal(centre.binds[0].interface_version, 0x34);
});

t.test('cuts any text into parts that fit, and that give it back', async (t) => {
  const texts = fc.oneof(
    fc.string({ unit: 'binary', size: 'large' }),
    fc.stringMatching(/^[a-z ]{100,400}$/),
  );
  const holds = (text) => {
    const { dataCoding, parts } = smsParts(text, 7);
    const decoder = new TextDecoder(dataCoding ? 'utf-16be' : 'ascii', { ignoreBOM: true });
    const pieces = parts.map((part) => decoder.decode(part.subarray(parts.length > 1 ? 6 : 0)));
    return pieces.join('') === text && parts.every((one) => one.length <= (dataCoding ? 140 : 160));
  };
  t.doesNotThrow(() => fc.assert(fc.property(texts, holds), { seed: 8 }));
});

t.test('sets a bad number aside, and retries a passing refusal alone', async (t) => {
  const statuses = { 2: codes.ESME_RINVDSTADR, 3: codes.ESME_RTHROTTLED };
  centre.refuse = (pdu) => statuses[pdu.destination_addr] ?? 0;
  const before = centre.messages.length;
  await rules.add('many', sms({ to: '1 ${owner} 2 3' }));
  await rules.fire('many', { text: 'hi', owner: '8 9' });
  await rules.failed(/not one phone number/, 'dead');
  await rules.failed(/ESME_RINVDSTADR/, 'dead');
  const waiting = await rules.failed(/ESME_RTHROTTLED/);
  delete statuses[3];
  await rules.retry(waiting);
  t.strictSame([(await centre.next()).to, (await centre.next()).to], ['1', '3']);
  t.equal(centre.messages.length, before + 2);
});

t.test("uses a rule's own channel with none of the server's credentials", async (t) => {
  await rules.add('gateway', sms({ to: '5', sms: { URL: `${gateway.url}/own` } }));
  await rules.fire('gateway', { text: 'hi' });
  const { url, headers } = await gateway.next();
  t.strictSame([url, headers.api_key, headers.api_secret], ['/own', undefined, undefined]);

  const { host, port, binds } = await startSmpp(t);
  await rules.add('centre', sms({ to: '5', smpp: { host, port } }));
  await rules.fire('centre', { text: 'hi' });
  t.match(await rules.errorOf('centre'), /refused the bind/);
  t.strictSame([binds[0].system_id, binds[0].password], ['', '']);
});

t.test('tells of a receiver that speaks no SMPP', async (t) => {
  const [host, port] = gateway.host.split(':');
  await rules.add('http', sms({ to: '5', smpp: { host, port } }));
  await rules.fire('http', { text: 'hi' });
  t.match(await rules.errorOf('http'), /speaks no SMPP/);
});

t.test('sends after a restart what waited for the centre, and then over HTTP', async (t) => {
  const port = await freeTcpPort();
  const smpp = { host: '127.0.0.1', port, systemid: 'scampi', password: 'secret', from: 'Park' };
  const rule = await rules.add('down', sms({ to: '5', smpp }));
  t.equal([rule.action].flat()[0].parameters.smpp.password, '***');
  t.equal((await rules.replace('down', rule.action)).status, 200);
  await rules.fire('down', { text: 'late' });
  await rules.failed(/ECONNREFUSED/);
  const back = await startSmpp(t, { port });
  await rules.scampi.restart({ SCAMPI_SMPP_ENABLED: 'false' });
  t.match(await back.next(), { from: 'Park', to: '5', text: 'late' });

  await rules.fire('one', { text: 'say "hi"' });
  const { url, headers, body } = await gateway.next();
  t.strictSame([url, headers.api_key, headers.api_secret], ['/servers', 'key', 'secret']);
  t.strictSame(body, { to: ['tel:+34600111222'], message: 'say "hi"', from: 'tel:100' });
});
