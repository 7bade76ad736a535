import { Webhook } from 'standardwebhooks';
import t from 'tap';
import { toRequest } from '#dist/workers/delivery/request.js';
import { signatureHeaders } from '#dist/workers/delivery/signature.js';
import { asText, onBothQueues, SPOT, startSpot } from '../../helpers/homard.js';
import { answer, isSignedWith, webhookSecret } from '../fixtures.js';

const [OLD, NEW, OTHER] = [1, 2, 3].map(webhookSecret);

t.test('gives the signature of the test vector of Standard Webhooks', async (t) => {
  const key = Buffer.from('MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw', 'base64');
  const content = {
    messageId: 'msg_p5jXN8AQM9LWM0D4loKWxJek',
    sentAt: 1_614_265_330_999,
    payload: '{"test": 2432232314}',
  };
  t.strictSame(signatureHeaders([key], content), {
    'webhook-timestamp': '1614265330',
    'webhook-signature': 'v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=',
  });
});

t.test("passes the standard's own library with either secret, unless it is changed", async (t) => {
  const keys = [OLD, NEW].map((secret) => Buffer.from(secret.slice('whsec_'.length), 'base64'));
  const { headers, body } = toRequest(
    { method: 'POST', url: 'http://app.example/co' },
    { messageId: 'first', body: '{"value": "Añil 🦐"}' },
    { signingKeys: keys },
    Date.now(),
  );
  for (const secret of [OLD, NEW]) {
    t.strictSame(new Webhook(secret).verify(body, headers), { value: 'Añil 🦐' });
  }
  const mismatch = { message: /No matching signature/ };
  t.throws(() => new Webhook(OTHER).verify(body, headers), mismatch);
  t.throws(() => new Webhook(NEW).verify(body.replace('A', 'B'), headers), mismatch);
  t.throws(() => new Webhook(NEW).verify(body, { ...headers, 'webhook-id': 'second' }), mismatch);
});

onBothQueues(t, 'signs each try with its own time and the secrets in force', async (t, env) => {
  const scampi = await startSpot(t, { env: { ...env, SCAMPI_WEBHOOK_SECRET: OLD } });
  const { api, spot, receiver, callback, clock } = scampi;
  const seconds = () => String(Math.floor(clock.now() / 1000));
  receiver.respond = answer(503);
  const { requestId } = (await api.get(`${SPOT}/3/0/0?${callback}`)).body;
  await spot.serve(asText('Añil 🦐'));
  const first = await receiver.next();
  t.hasStrict(first.headers, { 'webhook-id': requestId, 'webhook-timestamp': seconds() });
  t.strictSame([isSignedWith(OLD, first), isSignedWith(NEW, first)], [true, false]);

  await scampi.restart({ SCAMPI_WEBHOOK_SECRET: `${NEW}, ${OLD}` }, async () => {
    receiver.respond = answer(200);
    await clock.advance({ minutes: 10 });
  });
  const second = await receiver.next();
  t.hasStrict(second.headers, { 'webhook-id': requestId, 'webhook-timestamp': seconds() });
  t.strictSame([isSignedWith(OLD, second), isSignedWith(NEW, second)], [true, true]);
});

onBothQueues(t, 'signs the query of a GET as it arrives', async (t, env) => {
  const { api, spot, receiver } = await startSpot(t, {
    env: { ...env, SCAMPI_WEBHOOK_SECRET: NEW },
  });
  await api.post(`${SPOT}/3/0/0/co`, { method: 'GET', durl: `${receiver.url}/co?own=a+b?'ñ'` });
  await spot.serve(asText('x &y=#ñ', { observe: 1 }));
  const call = await receiver.next();
  const query = call.url.slice('/co?'.length);
  t.match(query, /^own=a\+b\?%27%C3%B1%27&eid=spot-1&.*&value=x%20%26y%3D%23%C3%B1$/);
  t.ok(isSignedWith(NEW, call, query));
  t.notOk(isSignedWith(NEW, call, ''));
});

t.test('sends only the id where no secret is set', async (t) => {
  const { api, spot, receiver, callback } = await startSpot(t);
  await api.get(`${SPOT}/1/0/5?${callback}`);
  await spot.serve(asText('1'));
  const names = Object.keys((await receiver.next()).headers);
  t.strictSame(
    names.filter((name) => name.startsWith('webhook-')),
    ['webhook-id'],
  );
});
