import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';

const send = (value, more) => ({
  code: '0.02',
  uriPath: ['dp'],
  contentFormat: 110,
  payload: JSON.stringify([{ n: '/3303/0/5700', v: value }]),
  ...more,
});

async function setUp(t) {
  const scampi = await startScampi(t);
  const device = await scampi.registered('spot-1', { links: '</3303/0>', lt: 86_400 });
  const { token } = await device.serve({ observe: 1, contentFormat: 0, payload: '20' });
  const values = async () => (await scampi.api.get('/api/hist/spot-1/temp')).body.values;
  await eventually(async () => (await values()).length === 1);
  async function exchange(message) {
    const sent = device.send(message);
    return { sent, answer: await device.answerTo(sent) };
  }
  function repeat({ sent }) {
    device.sendBytes(sent.bytes);
    return device.answerTo(sent);
  }
  return { scampi, device, token, values, exchange, repeat };
}

t.test('a copy that comes after a restart gets the same answer, and stores nothing', async (t) => {
  const { scampi, token, values, exchange, repeat } = await setUp(t);
  const body = send(23).payload;
  const block = (num, more) =>
    send(23, { block1: { num, more, size: 16 }, payload: body.slice(16 * num, 16 * num + 16) });
  const taken = [
    await exchange({ code: '2.05', token, observe: 2, contentFormat: 0, payload: '21' }),
    await exchange(send(22)),
  ];
  await exchange(block(0, true));
  taken.push(await exchange(block(1, false)));
  await scampi.restart();
  await scampi.restart();
  for (const one of taken) t.strictSame(await repeat(one), one.answer);
  t.strictSame(await values(), [20, 21, 22, 23]);
});

t.test(
  'the same bytes are news once an exchange is over, however the server restarts',
  async (t) => {
    const { scampi, values, exchange, repeat } = await setUp(t);
    const taken = await exchange(send(22));
    await scampi.clock.advance({ seconds: 200 });
    await scampi.restart();
    await repeat(taken);
    t.strictSame(await values(), [20, 22]);
    await scampi.clock.advance({ seconds: 50 });
    await repeat(taken);
    t.strictSame(await values(), [20, 22, 22]);
  },
);
